"""The instructions that the depository must cancel or amend, worked out from what happened to each."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from itertools import chain, groupby, zip_longest
from typing import Any

from django.db.models import Max, Q, QuerySet

from clearing.iso20022.exports import legs_of
from clearing.iso20022.writing import Leg
from clearing.models import Part
from market import bulk
from market.exchange import CURRENCY
from market.models import AuditEntry, Broker, ClosedDay
from matching.models import Trade
from matching.schedule import open_day
from rulebook.terms import Ending
from treasury.depository.operations import (
    OF_A_FAIL,
    of_buy_ins,
    substitution_legs,
    takeover_legs,
    takeovers,
    value_of,
)

COLUMNS = (
    "date,action,reason,reference,party,movement,isin,settlement_date,counterparty,quantity,amount,price,"
    "previous_quantity,previous_amount,settled,trade_id,trade_date"
)
CANCEL, AMEND, INSTRUCT, RESTORE = "cancel", "amend", "instruct", "restore"
LATE_FACT = "late_fact"
# The endings that take a quantity out of its trade's instructions.
REASONS: dict[str, str] = {
    Ending.BOUGHT_IN: "buy_in",
    Ending.REPLACED: "replacement",
    Ending.FUND_PAID: "substitution",
    Ending.RESCINDED: "rescission",
    Ending.CANCELLED: "cancellation",
}
AUDITED = {"replace": "correction", "reprice_trades": "repricing", "record_late_trade": LATE_FACT}

Days = tuple[date, date]


@dataclass(frozen=True)
class Change:
    """One side's instruction, as it was left to settle before and as it is now."""

    date: date
    action: str
    reason: str
    before: Leg
    after: Leg
    settled: int = 0  # how much of it had settled by then

    @property
    def row(self) -> tuple[object, ...]:
        """Under COLUMNS."""
        old, new = self.before, self.after
        return (
            *(self.date, self.action, self.reason, new.reference, new.owner),
            *("DELI" if new.delivers else "RECE", new.isin, new.settlement_date),
            *(new.buyer if new.delivers else new.seller, new.quantity, new.amount, new.price),
            *(old.quantity, old.amount, self.settled, new.trade_id, new.trade_date),
        )


def changes(broker: Broker | None = None, first: date = date.min, last: date = date.max) -> list[Change]:
    """Those of the period, in the order in which to apply them. A broker gets only its own sides."""
    days = first, last
    sources = (_corrections, _cancellations, _ended_parts, _corrected_buy_ins, _reversed_takeovers)
    found = chain.from_iterable(source(days) for source in sources)
    own = (change for change in found if broker is None or change.after.owner == broker.code)
    return sorted(own, key=lambda change: change.date)


def rows() -> Iterator[tuple[object, ...]]:
    """Every change, for the report."""
    return (change.row for change in changes())


def _ended(leg: Leg) -> Leg:
    return replace(leg, quantity=0, amount=CURRENCY.zero)


def _trades() -> QuerySet[Trade]:
    return Trade.objects.select_related("security", "buyer", "seller").order_by("id")


def _cancellations(days: Days) -> Iterator[Change]:
    for trade in _trades().filter(cancelled_on__isnull=False, cancelled_on__range=days).iterator():
        assert trade.cancelled_on
        for leg in legs_of(trade, None):
            yield Change(trade.cancelled_on, CANCEL, "cancellation", leg, _ended(leg))


def _reversed_takeovers(days: Days) -> Iterator[Change]:
    for deal in takeovers().filter(reversal__date__range=days).select_related("reversal"):
        for leg in takeover_legs(deal):
            yield Change(deal.reversal.date, CANCEL, "reversal", leg, _ended(leg))


def _corrected_buy_ins(days: Days) -> Iterator[Change]:
    for each in of_buy_ins(days):
        if each.by_correction and days[0] <= each.made_on <= days[1]:
            yield from (Change(each.made_on, INSTRUCT, LATE_FACT, _ended(leg), leg) for leg in each.legs)
        if each.cancelled_on and days[0] <= each.cancelled_on <= days[1]:
            yield from (Change(each.cancelled_on, CANCEL, LATE_FACT, leg, _ended(leg)) for leg in each.legs)


def _ended_parts(days: Days) -> Iterator[Change]:
    touched = Part.objects.filter(posted_on__range=days, ending__in=REASONS).values("fail")
    parts = Part.objects.filter(fail__in=touched, posted_on__lte=days[1])
    ordered = parts.select_related(*OF_A_FAIL, "fail__trade__valuation").order_by("fail", "id")
    for _fail, group in groupby(ordered.iterator(), lambda part: part.fail_id):
        history = list(group)
        found = chain(_of_the_trade(history), _of_the_substitution(history))
        yield from (change for change in found if change.date >= days[0])


