"""What fails did to a broker's cash: it is held back when a trade fails, and moves as its parts end."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from heapq import merge
from operator import attrgetter
from typing import NamedTuple

from django.db.models import OuterRef, Subquery, Sum
from django.utils.translation import gettext_lazy as _

from clearing.joining import recorded_between
from clearing.models import Fail, Part
from documents.writing import Field, Section, Style
from market import labels
from market.exchange import CURRENCY
from portal import scope
from portal.statements import subject as fields
from portal.statements.subject import PURCHASE, SALE, SIDES, Subject
from rulebook.terms import Ending

# The endings at which the trade's price is paid. In a buy-in the buyer's money goes to the offering broker;
# after a substitution the buyer owes the fund, which its penalties statement shows.
CASH_MOVES = {
    PURCHASE: {Ending.SETTLED, Ending.WITHDRAWN, Ending.BOUGHT_IN},
    SALE: {Ending.SETTLED, Ending.WITHDRAWN, Ending.FUND_PAID},
}
EVENTS: labels.Labels = {f"{side}_fail": label for side, label in labels.SIDES.items()} | labels.ENDINGS

FIELDS = (
    fields.DATE,
    Field("value_date", _("Value date"), Style.DATE),
    fields.CASE,
    fields.TRADE_DATE,
    fields.TRADE_ID,
    fields.ISIN,
    fields.SIDE,
    fields.COUNTERPARTY,
    Field("event", _("Event")),
    fields.QUANTITY,
    fields.count("missing", _("Missing")),
    fields.CASH,
)


class Event(NamedTuple):
    posted_on: date
    value_date: date
    fail: Fail
    side: str
    name: str
    quantity: int
    missing: int
    cash: Decimal


def fails_section(subject: Subject) -> Section:
    def rows() -> Iterator[tuple[object, ...]]:
        sides, names = subject.words(SIDES), subject.words(EVENTS)
        for posted_on, value_date, fail, side, name, *figures in events(subject):
            trade = fail.trade
            other = subject.broker_codes[trade.seller_id if side == PURCHASE else trade.buyer_id]
            identity = (trade.trade_date, trade.trade_id, trade.security.isin)
            yield (
                posted_on,
                value_date,
                fail.case.reference,
                *identity,
                sides[side],
                other,
                names[name],
                *figures,
            )

    return Section("fails", _("Fails and how they ended"), FIELDS, rows())


def events(subject: Subject) -> Iterator[Event]:
    """Those posted in the period, whenever their trades were due."""
    return merge(_openings(subject), _endings(subject), key=attrgetter("posted_on"))


def _openings(subject: Subject) -> Iterator[Event]:
    opened = recorded_between(scope.fails_of(subject.broker), *subject.period.days)
    for fail in opened.select_related("case", "trade__security").order_by("recorded_on", "pk").iterator():
        case, side = fail.case, _side(subject, fail)
        held_back = -_cash(side, _value(fail, fail.quantity))
        name = f"{case.side}_fail"
        yield Event(
            fail.recorded_on, case.due_date, fail, side, name, fail.quantity, fail.quantity, held_back
        )


def _endings(subject: Subject) -> Iterator[Event]:
    so_far = Part.objects.filter(fail=OuterRef("fail"), pk__lte=OuterRef("pk")).values("fail")
    parts = (
        scope.parts_of(subject.broker)
        .filter(posted_on__range=subject.period.days)
        .annotate(ended=Subquery(so_far.annotate(total=Sum("quantity")).values("total")))
        .select_related("fail__case", "fail__trade__security")
    )
    for part in parts.order_by("posted_on", "pk").iterator():
        fail, side = part.fail, _side(subject, part.fail)
        missing = fail.quantity - part.ended
        # By difference, so that the parts of a trade add up to exactly what was held back.
        value = _value(fail, missing + part.quantity) - _value(fail, missing)
        cash = _cash(side, value) if part.ending in CASH_MOVES[side] else CURRENCY.zero
        yield Event(part.posted_on, part.date, fail, side, part.ending, part.quantity, missing, cash)


def _side(subject: Subject, fail: Fail) -> str:
    return PURCHASE if fail.trade.buyer_id == subject.broker.pk else SALE


def _value(fail: Fail, quantity: int) -> Decimal:
    return fail.cash_for(quantity)


def _cash(side: str, value: Decimal) -> Decimal:
    return -value if side == PURCHASE else value
