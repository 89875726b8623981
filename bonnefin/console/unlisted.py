"""Lists that are reached from other pages, and have no place in the menu."""

from typing import Any

from django.http import HttpRequest
from django.urls import reverse

from bonnefin.console.records import RecordAdmin


class UnlistedAdmin(RecordAdmin):
    # The page of the menu under which it shows.
    reached_from = "admin:payment_orders"

    def has_module_permission(self, request: HttpRequest) -> bool:
        return False

    def changelist_view(self, request: Any, extra_context: Any = None) -> Any:
        request.menu_path = reverse(self.reached_from)
        return super().changelist_view(request, extra_context)

    def record_page(self, request: Any, row: Any) -> Any:
        request.menu_path = reverse(self.reached_from)
        return super().record_page(request, row)