def _of_the_trade(parts: list[Part]) -> Iterator[Change]:
    """A late fact takes parts back, and then adds the one that says what had settled: they count as one."""
    fail = parts[0].fail
    missing, settled = fail.quantity, fail.trade.quantity - fail.quantity
    before, imposed_undone = missing, False
    for part, following in zip_longest(parts, parts[1:]):
        missing -= part.quantity
        settled += 0 if part.ending in REASONS else part.quantity
        imposed_undone |= part.quantity < 0 and part.ending in REASONS
        if _goes_on(part, following):
            continue
        if part.ending not in REASONS:
            action = RESTORE if imposed_undone else None
        elif missing == before:  # a buy-in was corrected, and leaves as much to settle as before
            action = None
        else:
            action = RESTORE if missing > before else AMEND if missing else CANCEL
        reason = LATE_FACT if action == RESTORE else REASONS.get(part.ending, LATE_FACT)
        for leg in legs_of(fail.trade, None):
            old, new = (replace(leg, quantity=q, amount=value_of(fail, q)) for q in (before, missing))
            if action:
                yield Change(part.posted_on, action, reason, old, new, settled)
        before, imposed_undone = missing, False


def _goes_on(part: Part, following: Part | None) -> bool:
    """Whether the next part belongs to the same correction."""
    if not (following and following.date < following.posted_on == part.posted_on):
        return False
    return part.quantity < 0 or (part.ending == Ending.BOUGHT_IN and following.ending in REASONS)


def _of_the_substitution(parts: list[Part]) -> Iterator[Change]:
    paid = [part for part in parts if part.ending == Ending.FUND_PAID]
    for place, part in enumerate(paid):
        if part.quantity < 0:
            of_its_day = [earlier for earlier in paid[:place] if earlier.date == part.date]
            held = sum(earlier.quantity for earlier in of_its_day)
            old, new = (
                substitution_legs(of_its_day[0], quantity) for quantity in (held, held + part.quantity)
            )
            for before, after in zip(old, new, strict=True):
                yield Change(part.posted_on, AMEND if after.quantity else CANCEL, LATE_FACT, before, after)


def _corrections(days: Days) -> Iterator[Change]:
    """A corrected trade is overwritten, so its earlier terms are read back from the audit log."""
    codes = dict(Broker.objects.values_list("pk", "code"))
    for trade, history in _audited(days[0]).items():
        legs, found = legs_of(trade, None), []
        for day, action, before in reversed(history):
            earlier = [_as_it_was(leg, before, codes) for leg in legs]
            if day <= min(days[1], trade.cancelled_on or date.max):
                found.append(list(_differences(day, action, zip(earlier, legs, strict=True))))
            legs = earlier
        yield from chain.from_iterable(reversed(found))


def _differences(day: date, action: str, pairs: Iterable[tuple[Leg, Leg]]) -> Iterator[Change]:
    reason = AUDITED[action]
    for old, new in pairs:
        if reason == LATE_FACT:
            yield Change(day, INSTRUCT, reason, _ended(new), new)
        elif old.owner != new.owner:
            yield Change(day, CANCEL, reason, old, _ended(old))
            yield Change(day, INSTRUCT, reason, _ended(new), new)
        elif old != new:
            yield Change(day, AMEND, reason, old, new)


def _as_it_was(leg: Leg, before: dict[str, Any], codes: dict[int, str]) -> Leg:
    terms: dict[str, Any] = {name: Decimal(before[name]) for name in ("price", "amount") if name in before}
    terms |= {side: codes[before[f"{side}_id"]] for side in ("buyer", "seller") if f"{side}_id" in before}
    return replace(leg, quantity=before.get("quantity", leg.quantity), **terms)


def _audited(first: date) -> dict[Trade, list[tuple[date, str, dict[str, Any]]]]:
    """For each trade changed since `first`: the business date, the action, and its terms before."""
    entries = AuditEntry.objects.filter(
        Q(object_type="matching.trade", action__in=("replace", "record_late_trade"))
        | Q(object_type="market.security", action="reprice_trades")
    )
    if since := ClosedDay.objects.filter(date__lt=first).aggregate(last=Max("closed_at"))["last"]:
        entries = entries.filter(at__gt=since)
    found = defaultdict(list)
    for entry in entries.order_by("id"):
        closes = ClosedDay.objects.filter(closed_at__gte=entry.at).order_by("date")
        day = closes.values_list("date", flat=True).first() or open_day()
        if day and day >= first:
            for trade, before in _subjects(entry):
                found[trade].append((day, entry.action, before))
    return found


def _subjects(entry: AuditEntry) -> Iterator[tuple[Trade, dict[str, Any]]]:
    if entry.action != "reprice_trades":
        yield from ((trade, entry.before) for trade in _trades().filter(pk=entry.object_id))
        return
    # It names each trade as "id (trade date)".
    for names in bulk.batches(entry.before):
        ids = {name.rpartition(" (")[0] for name in names}
        for trade in _trades().filter(security=int(entry.object_id), trade_id__in=ids):
            if str(trade) in names:
                yield trade, {"amount": entry.before[str(trade)]}
