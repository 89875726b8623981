"""What an action added to the books, found by looking at them before and after."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.db.models import Max, QuerySet

from bonnefin.approvals.payouts import Marks
from clearing.models import Charge, Part, Step, Transfer
from market.models import AuditEntry
from market.proposals import as_stored, fingerprint
from matching.schedule import open_day

# Plain JSON, with no id that a rehearsal would use up: the same books give the same effect.
Effect = dict[str, Any]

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
    effect: Effect = {}
    yield effect
    for name, (model, columns) in WATCHED.items():
        added: QuerySet[Any] = model.objects.filter(id__gt=last[name]).order_by("id")
        effect[name] = as_stored(list(added.values(*columns)))
    effect |= marks.since()
    effect["day"] = as_stored(open_day())


def digest(effect: Effect) -> str:
    """Leaves out what the audit log gives as "after", which may hold an id, a time or a running count."""
    return fingerprint(effect | {"changes": [(row["action"], row["before"]) for row in effect["changes"]]})
