"""The action that changes a figure of the rules."""

from datetime import date
from decimal import Decimal

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from bonnefin.approvals.action import Details
from clearing import parameters
from market.models import Proposal


def _given(proposal: Proposal) -> tuple[str, date, Decimal]:
    given = proposal.arguments
    return given["name"], date.fromisoformat(given["trades_from"]), Decimal(given["value"])


def change(proposal: Proposal, approver: User) -> None:
    parameters.change_parameter(*_given(proposal), proposal.reason, approver)


def describe(proposal: Proposal) -> Details:
    name, day, value = _given(proposal)
    return [
        (_("Figure"), parameters.title_of(name)),
        (_("New value"), parameters.shown(name, value)),
        (_("For trades dated from"), day),
    ]
