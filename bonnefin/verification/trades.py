from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from django.db.models import Count, Max, Min
from django.utils.translation import gettext as _

from clearing.models import Obligation
from clearing.obligations import obligations_on, work_out_obligations
from market.books import closed_through
from market.brought_forward import brought_through
from market.calendar import load_calendar
from market.exchange import CURRENCY
from market.findings import compare, fault
from market.models import CalendarDay, ClosedDay
from market.rules import load_rules
from matching.models import Trade, Valuation
from matching.schedule import settlement_date_of
from rulebook.money import PRICES
from rulebook.valuation import unit_value

FIGURES = ("purchases", "sales", "to_receive", "to_deliver", "to_pay", "to_collect")


def amounts() -> Iterator[str]:
    valuations = Valuation.objects.in_bulk()

    @lru_cache(maxsize=100_000)
    def value_of(
        price: Decimal, nominal: Decimal | None, accrued: Decimal, pk: int | None
    ) -> Fraction | None:
        if pk is None:
            return unit_value(price, nominal, accrued)
        exact = valuations.get(pk)
        if exact and (exact.nominal and PRICES.round(exact.nominal), CURRENCY.round(exact.accrued)) == (
            nominal,
            accrued,
        ):
            return unit_value(price, exact.nominal, exact.accrued)
        return None

    rows = Trade.objects.values_list("pk", "quantity", "amount", "price", "nominal", "accrued", "valuation")
    for pk, quantity, amount, *terms in rows.iterator(20_000):
        if (worth := value_of(*terms)) is None:
            yield fault(
                Trade.objects.get(pk=pk), _("its nominal and interest are not those of its valuation")
            )
        elif (expected := CURRENCY.round(quantity * worth)) != amount:
            yield from compare(Trade.objects.get(pk=pk), "amount", expected)


def dates() -> Iterator[str]:
    calendar, rules, closed = load_calendar(), load_rules(), closed_through()
    groups = Trade.objects.standing().values_list("trade_date", "settlement_date").annotate(Min("id"))
    for trade_date, due, pk in groups:
        if not calendar.is_open(trade_date) or not calendar.is_open(due):
            yield fault(Trade.objects.get(pk=pk), _("dated or due on a day that is not a trading day"))
        elif due > closed:
            expected = settlement_date_of(trade_date, calendar, rules, closed)
            if due != expected:
                yield from compare(Trade.objects.get(pk=pk), "settlement_date", expected)
        # A trade reported late settles after its cycle, but none settles before.
        elif due < (earliest := calendar.shift(trade_date, rules.on(trade_date).cycle)):
            yield from compare(Trade.objects.get(pk=pk), "settlement_date", earliest)
    span = ClosedDay.objects.aggregate(first=Min("date"), last=Max("date"), days=Count("id"))
    if span["days"]:
        for row in CalendarDay.objects.filter(date__range=(span["first"], span["last"])):
            yield from compare(row, "open", calendar.is_open(row.date))


def obligations() -> Iterator[str]:
    for closed in ClosedDay.objects.filter(date__gt=brought_through()).order_by("date"):
        expected = {_key(each): each for each in work_out_obligations(closed.date)}
        for recorded in obligations_on(closed.date):
            worked_out = expected.pop(_key(recorded), Obligation())
            for name in FIGURES:
                yield from compare(recorded, name, getattr(worked_out, name))
        for unrecorded in expected.values():
            yield fault(
                closed, _("its trades give an obligation that is not recorded: %(row)s") % {"row": unrecorded}
            )


def _key(obligation: Obligation) -> tuple[int, int, str]:
    return obligation.broker_id, obligation.security_id, obligation.venue
