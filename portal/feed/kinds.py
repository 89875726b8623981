"""The kinds of row that the feed follows, and which of them are a broker's."""

from collections.abc import Callable, Iterable
from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet

from clearing.models import Case, Fail
from fgm.models import Call
from market.models import Broker, MarketNotice
from portal import scope
from portal.pages.blocks import declarations_of
from portal.pages.cancellations import requests_of


def _cases_of(broker: Broker) -> QuerySet[Case]:
    """As `scope.cases_of`, without first listing every fail that the broker has ever suffered."""
    suffered = Fail.objects.filter(case=OuterRef("pk"), counterparty=broker)
    return Case.objects.filter(Q(defaulter=broker) | Exists(suffered))


ROWS_OF: dict[str, Callable[[Broker], QuerySet[Any]]] = {
    "trade": scope.trades_of,
    "cancellation_request": requests_of,
    "block": declarations_of,
    "case": _cases_of,
    "fail": scope.fails_of,
    "charge": scope.charges_of,
    "notice": scope.notices_of,
    "payment": scope.payments_of,
    "payment_order": scope.orders_of,
    "repayment": scope.repayments_of,
    "fund_call": lambda broker: Call.objects.filter(broker=broker),
    "fund_advance": scope.fund_calls_of,
    "market_notice": lambda broker: MarketNotice.objects.all(),
}


def own_rows(broker: Broker, kind: str, ids: Iterable[int]) -> QuerySet[Any]:
    """Those of these rows that are the broker's. Filtering its rows, SQLite would read every one of them."""
    own = ROWS_OF[kind](broker)
    return own.model._default_manager.filter(Exists(own.filter(pk=OuterRef("pk"))), pk__in=ids)
