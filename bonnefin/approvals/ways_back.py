"""Putting money right: a reversal, a write-off, a refund, a new price, and a broker that leaves."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django.contrib.auth.models import User
from django.db.models import Sum
from django.utils.translation import gettext_lazy as _

from bonnefin.approvals.action import Action, Details, money
from bonnefin.approvals.corrections import charge_details, trade_details
from bonnefin.approvals.orders import APPROVERS
from clearing.models import Account, Book, Charge, FundCall, Payment, Repayment
from documents.problems import Refused
from market.models import Broker, Proposal
from matching.models import Trade
from treasury.credits import refund_credit
from treasury.leaving import wind_up
from treasury.models import House
from treasury.repricing import outstanding_difference, reprice_settled
from treasury.reversing import reverse_payment
from treasury.writing_off import write_off

Owed = Charge | Repayment | FundCall | Broker

SUPERVISORS = APPROVERS[House.EXCHANGE]
REVERSE, REFUND, WIND_UP, REPRICE = "reverse_payment", "refund_credit", "wind_up", "reprice_settled"
WRITE_OFF: dict[str, str] = {House.EXCHANGE: "write_off", House.FUND: "write_off_for_fund"}
# The keys are stored in proposals.
DEBTS: dict[str, Any] = {"charge": Charge, "repayment": Repayment, "fundcall": FundCall, "broker": Broker}


def balance(broker: Broker, book: Book) -> Decimal:
    """Positive if the broker owes it."""
    accounts = Account.objects.filter(broker=broker, book=book)
    return accounts.aggregate(total=Sum("balance", default=0))["total"]


def _payment(proposal: Proposal) -> Payment:
    return Payment.objects.get(pk=proposal.arguments["payment"])


def payment_details(payment: Payment) -> Details:
    return [
        (_("Broker"), payment.broker),
        (_("Date"), payment.date),
        (_("Purpose"), payment.get_purpose_display()),
        (_("Amount"), money(payment.amount)),
    ]


def left_to_pay(debt: Owed) -> Decimal:
    if isinstance(debt, Charge):
        return debt.debt.unpaid + debt.debt.owed_to_fund if hasattr(debt, "debt") else Decimal()
    return balance(debt, Book.DEFAULT) if isinstance(debt, Broker) else debt.unpaid


def creditor(debt: Owed) -> House:
    """The house whose approvers decide a write-off."""
    if isinstance(debt, Charge):
        return House.FUND if hasattr(debt, "debt") and debt.debt.owed_to_fund else House.EXCHANGE
    return House.EXCHANGE if isinstance(debt, Repayment) and not debt.to_fund else House.FUND


def debt_details(debt: Owed, unpaid: Decimal) -> Details:
    details: Details
    if isinstance(debt, Charge):
        details = charge_details(debt)
    elif isinstance(debt, Repayment):
        details = [(_("Payer"), debt.broker), (_("Cause"), debt.causes), (_("Amount"), money(debt.amount))]
    elif isinstance(debt, FundCall):
        details = [
            (_("Case"), debt.case),
            (_("Payer"), debt.case.defaulter),
            (_("Amount"), money(debt.amount)),
        ]
    else:
        details = [(_("Payer"), debt), (_("Account"), Book.DEFAULT.label)]
    return [*details, (_("To write off"), money(unpaid))]


def _debt(proposal: Proposal) -> Owed:
    return DEBTS[proposal.arguments["kind"]].objects.get(pk=proposal.arguments["debt"])


def _write_off(proposal: Proposal, approver: User) -> None:
    debt = _debt(proposal)
    same_creditor = WRITE_OFF[creditor(debt)] == proposal.action
    if left_to_pay(debt) != Decimal(proposal.arguments["amount"]) or not same_creditor:
        raise Refused(_("The debt has changed since this was proposed."))
    write_off(debt, proposal.reason, approver)


def _describe_write_off(proposal: Proposal) -> Details:
    return debt_details(_debt(proposal), Decimal(proposal.arguments["amount"]))


def _broker(proposal: Proposal) -> Broker:
    return Broker.objects.get(code=proposal.arguments["broker"])


def _refund(proposal: Proposal, approver: User) -> None:
    refund_credit(_broker(proposal), Decimal(proposal.arguments["amount"]), proposal.reason, approver)


def balances(broker: Broker) -> Details:
    """Each of its accounts that is not at zero."""
    accounts = Account.objects.filter(broker=broker).exclude(balance=0).order_by("book")
    return [(account.get_book_display(), money(abs(account.balance))) for account in accounts]


def _describe_leaving(proposal: Proposal) -> Details:
    broker = _broker(proposal)
    return [(_("Name"), broker.name), *(balances(broker) if proposal.is_pending else ())]


def _trade(proposal: Proposal) -> Trade:
    return Trade.objects.get(pk=proposal.arguments["trade"])


def difference_details(trade: Trade, difference: Decimal) -> Details:
    who = _("The buyer owes the seller") if difference > 0 else _("The seller owes the buyer")
    return [*trade_details(trade), *([(who, money(abs(difference)))] if difference else [])]


def _reprice(proposal: Proposal, approver: User) -> None:
    trade = _trade(proposal)
    if outstanding_difference(trade) != Decimal(proposal.arguments["amount"]):
        raise Refused(_("The difference has changed since this was proposed."))
    reprice_settled(trade, proposal.reason, approver)


def _reversal_warnings(proposal: Proposal) -> Iterator[str]:
    yield str(_("No money is sent back. Check that the bank never credited this sum, or has taken it back."))


WAYS_BACK = {
    REVERSE: Action(
        _("Reverse a payment"),
        SUPERVISORS,
        lambda proposal, approver: reverse_payment(_payment(proposal), proposal.reason, approver),
        lambda proposal: payment_details(_payment(proposal)),
        warnings=_reversal_warnings,
    ),
    **{
        key: Action(_("Write off a debt"), APPROVERS[house], _write_off, _describe_write_off)
        for house, key in WRITE_OFF.items()
    },
    REFUND: Action(
        _("Refund a credit"),
        SUPERVISORS,
        _refund,
        lambda proposal: [(_("Amount"), money(proposal.arguments["amount"]))],
    ),
    WIND_UP: Action(
        _("Wind up a broker"),
        SUPERVISORS,
        lambda proposal, approver: wind_up(_broker(proposal), proposal.reason, approver),
        _describe_leaving,
    ),
    REPRICE: Action(
        _("Price a settled trade again"),
        SUPERVISORS,
        _reprice,
        lambda proposal: difference_details(_trade(proposal), Decimal(proposal.arguments["amount"])),
    ),
}
