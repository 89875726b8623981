"""The fund's actions that take four eyes: those that change its policy, pay out, or put a loss on anyone."""

from datetime import date
from decimal import Decimal

from django.contrib.auth.models import User
from django.utils.translation import gettext_lazy as _

from bonnefin.approvals.action import Action, Details, money
from clearing.models import Book
from fgm.deposits import refund
from fgm.labels import PARAMETERS
from fgm.liquidating import conclude, open_liquidation
from fgm.models import Liquidation
from fgm.policy import change_policy, policy_on
from market.models import Broker, Proposal
from rulebook.calendar import ONE_DAY

APPROVERS = "fgm.approve_fund"
CHANGE_POLICY, REFUND = "change_fund_policy", "refund_from_fund"
OPEN, CONCLUDE = "open_liquidation", "conclude_liquidation"


def _broker(proposal: Proposal) -> Broker:
    return Broker.objects.get(code=proposal.arguments["broker"])


def _change(proposal: Proposal) -> tuple[str, date, Decimal]:
    given = proposal.arguments
    return given["name"], date.fromisoformat(given["from"]), Decimal(given["value"])


def _describe_change(proposal: Proposal) -> Details:
    name, since, value = _change(proposal)
    before = Decimal(getattr(policy_on(since - ONE_DAY), name))
    return [
        (_("Parameter"), str(PARAMETERS[name])),
        (_("In force from"), since),
        (_("Value the day before"), before.normalize()),
        (_("New value"), value),
    ]


def _refund(proposal: Proposal, approver: User) -> None:
    given = proposal.arguments
    refund(_broker(proposal), given["account"], Decimal(given["amount"]), proposal.reason, approver)


def _describe_refund(proposal: Proposal) -> Details:
    given = proposal.arguments
    return [
        (_("Broker"), _broker(proposal)),
        (_("Account"), str(Book(given["account"]).label)),
        (_("Amount"), money(Decimal(given["amount"]))),
    ]


def _liquidation(proposal: Proposal) -> Liquidation:
    return Liquidation.objects.get(number=proposal.arguments["liquidation"])


def _conclude(proposal: Proposal, approver: User) -> None:
    conclude(_liquidation(proposal), proposal.reason, approver, Decimal(proposal.arguments["loss"]))


def conclusion_details(liquidation: Liquidation, loss: Decimal) -> Details:
    return [
        (_("Liquidation"), liquidation),
        (_("Defaulter"), liquidation.broker),
        (_("Loss") if loss > 0 else _("Surplus"), money(abs(loss))),
    ]


FUND_ACTIONS = {
    CHANGE_POLICY: Action(
        _("Change the fund's policy"),
        APPROVERS,
        lambda proposal, approver: change_policy(*_change(proposal), proposal.reason, approver),
        _describe_change,
    ),
    REFUND: Action(_("Refund a broker"), APPROVERS, _refund, _describe_refund),
    OPEN: Action(
        _("Open a liquidation"),
        APPROVERS,
        lambda proposal, approver: open_liquidation(_broker(proposal), proposal.reason, approver),
        lambda proposal: [(_("Defaulter"), _broker(proposal))],
    ),
    CONCLUDE: Action(
        _("Conclude a liquidation"),
        APPROVERS,
        _conclude,
        lambda proposal: conclusion_details(_liquidation(proposal), Decimal(proposal.arguments["loss"])),
    ),
}
