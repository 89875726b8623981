"""Contesting a charge, and the exchange's answer."""

from decimal import Decimal

from django.conf import settings
from django.utils import translation
from django.utils.translation import gettext as _

from clearing.corrections import correct_charge, waive_charge
from clearing.interventions import business_date
from clearing.models import Charge
from clearing.restating import in_place_of, standing_charges
from documents import formats
from documents.problems import Refused
from market import bulk
from market.audit import Actor, audit
from market.books import books_locked
from market.models import Broker
from market.outbox import queue_mail
from portal import scope
from portal.models import Contest
from portal.problems import Conflict

LONGEST_REASON = 2000
Status = Contest.Status


def contest_charge(broker: Broker, charge: Charge, reason: str, actor: Actor) -> tuple[Contest, bool]:
    """The contest, and whether it is new: the same reason again gives the one already made."""
    reason = _text(reason)
    with books_locked():
        if not scope.charges_of(broker).filter(pk=charge.pk).exists():
            raise Refused(_("You can contest only a charge that you owe or are owed."))
        if earlier := scope.contests_of(broker).filter(charge=charge).first():
            if earlier.reason == reason:
                return earlier, False
            raise Conflict(_("You already contested this charge, in %(contest)s.") % {"contest": earlier})
        if not stands(charge):
            raise Conflict(_("Charge %(charge)s is a reversal, or has been reversed.") % {"charge": charge})
        if charge.amount < 0:
            raise Conflict(
                _("%(charge)s is a credit to you, so it cannot be contested.") % {"charge": charge}
            )
        contest = Contest(charge=charge, broker=broker, reason=reason, date=business_date(), made_by=actor)
        bulk.give_numbers([contest])
        contest.save()
        audit(actor, "contest_charge", contest, after={"charge": charge.reference}, reason=reason)
    return contest, True


def answer_contest(
    contest: Contest, outcome: str, answer: str, actor: Actor, amount: Decimal | None = None
) -> Contest:
    """For approved proposals only. `amount` is that of a corrected charge."""
    answer = _text(answer)
    with books_locked():
        contest = Contest.objects.select_related("charge", "broker").get(pk=contest.pk)
        check_answer(contest, outcome, amount)
        # The charge's other party reads this, and must not read the answer.
        with translation.override(settings.OFFICIAL_LANGUAGE):
            ground = _("Answer to contest %(contest)s") % {"contest": contest}
        for charge in contested(contest):
            if amount is not None:
                contest.new_charge = correct_charge(charge, amount, ground, actor)
            elif outcome == Status.WAIVED:
                waive_charge(charge, ground, actor)
        contest.status, contest.answer, contest.answered_on = outcome, answer, business_date()
        contest.save()
        before, after = {"status": Status.OPEN}, {"status": outcome}
        audit(actor, "answer_contest", contest, before=before, after=after, reason=answer)
        _tell(contest)
    return contest


def check_answer(contest: Contest, outcome: str, amount: Decimal | None) -> None:
    if not contest.is_open:
        raise Refused(_("%(contest)s has already been answered.") % {"contest": contest})
    if outcome not in (Status.WAIVED, Status.CORRECTED, Status.REJECTED):
        raise Refused(_("A contest is rejected, or its charge is waived or corrected."))
    if (outcome == Status.CORRECTED) != (amount is not None):
        raise Refused(_("Give a new amount if the charge is corrected, and only then."))
    if amount is None:
        return
    if not (charges := contested(contest)):
        raise Refused(
            _("Charge %(charge)s is a reversal, or has been reversed.") % {"charge": contest.charge}
        )
    if len(charges) > 1:
        cause = _("A later fact has made several charges of this one: %(charges)s. Correct each on its page.")
        raise Refused(cause % {"charges": ", ".join(map(str, charges))})
    if amount == charges[0].amount:
        raise Refused(_("The charge is already for this amount."))


def contested(contest: Contest) -> list[Charge]:
    """What an answer bears on: the charge, or those that later facts have put in its place."""
    return [charge for charge in in_place_of(contest.charge) if charge.amount > 0]


def overtaken_contests(after_number: int, actor: Actor) -> list[Contest]:
    """Those whose charge, as it last stood, later facts have reversed since the charge of that number.

    One that is open, and has nothing left to bear on, is answered.
    """
    reversals = Charge.objects.filter(number__gt=after_number, reverses__isnull=False, by_hand=False)
    touched = set(reversals.values_list("case", "fail", "kind"))
    near = Contest.objects.filter(charge__case__in=reversals.values("case"), charge__reversal__isnull=False)
    found = []
    for contest in near.select_related("charge", "broker").order_by("number"):
        charge = contest.charge
        if (charge.case_id, charge.fail_id, charge.kind) not in touched:
            continue
        if in_place_of(charge, after_number) == in_place_of(charge):
            continue
        if contest.is_open and not contested(contest):
            with translation.override(contest.broker.language):
                answer = _("A fact that came to light since has reversed this charge in full.")
            contest = answer_contest(contest, Status.WAIVED, answer, actor)
        found.append(contest)
    return found


def stands(charge: Charge) -> bool:
    return standing_charges().filter(pk=charge.pk).exists()


def _text(text: str) -> str:
    text = text.replace("\r\n", "\n").strip()
    if not text:
        raise Refused(_("Give a reason."))
    if len(text) > LONGEST_REASON:
        raise Refused(_("A reason is at most %(count)d characters.") % {"count": LONGEST_REASON})
    # PostgreSQL cannot store these.
    if any(each == "\0" or "\ud800" <= each <= "\udfff" for each in text):
        raise Refused(_("The reason holds a character that is not text."))
    return text


def _tell(contest: Contest) -> None:
    with translation.override(contest.broker.language):
        facts = {"contest": formats.ltr(contest), "charge": formats.ltr(contest.charge)}
        subject = _("Answer to your contest %(contest)s of charge %(charge)s") % facts
        closing = _("The outcome is on your penalties statement of %(day)s.") % {
            "day": formats.day(business_date())
        }
        body = "\n\n".join([subject, contest.get_status_display(), contest.answer, closing])
    queue_mail(key=f"contest:{contest.number}", to=contest.broker.email, subject=subject, body=body)
