"""Taking into the books what a bank account opened with."""

from decimal import Decimal

from django.contrib.auth.models import User
from django.utils.translation import gettext_lazy as _

from bonnefin.approvals.action import Action, Details
from documents import formats
from market.exchange import CURRENCY
from market.models import Proposal
from treasury.models import House
from treasury.reconciliation import post_opening

APPROVE_OPENING = "approve_opening"


def _post(proposal: Proposal, approver: User) -> None:
    given = proposal.arguments
    post_opening(given["house"], Decimal(given["amount"]), proposal.reason, approver)


def opening_details(house: str, amount: Decimal) -> Details:
    return [
        (_("Account"), str(House(house).label)),
        (_("Opening difference"), formats.money(amount, CURRENCY.code, CURRENCY.places)),
    ]


OPENING_ACTIONS = {
    APPROVE_OPENING: Action(
        _("Accept an opening difference"),
        "market.approve_correction",
        _post,
        lambda proposal: opening_details(proposal.arguments["house"], Decimal(proposal.arguments["amount"])),
    )
}
