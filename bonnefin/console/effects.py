"""A proposal's effect, laid out for the approver."""

from collections import Counter
from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from bonnefin.approvals.effects import Effect
from bonnefin.console import stored_values
from bonnefin.console.audit_verbs import verb
from clearing.models import Book, Case, Charge, Movement, Repayment
from market import labels
from market.exchange import CURRENCY
from treasury.models import House, PaymentOrder
from treasury.models.houses import other

ROWS_SHOWN = 200


def laid_out(effect: Effect) -> dict[str, Any]:
    owed: dict[str, Decimal] = {}
    for charge in effect["charges"]:
        owed[charge["payer__code"]] = owed.get(charge["payer__code"], CURRENCY.zero) + Decimal(
            charge["amount"]
        )
    steps = Counter(str(labels.STEPS[step["name"]]) for step in effect["steps"])
    changes = [
        (verb(change["action"]), stored_values.compared(change["before"], change["after"]))
        for change in effect["changes"][:ROWS_SHOWN]
    ]
    return {
        "day": effect["day"] and date.fromisoformat(effect["day"]),
        "charges": [_charge(row) for row in effect["charges"][:ROWS_SHOWN]],
        "owed": sorted(owed.items()),
        "parts": [_part(row) for row in effect["parts"][:ROWS_SHOWN]],
        "steps": sorted(steps.items()),
        "transfers": [_transfer(row) for row in effect["transfers"][:ROWS_SHOWN]],
        **payouts_laid_out(effect),
        "changes": [(title, compared) for title, compared in changes if compared],
        "left_out": sum(max(len(rows) - ROWS_SHOWN, 0) for rows in effect.values() if isinstance(rows, list)),
    }


def payouts_laid_out(effect: Effect) -> dict[str, Any]:
    """For treasury/payouts.html. An effect stored before there were orders has neither list."""
    return {
        "orders": [_order(row) for row in effect.get("orders", [])[:ROWS_SHOWN]],
        "repayments": [_repayment(row) for row in effect.get("repayments", [])[:ROWS_SHOWN]],
    }


def _order(row: dict[str, Any]) -> dict[str, Any]:
    status = PaymentOrder.Status(row["status"])
    ended = status in (PaymentOrder.Status.CANCELLED, PaymentOrder.Status.RETURNED)
    return row | {
        "reference": PaymentOrder(number=row["number"]).reference,
        "what": status.label if ended else _("New order") if row["is_new"] else _("Order reduced"),
        "payer": House(row["payer"]).label,
        "payee": row["payee"] or other(row["payer"]).label,
        "change": Decimal(row["change"]),
        "left": CURRENCY.zero if ended else Decimal(row["amount"]),
    }


def _repayment(row: dict[str, Any]) -> dict[str, Any]:
    return row | {
        "reference": Repayment(number=row["number"]).reference,
        "payer": row["broker__code"],
        "payee": row["payee__code"] or (House.FUND if row["to_fund"] else House.EXCHANGE).label,
        "due_on": date.fromisoformat(row["due_on"]),
        "amount": Decimal(row["amount"]),
        "unpaid": Decimal(row["unpaid"]),
    }


def _charge(row: dict[str, Any]) -> dict[str, Any]:
    return row | {
        "case": Case(number=row["case__number"]).reference,
        "trade": row["fail__trade__trade_id"],
        "kind": labels.CHARGE_KINDS[row["kind"]],
        "payer": row["payer__code"],
        "payee": row["payee__code"],
        "amount": Decimal(row["amount"]),
        "reverses": row["reverses__number"] and Charge(number=row["reverses__number"]).reference,
    }


def _part(row: dict[str, Any]) -> tuple[object, ...]:
    day = date.fromisoformat(row["date"])
    return row["fail__trade__trade_id"], day, labels.ENDINGS[row["ending"]], row["quantity"]


def _transfer(row: dict[str, Any]) -> tuple[object, ...]:
    debit, credit = (
        " · ".join(filter(None, (row[f"{side}__broker__code"], str(Book(row[f"{side}__book"]).label))))
        for side in ("debit", "credit")
    )
    return Movement(row["movement"]).label, row["is_reversal"], debit, credit, Decimal(row["amount"])
