"""What fell due and what failed, read from stored obligations and fails. Amounts are whole minor units."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

from django.db import connection
from django.db.models import BigIntegerField, ExpressionWrapper, F, OuterRef, Q, QuerySet, Subquery, Sum

from clearing.models import Fail, Obligation, Part, Rebooking
from market.bulk import batches
from market.models import ClosedDay, Security
from matching.models import Trade
from reporting.efficiency.layouts import STILL_MISSING
from reporting.efficiency.selection import ONE_DAY, Selection
from rulebook.money import divide_half_up
from rulebook.terms import Ending, Side

# A part that ended so by its settlement date never failed.
ON_TIME = (Ending.SETTLED, Ending.WITHDRAWN)
# For each side: who owes it in a trade, and an obligation's count and value of it.
LEGS = {Side.SECURITIES: ("seller", "sales", "to_collect"), Side.CASH: ("buyer", "purchases", "to_pay")}


def units(name: str) -> "ExpressionWrapper[Any]":
    """An amount as it is stored."""
    return ExpressionWrapper(F(name), output_field=BigIntegerField())


def due(
    selection: Selection, by: Collection[str], securities: Collection[int] = ()
) -> Iterator[tuple[Any, ...]]:
    """The values of `by`, then a side, its trades and their value. Each trade is due on both sides.

    `by` names fields of an obligation. The same values may come again, with sums to take off.
    """
    narrowing = selection.narrowing(venue="venue") & selection.of_securities("security")
    narrowing &= Q(security__in=securities) if securities else Q()
    legs = {side: leg for side, leg in LEGS.items() if selection.side in ("", side)}
    obligations = Obligation.objects.filter(
        narrowing, selection.narrowing(broker="broker__code"), date__range=selection.days
    )
    sums = {f"all_{name}": Sum(units(name)) for _party, *names in legs.values() for name in names}
    for row in obligations.values_list(*by).annotate(**sums):
        for side, count, value in zip(legs, row[len(by) :: 2], row[len(by) + 1 :: 2], strict=True):
            if count:
                yield *row[: len(by)], side.value, count, value
    for side, (party, _count, _value) in legs.items():
        mistakes = _mistakes(selection).filter(narrowing, selection.narrowing(broker=f"{party}__code"))
        names = [{"date": "settlement_date", "broker": party}.get(name, name) for name in by]
        for *key, value in mistakes.values_list(*names, units("amount")):
            yield *key, side.value, -1, -value


def _mistakes(selection: Selection) -> QuerySet[Trade]:
    """Mistyped trades and the opposites that undid them. Obligations hold both, yet neither was a trade."""
    pairs = Rebooking.objects.filter(reversal__isnull=False).values_list("trade", "reversal")
    mistakes = Trade.objects.standing().filter(pk__in=[pk for pair in pairs for pk in pair])
    return mistakes.filter(settlement_date__range=selection.days)


def reported_fails(selection: Selection) -> QuerySet[Fail]:
    """Of trades due in the period, with those that turned out to have settled on time."""
    narrowing = selection.of_cases("case") & selection.of_securities("trade__security")
    return Fail.objects.filter(narrowing, case__due_date__range=selection.days)


class Failed(NamedTuple):
    """What ended in one way of one failed trade."""

    date: date
    venue: str
    kind: str
    side: str
    broker: int
    security: int
    case: int
    ending: str
    trades_failed: int  # 1 on a trade's first row only
    value_failed: int
    value_days: int


def failed(selection: Selection) -> Iterator[Failed]:
    """Each failed trade as it stood at the end of the period, by all that is known today."""
    return _outcomes(reported_fails(selection), selection.first, selection)


def failed_daily(selection: Selection) -> Iterator[tuple[date, int, int, int, int]]:
    """A day, a defaulter, trades and value as `failed` counts them, and no duration. A pair may come again.

    Most trades fail whole, and then their amount is all that need be read.
    """
    fails = reported_fails(selection)
    early = Part.objects.filter(fail__in=fails, date__lte=F("fail__case__due_date"))
    in_part = set(early.values_list("fail", flat=True))
    whole = Trade.objects.filter(pk=OuterRef("trade"), quantity=OuterRef("quantity"))
    amounts = Subquery(whole.values_list(units("amount")))
    for pk, day, broker, amount in fails.values_list("pk", "case__due_date", "case__defaulter", amounts):
        if amount is None or pk in in_part:
            in_part.add(pk)
        else:
            yield day, broker, 1, amount, 0
    for batch in batches(in_part):
        for each in _outcomes(Fail.objects.filter(pk__in=batch), selection.first, selection):
            yield each.date, each.broker, each.trades_failed, each.value_failed, 0


def carried_over(selection: Selection) -> Iterator[Failed]:
    """What was still missing of earlier trades when the period began, as it stood at its end."""
    if selection.is_empty:
        return iter(())
    earlier = replace(selection, first=Selection().closed().first, last=selection.first - ONE_DAY)
    ended_since = Part.objects.filter(date__gte=selection.first).values("fail")
    fails = reported_fails(earlier).filter(Q(missing__gt=0) | Q(pk__in=ended_since))
    return _outcomes(fails, earlier.first, selection)


def _outcomes(fails: QuerySet[Fail], due_from: date, selection: Selection) -> Iterator[Failed]:
    ended: dict[int, list[tuple[date, str, int]]] = defaultdict(list)
    parts = Part.objects.filter(fail__in=fails, date__lte=selection.last).order_by("fail", "date", "ending")
    for fail, day, ending, quantity in parts.values_list("fail", "date", "ending").annotate(Sum("quantity")):
        if quantity:
            ended[fail].append((day, ending, quantity))
    days = ClosedDay.objects.filter(date__range=(due_from, selection.last))
    closes = sorted(days.values_list("date", flat=True))
    about = ("case__due_date", "case__venue", "case__side", "case__defaulter", "case")
    listed = list(fails.values_list("trade", "pk", "quantity", *about))
    trades, kinds = _terms(row[0] for row in listed), dict(Security.objects.values_list("pk", "kind"))
    for trade, pk, quantity, due_on, venue, side, defaulter, case in listed:
        security, traded, amount = trades[trade]
        key = (due_on, venue, kinds[security], side, defaulter, security, case)
        values: dict[str, tuple[int, int]] = {}
        quantity_so_far = value_so_far = 0
        for day, ending, part, duration in _spells(due_on, quantity, ended[pk], closes):
            # Rounding the running total makes the parts add up to the trade's rounded value.
            quantity_so_far += part
            value = divide_half_up(amount * quantity_so_far, traded) - value_so_far
            value_so_far += value
            if day >= selection.first:
                held, held_days = values.get(ending, (0, 0))
                values[ending] = held + value, held_days + value * duration
        for place, (ending, sums) in enumerate(values.items()):
            yield Failed._make((*key, ending, int(not place), *sums))


def _terms(ids: Iterable[int]) -> dict[int, tuple[int, ...]]:
    """Each trade's security, quantity and amount. For a join, PostgreSQL would read every trade."""
    found: dict[int, tuple[int, ...]] = {}
    with connection.cursor() as cursor:
        for batch in batches(ids):
            cursor.execute(
                f"SELECT id, security_id, quantity, amount FROM {Trade._meta.db_table} "
                f"WHERE id IN ({', '.join(map(str, batch))})"
            )
            found |= {row[0]: row[1:] for row in cursor.fetchall()}
    return found


def _spells(
    due_on: date, missing: int, parts: list[tuple[date, str, int]], closes: list[date]
) -> Iterator[tuple[date, str, int, int]]:
    """When and how each late part ended, its quantity, and at how many closes it was missing."""
    start = bisect_left(closes, due_on)
    for day, ending, quantity in parts:
        missing -= quantity
        if day > due_on or ending not in ON_TIME:
            yield day, ending, quantity, bisect_left(closes, day) - start
    if missing:
        yield date.max, STILL_MISSING, missing, len(closes) - start
