"""Approving, rejecting and withdrawing a proposal. Each is decided once, under the lock on the books."""

from collections.abc import Mapping
from typing import Any

from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import Max, Model
from django.utils import timezone
from django.utils.translation import gettext as _

from bonnefin.approvals.actions import ACTIONS
from bonnefin.approvals.effects import Effect, decisions_met, digest, watching
from bonnefin.approvals.independence import require_independent
from clearing.dispatching import one_dispatch
from clearing.models import Charge
from clearing.overruling import choosing
from documents.problems import Refused
from fgm.night import catch_up
from market.audit import audit
from market.books import books_locked
from market.models import Proposal
from market.progress import Stage, reach
from market.proposals import propose
from matching.schedule import open_day
from portal.contests import overtaken_contests
from treasury.night import order_payouts

Status = Proposal.Status
CHOICES = "by_hand"  # among a proposal's arguments


class Undecided(Refused):
    """The proposer has yet to choose. `questions` are rows of an effect's "overruled"."""

    def __init__(self, questions: list[dict[str, Any]]) -> None:
        super().__init__(_("This changes what the rules give for a charge that staff had decided by hand."))
        self.questions = questions


def may_decide(user: User, proposal: Proposal) -> bool:
    return user.pk != proposal.proposed_by_id and user.has_perm(ACTIONS[proposal.action].approvers)


def rehearse(proposal: Proposal, user: User) -> Effect:
    """What approving it now would do. Nothing is stored."""
    reach(Stage.BOOKS)
    with books_locked():
        effect = _run(proposal, user)
        transaction.set_rollback(True)
    return effect


def submit(
    action: str,
    arguments: Mapping[str, Any],
    subject: Model | str,
    reason: str,
    actor: User,
    *,
    choices: Mapping[str, str] | None = None,
) -> Proposal:
    """Proposes it, unless it could not be carried out as things stand.

    `choices` say, by reference, how each charge that staff had overruled follows it. If they are given,
    one that is missing raises Undecided. If not, those charges follow in proportion.
    """
    with books_locked():
        arguments = {**arguments, CHOICES: choices} if choices else arguments
        proposal = propose(action, arguments, subject, reason, actor)
        questions = [row for row in rehearse(proposal, actor)["overruled"] if len(row["options"]) > 1]
        if choices is not None and any(row["charge"] not in choices for row in questions):
            raise Undecided(questions)
    return proposal


def approve(proposal: Proposal, approver: User, comment: str = "", *, seen: str | None = None) -> Proposal:
    """`seen` is the digest of the effect that the approver read. Any other effect is refused."""
    reach(Stage.BOOKS)
    with books_locked():
        proposal = _still_pending(proposal)
        _require_second_person(proposal, approver)
        require_independent(proposal, approver)
        proposal.effect = _run(proposal, approver)
        if seen is not None and seen != digest(proposal.effect):
            raise Refused(_("The books have changed since you opened this page. Read the effect again."))
        _decide(proposal, Status.APPROVED, "approve", approver, comment)
    return proposal


def reject(proposal: Proposal, approver: User, comment: str) -> Proposal:
    with books_locked():
        proposal = _still_pending(proposal)
        _require_second_person(proposal, approver)
        if not comment.strip():
            raise Refused(_("Say why you reject it."))
        _decide(proposal, Status.REJECTED, "reject", approver, comment)
    return proposal


def withdraw(proposal: Proposal, proposer: User, comment: str = "") -> Proposal:
    with books_locked():
        proposal = _still_pending(proposal)
        if proposer.pk != proposal.proposed_by_id:
            raise PermissionDenied
        _decide(proposal, Status.WITHDRAWN, "withdraw_proposal", proposer, comment)
    return proposal


def _run(proposal: Proposal, approver: User) -> Effect:
    last_charge = Charge.objects.aggregate(last=Max("number", default=0))["last"]
    with (
        watching() as effect,
        one_dispatch(),
        choosing(proposal.arguments.get(CHOICES, {}), approver) as choices,
    ):
        ACTIONS[proposal.action].run(proposal, approver)
        effect |= decisions_met(choices, overtaken_contests(last_charge, approver))
        # A correction may give the fund money or securities back.
        if day := open_day():
            catch_up(day)
            order_payouts(day)
    return effect


def _still_pending(proposal: Proposal) -> Proposal:
    proposal = Proposal.objects.get(pk=proposal.pk)
    if not proposal.is_pending:
        raise Refused(_("%(proposal)s has already been decided.") % {"proposal": proposal})
    return proposal


def _require_second_person(proposal: Proposal, user: User) -> None:
    if user.pk == proposal.proposed_by_id:
        raise Refused(_("You proposed this, so a different person must decide."))
    if not may_decide(user, proposal):
        raise PermissionDenied


def _decide(proposal: Proposal, status: str, verb: str, user: User, comment: str) -> None:
    proposal.status, proposal.comment = status, comment.strip()
    proposal.decided_by, proposal.decided_at = user, timezone.now()
    proposal.save()
    before, after = {"status": Status.PENDING}, {"status": status}
    audit(user, verb, proposal, before=before, after=after, reason=proposal.comment)
    if status != Status.APPROVED and (dropped := ACTIONS[proposal.action].dropped):
        dropped(proposal, user)
