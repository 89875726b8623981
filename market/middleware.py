"""No page for the wrong market: its amounts would be read with another currency's decimals."""

from collections.abc import Callable

from django.db import DatabaseError
from django.http import HttpRequest, HttpResponse, HttpResponseBase

from documents.problems import Refused
from market.books import read_books, require_own_market

Responder = Callable[[HttpRequest], HttpResponseBase]


def own_market_only(get_response: Responder) -> Responder:
    def respond(request: HttpRequest) -> HttpResponseBase:
        try:
            require_own_market(read_books())
        except Refused as error:
            return HttpResponse(str(error), status=503, content_type="text/plain; charset=utf-8")
        except DatabaseError:
            pass  # The page itself says that the database is down, or does without it.
        return get_response(request)

    return respond
