"""No page for the wrong market: its amounts would be read with another currency's decimals."""

from collections.abc import Callable

from django.db import DatabaseError
from django.http import HttpRequest, HttpResponse, HttpResponseBase

from documents.problems import Refused
from market.books import BOOKS, require_own_market
from market.models import Books

Responder = Callable[[HttpRequest], HttpResponseBase]


def own_market_only(get_response: Responder) -> Responder:
    def respond(request: HttpRequest) -> HttpResponseBase:
        try:
            require_own_market(next(iter(Books.objects.raw(BOOKS)), None))
        except Refused as error:
            return HttpResponse(str(error), status=503, content_type="text/plain; charset=utf-8")
        except DatabaseError:
            pass  # The page itself says that the database is down, or does without it.
        return get_response(request)

    return respond
