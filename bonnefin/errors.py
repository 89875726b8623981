"""Error pages: in the shared look for people, and in the API's one shape for programs."""

from typing import Any

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.utils.translation import get_language, get_language_bidi
from django.utils.translation import gettext as _

from portal.api.errors import error_body


def bad_request(request: HttpRequest, exception: Any = None) -> HttpResponse:
    return _answer(request, 400, _("The request is not valid."))


def forbidden(request: HttpRequest, exception: Any = None) -> HttpResponse:
    return _answer(request, 403, _("Your sign-in does not give access to this page."))


def stale_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    return _answer(request, 403, _("This form has expired. Go back, reload the page and send it again."))


def not_found(request: HttpRequest, exception: Any = None) -> HttpResponse:
    return _answer(request, 404, _("There is nothing at this address."))


def misdirected(request: HttpRequest, address: str) -> HttpResponse:
    return _answer(request, 404, _("Nothing was stored. Send it to %(address)s") % {"address": address})


def server_error(request: HttpRequest) -> HttpResponse:
    return _answer(request, 500, _("The server failed. Try again, and tell the exchange if it goes on."))


def _answer(request: HttpRequest, status: int, message: str) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse(error_body(status, message), status=status)
    context = {
        "title": _("Error %(status)d") % {"status": status},
        "message": message,
        "LANGUAGE_CODE": get_language(),
        "LANGUAGE_BIDI": get_language_bidi(),
    }
    # Naming the user takes the database, which may be what failed.
    page = render_to_string("signin/error.html", context, request if status < 500 else None)
    return HttpResponse(page, status=status)
