"""The one shape of every error."""

from collections.abc import Iterator, Sequence
from typing import Any

from django.core import exceptions as django_errors
from django.http import Http404
from django.utils.translation import gettext as _
from django.utils.translation import ngettext
from rest_framework import exceptions
from rest_framework.response import Response

from documents.problems import BadInput, Problem, Refused
from market.calendar import unknown_year_message
from portal.problems import Conflict
from rulebook.calendar import UnknownYear

MOST_PROBLEMS = 1000
LONGEST_VALUE = 200
CODES = {
    400: "invalid",
    401: "not_authenticated",
    403: "forbidden",
    404: "not_found",
    405: "method_not_allowed",
    409: "conflict",
    410: "gone",
    411: "length_required",
    413: "too_large",
    415: "unsupported_media_type",
    422: "refused",
    429: "rate_limited",
    500: "server_error",
}


class Gone(exceptions.APIException):
    status_code = 410


class LengthRequired(exceptions.APIException):
    status_code = 411


class TooLarge(exceptions.APIException):
    status_code = 413


def error_body(status: int, message: object, problems: Sequence[Problem] = (), count: int = 0) -> Any:
    listed = [
        {
            "row": problem.line or None,
            "field": problem.column[:LONGEST_VALUE] or None,
            "value": problem.value[:LONGEST_VALUE] or None,
            "cause": problem.cause,
        }
        for problem in problems[:MOST_PROBLEMS]
    ]
    return {
        "error": {
            "code": CODES.get(status, CODES[400]),
            "message": str(message),
            "problem_count": count or len(problems),
            "problems": listed,
        }
    }


def handle_exception(error: Exception, context: Any) -> Response | None:
    """Endpoints let `Refused` and `BadInput` rise to here. Anything unknown is left to be logged as a 500."""
    match error:
        case BadInput():
            status = 409 if any(problem.contradiction for problem in error.problems) else 400
            message = ngettext(
                "%(count)d error. Nothing was stored.", "%(count)d errors. Nothing was stored.", error.count
            ) % {"count": error.count}
            return Response(error_body(status, message, error.problems, error.count), status)
        case exceptions.ValidationError():
            return _answer(400, _("The request is not valid."), list(_problems(error.detail)))
        case Conflict():
            return _answer(409, error)
        case Refused():
            return _answer(422, error)
        case UnknownYear():
            return _answer(422, unknown_year_message(error))
        case Http404():
            return _answer(404, _("There is nothing at this address."))
        case django_errors.PermissionDenied():
            return _answer(403, _("This token's role does not allow this request."))
        case django_errors.TooManyFieldsSent():
            return _answer(400, _("The request is not valid."))
        case exceptions.APIException():
            return _answer(error.status_code, error.detail)
    return None


def _answer(status: int, message: object, problems: Sequence[Problem] = ()) -> Response:
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else {}
    return Response(error_body(status, message, problems), status, headers=headers)


def _problems(detail: Any, field: str = "") -> Iterator[Problem]:
    if isinstance(detail, dict):
        for name, inner in detail.items():
            path = field if name == "non_field_errors" else f"{field}.{name}".removeprefix(".")
            yield from _problems(inner, path)
    elif isinstance(detail, list):
        for inner in detail:
            yield from _problems(inner, field)
    else:
        yield Problem(0, field, "", str(detail))
