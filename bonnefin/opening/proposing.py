"""Checking a workbook, proposing it, and carrying it out once a second person has approved it."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from bonnefin import uploads
from bonnefin.approvals.action import SUPERVISORS, Action, Details
from bonnefin.models import Upload
from bonnefin.opening import summary
from bonnefin.opening.bringing import bring_forward
from bonnefin.opening.correcting import correct_opening
from bonnefin.opening.state import BRING_FORWARD, CORRECT_OPENING, workbook_proposals
from bonnefin.opening.workbook import Workbook
from documents.columns import ReadOptions
from documents.problems import Refused
from market.audit import Actor
from market.books import books_locked
from market.models import Proposal
from market.progress import Stage, reach
from market.proposals import propose

# A file among the stored uploads, and how it is read: "name", "sha256", "decimal" and "dates".
Sent = Mapping[str, Any]


def check(path: Path, name: str, options: ReadOptions) -> summary.Summary:
    """What the workbook would do, or Refused with every fault. Nothing is stored."""
    book = Workbook(path, name, options)
    reach(Stage.BOOKS)
    with books_locked():
        found = _carry_out(book, "", None)
        transaction.set_rollback(True)
    return found


def check_sent(sent: Sent) -> summary.Summary:
    return check(*_located(sent))


def propose_workbook(sent: Sent, reason: str, user: User) -> Proposal:
    """As the opening or, once there is one, as its correction. Only one waits at a time."""
    reach(Stage.BOOKS)
    with books_locked():
        if waiting := workbook_proposals().filter(status=Proposal.Status.PENDING).first():
            raise Refused(_("%(proposal)s awaits a second person's approval.") % {"proposal": waiting})
        action = CORRECT_OPENING if _last_approved() else BRING_FORWARD
        return propose(action, {"file": dict(sent), "summary": check_sent(sent)}, sent["name"], reason, user)


def _located(sent: Sent) -> tuple[Path, str, ReadOptions]:
    options = ReadOptions(decimal=sent["decimal"] or None, dates=sent["dates"] or None)
    return uploads.original(Upload(sha256=sent["sha256"])), sent["name"], options


def _last_approved() -> Proposal | None:
    return workbook_proposals().filter(status=Proposal.Status.APPROVED).last()


def _carry_out(book: Workbook, reason: str, actor: Actor) -> summary.Summary:
    reach(Stage.ROWS)
    if last := _last_approved():
        approved = Workbook(*_located(last.arguments["file"]))
        correct_opening(book, approved, reason, actor)
        return summary.of_a_correction(book, approved)
    return summary.of_the_opening(book, bring_forward(book, actor))


def _run(proposal: Proposal, approver: User) -> None:
    book = Workbook(*_located(proposal.arguments["file"]))
    if _carry_out(book, proposal.reason, approver) != proposal.arguments["summary"]:
        raise Refused(
            _("The books have moved: the file no longer makes the changes proposed. Check it again.")
        )


def _describe(proposal: Proposal) -> Details:
    day = date.fromisoformat(proposal.arguments["summary"]["day"])
    return [(_("As of"), day), ("SHA-256", proposal.arguments["file"]["sha256"])]


APPROVERS = SUPERVISORS
WORKBOOK_ACTIONS = {
    BRING_FORWARD: Action(
        gettext_lazy("Start the books from an opening workbook"),
        APPROVERS,
        _run,
        _describe,
        reads_a_file=True,
    ),
    CORRECT_OPENING: Action(
        gettext_lazy("Correct the opening workbook"), APPROVERS, _run, _describe, reads_a_file=True
    ),
}
