"""The admin site."""

from functools import partial
from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.shortcuts import redirect
from django.utils.functional import SimpleLazyObject

from bonnefin.console.apps import register_lists


class Console(admin.AdminSite):
    site_header = site_title = "Bonne Fin"
    site_url = None

    def register(self, model_or_iterable: Any, admin_class: Any = None, **options: Any) -> None:
        """Gives every list the console's paging, export and audit, which lower packages could not import."""
        from bonnefin.console.auditing import Audited
        from bonnefin.console.lists import ConsoleList, related_columns

        base = admin_class or admin.ModelAdmin
        for model in [model_or_iterable] if isinstance(model_or_iterable, type) else model_or_iterable:
            members = {"__module__": base.__module__, **related_columns(model, base)}
            super().register(model, type(base.__name__, (ConsoleList, Audited, base), members), **options)

    def check(self, app_configs: Any) -> list[Any]:
        register_lists()
        return super().check(app_configs)

    def get_urls(self) -> list[Any]:
        register_lists()
        from bonnefin.console.urls import urlpatterns

        return [*urlpatterns, *super().get_urls()]

    def get_app_list(self, request: HttpRequest, app_label: str | None = None) -> list[Any]:
        """Django builds it for every page, and no page of the console reads it."""
        return SimpleLazyObject(partial(super().get_app_list, request, app_label))  # type: ignore[return-value]

    def index(self, request: HttpRequest, extra_context: Any = None) -> Any:
        from bonnefin.console.today import today

        return today(request)

    def app_index(self, request: HttpRequest, app_label: str, extra_context: Any = None) -> Any:
        return redirect("admin:index")
