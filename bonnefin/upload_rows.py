"""The first rows that a file of messages comes to. It has no columns of its own to show."""

from dataclasses import dataclass
from typing import Any

from django.db.models import Max

from clearing.models import SettlementReport
from market.proposals import as_stored
from matching.models import Trade
from treasury.models import BankLine

ROWS = 10
# For each kind that may come as messages: its model, and the fields shown.
SHOWN: dict[str, tuple[Any, str]] = {
    "trades": (
        Trade,
        "trade_id trade_date security__isin buyer__code seller__code quantity price amount settlement_date",
    ),
    "settlements": (SettlementReport, "date trade__trade_id status quantity"),
    "bank_statements": (BankLine, "date amount text bank_reference"),
}


@dataclass(frozen=True)
class FirstRows:
    kind: str
    last_id: int

    @classmethod
    def from_now(cls, kind: str) -> "FirstRows":
        return cls(kind, SHOWN[kind][0].objects.aggregate(last=Max("id"))["last"] or 0)

    def stored(self) -> dict[str, Any]:
        """As JSON, since a check undoes them. It is empty if no row was added."""
        model, fields = SHOWN[self.kind]
        added = model.objects.filter(id__gt=self.last_id).order_by("id")
        rows = as_stored(list(added.values_list(*fields.split())[:ROWS]))
        names = [field.partition("__")[0] for field in fields.split()]
        return {"model": model._meta.label_lower, "names": names, "rows": rows} if rows else {}
