"""A proposal's effect, laid out for the approver."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from bonnefin.approvals.action import money
from bonnefin.approvals.effects import ROWS_SHOWN, Effect
from bonnefin.console import stored_values
from bonnefin.console.audit_verbs import verb
from bonnefin.console.overruled import told
from clearing.models import Book, Case, Charge, Movement, Repayment
from clearing.overruling import FOLLOWED
from documents.unread import Unread
from market import labels
from market.exchange import CURRENCY
from market.models import Doubt
from portal.models import Contest
from treasury.models import House, PaymentOrder
from treasury.models.houses import other

ROWS_UNFOLDED = 8
TRADE_LISTS = {
    "trades_added": gettext_lazy("Trades added"),
    "trades_cancelled": gettext_lazy("Trades cancelled"),
}


@dataclass(frozen=True)
class Listing:
    """The first rows of a list, and how many it has."""

    rows: list[Any]
    count: int

    def __bool__(self) -> bool:
        return self.count > 0

    @property
    def is_short(self) -> bool:
        return self.count <= ROWS_UNFOLDED

    @property
    def left_out(self) -> int:
        return self.count - len(self.rows)


def _listing(rows: list[Any], shown: Callable[[Any], object]) -> Listing:
    return Listing([shown(row) for row in rows[:ROWS_SHOWN]], len(rows))


def laid_out(effect: Effect) -> dict[str, Any]:
    """For console/effect.html. An effect stored by an earlier release lacks some of its lists."""
    owed: dict[str, Decimal] = defaultdict(lambda: CURRENCY.zero)
    for charge in effect["charges"]:
        owed[charge["payer__code"]] += Decimal(charge["amount"])
    steps = Counter(str(labels.STEPS[step["name"]]) for step in effect["steps"])
    changes = [
        row for row in effect["changes"] if (row["before"] or row["after"]) and row["action"] != FOLLOWED
    ]
    cases = _cases(effect)
    payouts = payouts_laid_out(effect)
    return {
        "day": effect["day"] and date.fromisoformat(effect["day"]),
        "totals": [total for total in _totals(effect, cases) if total[1]],
        "owed": sorted(owed.items()),
        "unread": [sentence for row in changes for sentence in _unread(row["after"])],
        "doubts": _listing(effect.get("doubts", []), lambda row: Doubt(**row).sentence),
        "overruled": [told(row) for row in effect.get("overruled", [])],
        "contests": [_contest(row) for row in effect.get("contests", [])],
        "cases": _listing(cases, dict),
        "trades": [
            (title, Listing([_trade(row) for row in effect[name]["rows"]], effect[name]["count"]))
            for name, title in TRADE_LISTS.items()
            if name in effect
        ],
        "charges": _listing(effect["charges"], _charge),
        "parts": _listing(effect["parts"], _part),
        "steps": sorted(steps.items()),
        "transfers": _listing(effect["transfers"], _transfer),
        **payouts,
        "payouts": Listing(
            [*payouts["orders"], *payouts["repayments"]], sum(len(effect.get(name, ())) for name in payouts)
        ),
        "changes": _listing(changes, _change),
    }


def _totals(effect: Effect, cases: list[dict[str, Any]]) -> Iterator[tuple[object, int, Decimal | None]]:
    """A title, a count and perhaps an amount."""
    opened = sum(case["is_new"] for case in cases)
    yield _("Fails recorded"), len(effect.get("fails", ())), None
    yield _("Cases opened"), opened, None
    yield _("Cases joined"), len(cases) - opened, None
    for name, title in TRADE_LISTS.items():
        if name in effect:
            yield title, effect[name]["count"], Decimal(effect[name]["amount"])
    for label, reverses in ((_("Charges posted"), False), (_("Charges reversed"), True)):
        amounts = [Decimal(c["amount"]) for c in effect["charges"] if bool(c["reverses__number"]) == reverses]
        yield label, len(amounts), sum(amounts, CURRENCY.zero)


def _cases(effect: Effect) -> list[dict[str, Any]]:
    """Those that get a new fail, each with how many."""
    opened = {row["number"] for row in effect.get("cases", ())}
    cases: dict[int, dict[str, Any]] = {}
    for row in effect.get("fails", ()):
        if (number := row["case__number"]) not in cases:
            deadline = row["case__next_deadline"]
            cases[number] = {
                "reference": Case(number=number).reference,
                "is_new": number in opened,
                "defaulter": row["case__defaulter__code"],
                "side": labels.SIDES[row["case__side"]],
                "security": row["case__security__code"],
                "due_date": date.fromisoformat(row["case__due_date"]),
                "next_step": labels.STEPS.get(row["case__next_step"]),
                "next_deadline": deadline and date.fromisoformat(deadline),
                "fails": 0,
            }
        cases[number]["fails"] += 1
    return [cases[number] for number in sorted(cases)]


def _unread(after: dict[str, Any]) -> list[str]:
    """What a load's audit entry says that it left out."""
    return Unread(after.get("unread_columns", []), after.get("unread_sheets", [])).sentences()


def _trade(row: dict[str, Any]) -> dict[str, Any]:
    days = {name: date.fromisoformat(row[name]) for name in ("trade_date", "settlement_date")}
    codes = {name: row[f"{name}__code"] for name in ("security", "seller", "buyer")}
    return row | days | codes | {"price": Decimal(row["price"]), "amount": Decimal(row["amount"])}


def _contest(row: dict[str, Any]) -> dict[str, Any]:
    return row | {"status": Contest.Status(row["status"]).label, "amount": money(row["amount"])}


def _change(row: dict[str, Any]) -> tuple[object, ...]:
    return verb(row["action"]), stored_values.compared(row["before"], row["after"])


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
