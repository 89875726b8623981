"""What every page of the portal shares."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any

from django.contrib.auth.decorators import login_required
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods, require_safe

from market.exchange import CURRENCY, EXCHANGE
from portal.jobs.pages import long_work
from portal.menu import menu_for
from portal.scope import broker_of

View = Callable[..., HttpResponseBase]
ROWS_A_PAGE = 50
LAST_PAGE = 1_000_000


def broker_page(view: View) -> View:
    """Calls `view(request, broker, ...)` for a broker's user. Visitors must sign in; others get a 403."""

    @wraps(view)
    def guarded(request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        broker = broker_of(request.user)
        if broker is None:
            raise PermissionDenied
        return view(request, broker, *args, **kwargs)

    return never_cache(login_required(require_http_methods(["GET", "HEAD", "POST"])(guarded)))


def actor_of(request: HttpRequest) -> User:
    if not isinstance(request.user, User):
        raise PermissionDenied
    return request.user


def show(request: HttpRequest, template: str, title: object, **context: Any) -> TemplateResponse:
    """The template extends portal/base.html."""
    shared = {
        "broker": broker_of(request.user),
        "tabs": menu_for(request.path),
        "currency": CURRENCY.code,
        "exchange": EXCHANGE,
    }
    return TemplateResponse(request, template, {**shared, "title": title, **context})


@dataclass
class Page:
    """For `{% include "portal/pager.html" with page=... %}`."""

    rows: list[Any]
    number: int
    previous: str
    next: str


def page_of(
    request: HttpRequest,
    rows: QuerySet[Any, Any] | list[Any],
    parameter: str = "page",
    rows_a_page: int = ROWS_A_PAGE,
) -> Page:
    """One page of ordered rows. It looks one row ahead instead of counting them all."""
    asked = request.GET.get(parameter, "")
    number = min(max(int(asked), 1), LAST_PAGE) if asked.isdecimal() and len(asked) < 10 else 1
    start = (number - 1) * rows_a_page
    found = list(rows[start : start + rows_a_page + 1])

    def link(to: int) -> str:
        query = request.GET.copy()
        query[parameter] = str(to)
        return f"?{query.urlencode()}"

    return Page(
        found[:rows_a_page],
        number,
        previous=link(number - 1) if number > 1 else "",
        next=link(number + 1) if len(found) > rows_a_page else "",
    )


@never_cache
@login_required
@require_safe
def home(request: HttpRequest) -> HttpResponse:
    """Sends each kind of user to their own first page."""
    if broker_of(request.user):
        return redirect("portal:overview")
    if request.user.is_staff:
        return redirect("admin:index")
    raise PermissionDenied


def job(title: object, method: str = "GET", given: str = "") -> Callable[[View], View]:
    """For a view that may take long: see `long_work`."""
    return long_work(show, "portal/job.html", title, method, given)
