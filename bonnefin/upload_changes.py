"""What a load did that one person may not do alone, found by looking at the books before and after."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import Any

from django.db.models import Max

from clearing.models import Replacement
from market import limits
from market.events import load_timeline
from market.exchange import CURRENCY
from market.intake import Tally
from market.models import AuditEntry, Broker
from market.proposals import as_stored, fingerprint
from matching.models import Cancellation, EngineMessage, Trade
from rulebook.events import Timeline
from rulebook.valuation import unit_value

CHANGES_KEPT = 200
# Actions of the audit log.
REWRITTEN, REMOVED = ("replace",), ("withdraw_row", "settled_on_time", "reverse_settlement")
TERMS = ("buyer", "seller", "quantity", "price")

# Plain JSON, with no id that a rehearsal would use up: the same books give the same changes.
Change = dict[str, Any]


@dataclass(frozen=True)
class Marks:
    """The last id of each table, before a load. The books must stay locked."""

    entry: int
    cancellation: int
    message: int
    replacement: int

    @classmethod
    def now(cls) -> "Marks":
        tables: tuple[Any, ...] = (AuditEntry, Cancellation, EngineMessage, Replacement)
        return cls(*(table.objects.aggregate(last=Max("id"))["last"] or 0 for table in tables))


def changes_since(marks: Marks, tally: Tally) -> dict[str, Any]:
    """The first changes, their count and a mark of them all. It is empty if the load only added rows."""
    changes = as_stored([*_of_trades(marks), *_of_held_rows(marks), *_large_costs(marks)])
    if not (changes or tally.cancelled or tally.replaced):
        return {}
    count = max(len(changes), tally.cancelled, tally.replaced)
    return {"rows": changes[:CHANGES_KEPT], "count": count, "mark": fingerprint([count, changes])}


def _change(what: str, model: str, subject: object, before: Change, after: Change) -> Change:
    return {"what": what, "model": model, "subject": str(subject), "before": before, "after": after}


def _terms(row: Trade | EngineMessage) -> Change:
    terms = {name: getattr(row, name) for name in TERMS}
    return {name: str(term) if isinstance(term, Broker) else term for name, term in terms.items() if term}


def _of_trades(marks: Marks) -> Iterator[Change]:
    related, label = ("security", "buyer", "seller"), Trade._meta.label_lower
    listed = set()
    cancelled = Trade.objects.filter(cancellation__gt=marks.cancellation)
    for trade in cancelled.select_related(*related).order_by("id"):
        listed.add((trade.trade_id, trade.trade_date, trade.security_id))
        before = {"isin": trade.security.isin, **_terms(trade), "amount": trade.amount}
        yield _change("cancelled", label, trade, before, {})
    # A message may amend a trade that comes in the same file, or whose other side is still awaited.
    rewritten = AuditEntry.objects.filter(id__gt=marks.entry, action__in=REWRITTEN, object_type=label)
    ids = [int(pk) for pk in rewritten.values_list("object_id", flat=True)]
    listed |= {(t.trade_id, t.trade_date, t.security_id) for t in Trade.objects.in_bulk(ids).values()}
    amending = (EngineMessage.Action.CANCEL, EngineMessage.Action.REPLACE)
    messages = EngineMessage.objects.filter(id__gt=marks.message, action__in=amending)
    for message in messages.select_related(*related).order_by("id"):
        if (message.trade_id, message.trade_date, message.security_id) not in listed:
            isin = {"isin": message.security.isin}
            if message.action == EngineMessage.Action.CANCEL:
                yield _change("cancelled", label, message, isin | _terms(message), {})
            else:
                yield _change("corrected", label, message, {}, isin | _terms(message))


def _of_held_rows(marks: Marks) -> Iterator[Change]:
    codes = dict(Broker.objects.values_list("id", "code"))

    def readable(values: Change) -> Change:
        sides = {side: codes[values[f"{side}_id"]] for side in ("buyer", "seller") if f"{side}_id" in values}
        ids = {"id", "trade", *(name for name in values if name.endswith("_id"))}
        return sides | {name: value for name, value in values.items() if name not in ids}

    entries = AuditEntry.objects.filter(id__gt=marks.entry, action__in=(*REWRITTEN, *REMOVED))
    for entry in entries.order_by("id").iterator():
        what = "corrected" if entry.action in REWRITTEN else "removed"
        yield _change(what, entry.object_type, entry.subject, readable(entry.before), readable(entry.after))


def _large_costs(marks: Marks) -> Iterator[Change]:
    """By case, with the replacements already held, so that a large sum cannot come in slices."""
    days = Replacement.objects.filter(id__gt=marks.replacement).values("trade__settlement_date")
    rows = Replacement.objects.filter(trade__settlement_date__in=days).select_related("trade").order_by("id")
    if not rows:
        return
    limit, timeline = limits.limit("typed_amount"), load_timeline()
    for _case, grouped in groupby(sorted(rows, key=_case_of), key=_case_of):
        of_case = list(grouped)
        costs = {row.pk: cost_of_replacement(row, timeline) for row in of_case}
        held = sum((cost for pk, cost in costs.items() if pk <= marks.replacement), CURRENCY.zero)
        if (total := sum(costs.values())) > max(limit, held):
            trades = ", ".join(dict.fromkeys(str(row.trade) for row in of_case))
            yield _change("costs", Replacement._meta.label_lower, trades, {"amount": held}, {"amount": total})


def _case_of(row: Replacement) -> tuple[date, int, int, str]:
    """What makes one case, which no close may have opened yet."""
    return row.trade.settlement_date, row.trade.seller_id, row.trade.security_id, row.trade.venue


def cost_of_replacement(row: Replacement, timeline: Timeline) -> Decimal:
    """What the defaulter will owe for it: the costs, and any excess price (OM 3.3.1.5)."""
    trade = row.trade
    paid, agreed = (unit_value(each.price, trade.exact_nominal, CURRENCY.zero) for each in (row, trade))
    excess = paid - timeline.units(trade.security_id, trade.trade_date, row.date).price(agreed)
    return row.costs + CURRENCY.round(excess * row.quantity if excess > 0 else 0)
