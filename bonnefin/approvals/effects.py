"""What an action added to the books, found by looking at them before and after."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from django.db.models import Count, Max, QuerySet, Sum

from bonnefin.approvals.payouts import Marks
from clearing.models import Case, Charge, Fail, Part, Step, Transfer
from clearing.overruling import Choices
from market import bulk
from market.exchange import CURRENCY
from market.models import AuditEntry, Doubt
from market.proposals import as_stored, fingerprint
from matching.models import Trade
from matching.schedule import open_day
from portal.contests import contested
from portal.models import Contest

# Plain JSON, with no id that a rehearsal would use up: the same books give the same effect.
Effect = dict[str, Any]

ROWS_SHOWN = 200
TRADE_COLUMNS = (
    *("trade_id", "trade_date", "security__code", "seller__code", "buyer__code"),
    *("quantity", "price", "amount", "settlement_date"),
)

WATCHED: dict[str, tuple[Any, tuple[str, ...]]] = {
    "charges": (
        Charge,
        (
            "case__number",
            "fail__trade__trade_id",
            "kind",
            "value_date",
            "payer__code",
            "payee__code",
            "amount",
            "formula",
            "article",
            "reverses__number",
        ),
    ),
    "parts": (Part, ("fail__trade__trade_id", "date", "ending", "quantity")),
    "cases": (Case, ("number",)),
    "fails": (
        Fail,
        (
            "case__number",
            "case__defaulter__code",
            "case__side",
            "case__security__code",
            "case__due_date",
            "case__next_step",
            "case__next_deadline",
            "quantity",
        ),
    ),
    "doubts": (Doubt, ("subject", "value", "cause_key", "facts")),
    "steps": (Step, ("case__number", "name")),
    "transfers": (
        Transfer,
        (
            "movement",
            "is_reversal",
            "debit__broker__code",
            "debit__book",
            "credit__broker__code",
            "credit__book",
            "amount",
        ),
    ),
    "changes": (AuditEntry, ("action", "before", "after")),
}


@contextmanager
def watching() -> Iterator[Effect]:
    """The effect is filled in on leaving. The books must be locked."""
    last = {
        name: model.objects.aggregate(last=Max("id"))["last"] or 0 for name, (model, _) in WATCHED.items()
    }
    marks = Marks.now()
    last_trade = Trade.objects.aggregate(last=Max("id", default=0))["last"]
    cancelled = Trade.objects.filter(cancelled_on__isnull=False).values_list("pk", flat=True)
    cancelled_before = set(cancelled.all())
    effect: Effect = {}
    yield effect
    for name, (model, columns) in WATCHED.items():
        added: QuerySet[Any] = model.objects.filter(id__gt=last[name]).order_by("id")
        effect[name] = as_stored(list(added.values(*columns)))
    effect |= marks.since()
    effect["trades_added"] = _trades([Trade.objects.filter(id__gt=last_trade)])
    batches = bulk.batches(sorted(set(cancelled.all()) - cancelled_before))
    effect["trades_cancelled"] = _trades(Trade.objects.filter(pk__in=batch) for batch in batches)
    effect["day"] = as_stored(open_day())


def _trades(sets: Iterable[QuerySet[Trade]]) -> dict[str, Any]:
    """Their count and amount, and only the first of them, since a file may hold a whole session."""
    count, amount = 0, CURRENCY.zero
    rows: list[Any] = []
    for trades in sets:
        found = trades.aggregate(count=Count("id"), total=Sum("amount", default=CURRENCY.zero))
        count, amount = count + found["count"], amount + found["total"]
        rows += trades.order_by("id").values(*TRADE_COLUMNS)[: ROWS_SHOWN - len(rows)]
    return as_stored({"count": count, "amount": amount, "rows": rows})


def decisions_met(choices: Choices, contests: list[Contest]) -> Effect:
    """The charges decided by hand, and the contests, that an action's facts have overtaken."""
    overruled = [
        {
            "charge": each.charge.reference,
            "kind": each.charge.kind,
            "trade": each.charge.fail and each.charge.fail.trade.trade_id,
            **{name: getattr(each, name) for name in ("decided", "before", "now", "unpriced")},
            "options": list(each.options.items()),
            "choice": choice,
            "chosen": each.charge.reference in choices.given,
            "amount": each.amount(choice),
        }
        for each, choice in choices.met
    ]
    overtaken = [
        {
            "contest": each.reference,
            "broker": each.broker.code,
            "status": each.status,
            "charge": each.charge.reference,
            "amount": sum((charge.amount for charge in contested(each)), CURRENCY.zero),
        }
        for each in contests
    ]
    return {"overruled": as_stored(overruled), "contests": as_stored(overtaken)}


def digest(effect: Effect) -> str:
    """Leaves out what the audit log gives as "after", which may hold an id, a time or a running count."""
    return fingerprint(effect | {"changes": [(row["action"], row["before"]) for row in effect["changes"]]})
