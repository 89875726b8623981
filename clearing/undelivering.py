"""A delivery or payment that a close counted, and that the depository then reversed or had never made."""

from datetime import date

from django.utils.translation import gettext as _

from clearing.amendments import Amendment
from clearing.interventions import amending, require_nothing_waiting
from clearing.iso20022.answering import answer_if_taken_back
from clearing.models import Fail
from clearing.stages.claims import claim_for_new_cases
from documents.problems import Refused
from market.audit import Actor, audit
from rulebook.terms import Ending


def withdraw_delivery(fail: Fail, day: date, quantity: int | None, reason: str, actor: Actor) -> None:
    """What was counted as settled on `day` is missing again. With no quantity, all of it.

    A case that is still open keeps its deadlines. Any other's run from the open day, skipping no notice.
    It is for approved proposals only.
    """
    with amending() as docket:
        require_nothing_waiting([fail.trade_id])
        amendment = _Undelivering(docket, reason)
        amendment.take_up([fail.trade_id])
        fail = amendment.fails[fail.trade_id]
        if fail.outcome == Ending.WITHDRAWN:
            raise Refused(_("This fail has already been withdrawn."))
        day = docket.calendar.on_or_after(day)
        most = amendment.settled_on(fail, day)
        quantity = most if quantity is None else quantity
        if not 0 < quantity <= most:
            raise Refused(_("Counted as settled on %(day)s: %(count)d.") % {"day": day, "count": most})
        amendment.unsettle(fail, day, quantity)
        amendment.conclude()
        docket.save()
        # No close noted the coupons that fell while the case seemed to have ended.
        claim_for_new_cases(docket, docket.in_order())
        after = {"trade": str(fail.trade), "date": day, "quantity": quantity}
        audit(actor, "withdraw_delivery", fail.case, after=after, reason=reason)
        answer_if_taken_back(fail, reason, actor)


class _Undelivering(Amendment):
    def settled_on(self, fail: Fail, day: date) -> int:
        parts = [part for part in self.standing(fail) if (part.ending, part.date) == (Ending.SETTLED, day)]
        return sum(part.quantity for part in parts)

    def unsettle(self, fail: Fail, day: date, quantity: int) -> None:
        dossier = self.docket.dossiers[fail.case_id]
        if not dossier.missing:
            dossier.start_again(self.docket.day)
        self._end(fail, Ending.SETTLED, -quantity, day)
