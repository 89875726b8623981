"""The answer to a broker's contest. The proposal's reason is the answer that the broker reads."""

from decimal import Decimal

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from bonnefin.approvals.action import Details, money
from clearing.models import Charge
from documents.problems import Refused
from market.books import books_locked
from market.models import Proposal
from market.proposals import proposals_about, propose
from portal.contests import answer_contest, check_answer, contested
from portal.models import Contest

ANSWER_CONTEST = "answer_contest"


def propose_answer(
    contest: Contest, outcome: str, answer: str, amount: Decimal | None, actor: User
) -> Proposal:
    with books_locked():
        contest.refresh_from_db()
        check_answer(contest, outcome, amount)
        if waiting := proposals_about(contest).filter(status=Proposal.Status.PENDING).first():
            raise Refused(_("An answer, %(proposal)s, is already awaiting approval.") % {"proposal": waiting})
        arguments: dict[str, object] = {"contest": contest.number, "outcome": outcome, "amount": amount}
        arguments["charges"] = [charge.number for charge in contested(contest)]
        return propose(ANSWER_CONTEST, arguments, contest, answer, actor)


def run(proposal: Proposal, approver: User) -> None:
    contest, outcome, amount = _terms(proposal)
    standing = [charge.number for charge in contested(contest)]
    # An answer proposed by an earlier release names no charge, and is about the contest's own.
    if (
        contest.is_open
        and standing
        and standing != proposal.arguments.get("charges", [contest.charge.number])
    ):
        raise Refused(_("The charge has been worked out again since this was proposed."))
    answer_contest(contest, outcome, proposal.reason, approver, amount)


def describe(proposal: Proposal) -> Details:
    contest, outcome, amount = _terms(proposal)
    since = Charge.objects.filter(number__in=proposal.arguments.get("charges", ())).exclude(
        pk=contest.charge_id
    )
    return [
        (_("Broker"), contest.broker.code),
        (_("Charge"), contest.charge.reference),
        (_("Amount"), contest.charge.amount),
        *((_("In its place"), f"{each} · {money(each.amount)}") for each in since.order_by("number")),
        (_("The broker's reason"), contest.reason),
        (_("Outcome"), Contest.Status(outcome).label),
        *([(_("New amount"), amount)] if amount else []),
    ]


def _terms(proposal: Proposal) -> tuple[Contest, str, Decimal | None]:
    given = proposal.arguments
    amount = None if given["amount"] is None else Decimal(given["amount"])
    return Contest.objects.get(number=given["contest"]), given["outcome"], amount
