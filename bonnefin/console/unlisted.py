"""Lists that are reached from other pages, and have no place in the menu."""

from django.http import HttpRequest

from bonnefin.console.records import RecordAdmin


class UnlistedAdmin(RecordAdmin):
    def has_module_permission(self, request: HttpRequest) -> bool:
        return False
