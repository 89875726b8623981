"""What every page of the console shares."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any

from django.contrib import admin
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponseBase
from django.template.response import TemplateResponse
from django.urls import reverse
from django.utils.translation import gettext as _

from documents.problems import Refused
from market.applicable import permission_applies
from market.calendar import unknown_year_message
from portal.jobs.pages import long_work
from rulebook.calendar import UnknownYear

View = Callable[..., HttpResponseBase]


def page(permission: str) -> Callable[[View], View]:
    """Keeps a view for signed-in staff who hold the permission. The menu shows it to the same people."""

    def guard(view: View) -> View:
        @wraps(view)
        def guarded(request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
            require(request, permission)
            return explained(view)(request, *args, **kwargs)

        wrapped: Any = admin.site.admin_view(guarded)
        wrapped.permission = permission
        return wrapped

    return guard


@contextmanager
def refusals() -> Iterator[None]:
    """A year that the calendar lacks is one more thing that the user can put right."""
    try:
        yield
    except UnknownYear as error:
        raise Refused(unknown_year_message(error)) from error


def explained(view: View) -> View:
    """A page that cannot be drawn says why."""

    @wraps(view)
    def explaining(request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        try:
            with refusals():
                return view(request, *args, **kwargs)
        except Refused as error:
            return show(request, "console/refused.html", _("This page cannot be shown"), cause=str(error))

    return explaining


def actor(request: HttpRequest) -> User:
    assert isinstance(request.user, User)
    return request.user


def may(request: HttpRequest, permission: str) -> bool:
    """Nobody, not even a superuser, has rights over what this exchange does not use."""
    return permission_applies(permission) and request.user.has_perm(permission)


def require(request: HttpRequest, permission: str) -> None:
    if not may(request, permission):
        raise PermissionDenied


def show(request: HttpRequest, template: str, title: object, **context: Any) -> TemplateResponse:
    return TemplateResponse(
        request, template, {**admin.site.each_context(request), "title": title, **context}
    )


def came_from(request: HttpRequest) -> str:
    """The page of the console that asked to be returned to, if any."""
    path = request.GET.get("next", "")
    return path if path.startswith(reverse("admin:index")) and path.isprintable() else ""


def job(title: object, method: str = "GET", given: str = "") -> Callable[[View], View]:
    """For a view that may take long: see `long_work`."""
    return long_work(show, "console/job.html", title, method, given)
