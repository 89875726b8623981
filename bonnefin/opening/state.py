"""How far the opening workbook has got."""

from dataclasses import dataclass
from datetime import date

from django.db import models
from django.utils.translation import pgettext_lazy

from market.books import last_closed_day
from market.brought_forward import opening_day
from market.models import Proposal

# Each is both a proposal's action and the audit log's.
BRING_FORWARD, CORRECT_OPENING = "bring_forward", "correct_opening"


class State(models.TextChoices):
    TO_DO = "to_do", pgettext_lazy("opening workbook", "Not yet proposed")
    PROPOSED = "proposed", pgettext_lazy("opening workbook", "Awaiting approval")
    APPROVED = "approved", pgettext_lazy("opening workbook", "Approved")
    TOO_LATE = "too_late", pgettext_lazy("opening workbook", "The books began without one")


@dataclass(frozen=True)
class Opening:
    state: State
    proposal: Proposal | None = None
    day: date | None = None


def opening_state() -> Opening:
    proposals = Proposal.objects.filter(action=BRING_FORWARD)
    if day := opening_day():
        return Opening(State.APPROVED, proposals.filter(status=Proposal.Status.APPROVED).first(), day)
    if last_closed_day():
        return Opening(State.TOO_LATE)
    if proposal := proposals.filter(status=Proposal.Status.PENDING).first():
        return Opening(State.PROPOSED, proposal, date.fromisoformat(proposal.arguments["summary"]["day"]))
    return Opening(State.TO_DO)


def workbook_proposals() -> models.QuerySet[Proposal]:
    """Of the opening and of its corrections, oldest first."""
    return Proposal.objects.filter(action__in=(BRING_FORWARD, CORRECT_OPENING)).order_by("id")
