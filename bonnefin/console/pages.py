"""What every page of the console shares."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponseBase
from django.template.response import TemplateResponse

View = Callable[..., HttpResponseBase]


def page(permission: str) -> Callable[[View], View]:
    """Keeps a view for signed-in staff who hold the permission. The menu shows it to the same people."""

    def guard(view: View) -> View:
        @wraps(view)
        def guarded(request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
            require(request, permission)
            return view(request, *args, **kwargs)

        wrapped: Any = admin.site.admin_view(guarded)
        wrapped.permission = permission
        return wrapped

    return guard


def require(request: HttpRequest, permission: str) -> None:
    if not request.user.has_perm(permission):
        raise PermissionDenied


def show(request: HttpRequest, template: str, title: object, **context: Any) -> TemplateResponse:
    return TemplateResponse(
        request, template, {**admin.site.each_context(request), "title": title, **context}
    )
