"""The late fact that takes back a counted delivery or payment."""

from datetime import date

from django.contrib.auth.models import User
from django.utils.translation import gettext_lazy as _

from bonnefin.approvals.action import Action
from bonnefin.approvals.corrections import describe_trade
from clearing.models import Fail
from clearing.undelivering import withdraw_delivery
from market.models import Proposal


def _run(proposal: Proposal, approver: User) -> None:
    given = proposal.arguments
    fail, day = Fail.objects.get(trade=given["trade"]), date.fromisoformat(given["date"])
    withdraw_delivery(fail, day, given["quantity"], proposal.reason, approver)


WITHDRAW_DELIVERY = Action(_("Delivery reported in error"), "market.approve_correction", _run, describe_trade)
