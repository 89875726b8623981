"""Costs, damages and expenses typed above the limit, and changing a limit.

Each of these is done at once by one person until what has been typed alone on its case or its liquidation
would pass the limit. Counting the total keeps a large sum from being entered in slices.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Model
from django.utils.translation import gettext_lazy as _

from bonnefin.approvals.action import SUPERVISORS, Action, Details, money
from bonnefin.approvals.fund import APPROVERS as FUND_APPROVERS
from bonnefin.upload_changes import cost_of_replacement
from clearing.inputs import REPLACEMENTS
from clearing.interventions import enter_buy_in_costs, enter_buyer_loss
from clearing.models import Case, Fail, Replacement
from documents.problems import Refused
from fgm.deals import record_cash, record_trade
from fgm.models import Deal, Liquidation
from market import limits
from market.audit import audit
from market.books import books_locked
from market.events import load_timeline
from market.exchange import CURRENCY
from market.intake import load_records
from market.models import AuditEntry, Proposal

COSTS, LOSS, REPLACEMENT = "enter_large_costs", "enter_large_damages", "record_large_replacement"
CASH, DEAL = "record_large_expense", "record_costly_deal"
CHANGE_LIMIT = "change_limit"
TYPED_ALONE = "type_amount"

# As a proposal keeps them: decimals and dates are text.
Given = Mapping[str, Any]


@dataclass(frozen=True)
class Typed:
    """One way of typing an amount. `enter` is given the values, the reason and who acts."""

    label: Any
    approvers: str
    enter: Callable[[Given, str, User], object]
    details: Callable[[Given], Details]
    size: Callable[[Given], Decimal] = lambda given: Decimal(given["amount"])

    @property
    def action(self) -> Action:
        return Action(
            self.label,
            self.approvers,
            lambda proposal, approver: self.enter(proposal.arguments, proposal.reason, approver),
            lambda proposal: self.details(proposal.arguments),
        )


def enter_alone(action: str, given: Given, subject: Model, reason: str, user: User) -> object | None:
    """Does it and returns what it made, or does nothing and returns None if it takes a second person."""
    typed = TYPED[action]
    with books_locked():
        # First, so that a value that cannot be entered at all is refused in the usual words.
        made = typed.enter(given, reason, user)
        if not (size := typed.size(given)):
            return made
        if size + _typed_alone(subject) > limits.limit("typed_amount"):
            transaction.set_rollback(True)
            return None
        audit(user, TYPED_ALONE, subject, after={"amount": size})
    return made


def _typed_alone(subject: Model) -> Decimal:
    about = {"object_type": subject._meta.label_lower, "object_id": str(subject.pk)}
    entries = AuditEntry.objects.filter(action=TYPED_ALONE, **about).values_list("after", flat=True)
    return sum((Decimal(after["amount"]) for after in entries), CURRENCY.zero)


def _case(given: Given) -> Case:
    return Case.objects.get(number=given["case"])


def _fail(given: Given) -> Fail:
    return Fail.objects.get(trade=given["trade"])


def _liquidation(given: Given) -> Liquidation:
    return Liquidation.objects.get(number=given["liquidation"])


def _costs(given: Given) -> Decimal:
    return Decimal(given["costs"] or 0)


def _enter_replacement(given: Given, reason: str, user: User) -> Fail:
    fail = _fail(given)
    trade = fail.trade
    row = {name: given[name] for name in ("date", "quantity", "price", "costs")}
    row |= {"trade_id": trade.trade_id, "trade_date": trade.trade_date, "isin": trade.security.isin}
    if not load_records(REPLACEMENTS, [row], user, name=fail.case.reference).added:
        raise Refused(_("This row is already held."))
    audit(user, "record_replacement", fail.case, after=row, reason=reason)
    return fail


def _cost_of_replacement(given: Given) -> Decimal:
    figures = {"quantity": given["quantity"], "price": Decimal(given["price"]), "costs": _costs(given)}
    row = Replacement(trade=_fail(given).trade, date=date.fromisoformat(given["date"]), **figures)
    return cost_of_replacement(row, load_timeline())


def _enter_cash(given: Given, reason: str, user: User) -> Deal:
    amount = Decimal(given["amount"])
    return record_cash(_liquidation(given), given["kind"], amount, given["reference"], reason, user)


def _enter_deal(given: Given, reason: str, user: User) -> Deal:
    figures = given["quantity"], Decimal(given["price"]), _costs(given)
    return record_trade(_liquidation(given), given["line"], *figures, given["reference"], user)


def _of_fail(given: Given) -> Details:
    fail = _fail(given)
    return [(_("Case"), fail.case), (_("Trade"), fail.trade), (_("Defaulter"), fail.case.defaulter)]


def _of_purchase(given: Given) -> Details:
    return [
        (_("Quantity"), given["quantity"]),
        (_("Price"), Decimal(given["price"])),
        (_("Costs"), money(_costs(given))),
    ]


def _of_liquidation(given: Given) -> Details:
    return [(_("Liquidation"), _liquidation(given)), (_("Reference"), given["reference"])]


TYPED = {
    COSTS: Typed(
        _("Enter buy-in costs"),
        SUPERVISORS,
        lambda given, reason, user: enter_buy_in_costs(_case(given), Decimal(given["amount"]), reason, user),
        lambda given: [(_("Case"), _case(given)), (_("Amount"), money(given["amount"]))],
    ),
    LOSS: Typed(
        _("Enter the buyer's loss"),
        SUPERVISORS,
        lambda given, reason, user: enter_buyer_loss(_fail(given), Decimal(given["amount"]), reason, user),
        lambda given: [*_of_fail(given), (_("Amount"), money(given["amount"]))],
    ),
    REPLACEMENT: Typed(
        _("Record a replacement"),
        SUPERVISORS,
        _enter_replacement,
        lambda given: [
            *_of_fail(given),
            (_("Date"), date.fromisoformat(given["date"])),
            *_of_purchase(given),
            (_("Costs and excess price"), money(_cost_of_replacement(given))),
        ],
        _cost_of_replacement,
    ),
    CASH: Typed(
        _("Record an expense or a receipt"),
        FUND_APPROVERS,
        _enter_cash,
        lambda given: [*_of_liquidation(given), (Deal.Kind(given["kind"]).label, money(given["amount"]))],
    ),
    DEAL: Typed(
        _("Record a sale or a purchase with large costs"),
        FUND_APPROVERS,
        _enter_deal,
        lambda given: [*_of_liquidation(given), *_of_purchase(given)],
        _costs,
    ),
}


def _change_limit(proposal: Proposal, approver: User) -> None:
    given = proposal.arguments
    limits.change_limit(given["name"], Decimal(given["value"]), proposal.reason, approver)


def _describe_limit(proposal: Proposal) -> Details:
    name = proposal.arguments["name"]
    held = [(_("In force"), limits.limit(name))] if proposal.is_pending else []
    return [
        (_("Limit"), str(limits.TITLES[name][0])),
        *held,
        (_("New value"), Decimal(proposal.arguments["value"])),
    ]


LARGE_AMOUNTS: dict[str, Action] = {
    **{key: typed.action for key, typed in TYPED.items()},
    CHANGE_LIMIT: Action(_("Change a limit"), SUPERVISORS, _change_limit, _describe_limit),
}
