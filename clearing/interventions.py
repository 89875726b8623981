"""What staff may do to a case on the open day."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from clearing.charging import new_charge, post_charges
from clearing.dispatching import one_dispatch
from clearing.docket import Docket
from clearing.dossier import Dossier
from clearing.models import Case, CaseNote, Charge, Fail, Replacement, SettlementReport
from clearing.payments import apply_credits
from documents.problems import Refused
from market.access import ordinary_closures, standing_closures
from market.audit import Actor, audit
from market.books import books_locked
from market.exchange import CURRENCY
from market.intake import LARGEST_AMOUNT
from market.models import Broker
from matching.schedule import open_day
from rulebook.charges import Assessment
from rulebook.terms import ChargeKind, Ending, StepName


def business_date() -> date:
    """The next day to close. Raises Refused before the first trade."""
    if day := open_day():
        return day
    raise Refused(_("There is no business date until the first trade is loaded."))


@contextmanager
def amending() -> Iterator[Docket]:
    """A docket for the open day, saved on leaving. Closed days stay as they were."""
    with books_locked(), one_dispatch():
        docket = Docket(business_date(), closing=False)
        yield docket
        docket.save()
        apply_credits(docket.day)


def dossier_of(docket: Docket, case_id: int) -> Dossier:
    """Puts one case on the docket, and returns it."""
    return docket.take_up(Case.objects.filter(pk=case_id))[0]


def require_amount(amount: Decimal) -> Decimal:
    """The amount with the currency's decimals. Raises Refused unless it is a positive one."""
    if not (amount.is_finite() and 0 < amount < LARGEST_AMOUNT and CURRENCY.round(amount) == amount):
        raise Refused(
            _("An amount is above zero, with at most %(places)d decimals.") % {"places": CURRENCY.places}
        )
    return CURRENCY.round(amount)


def add_note(case: Case, text: str, actor: Actor) -> CaseNote:
    """Adds a note to the case, dated on the open day."""
    with books_locked():
        audit(actor, "add_note", case, after={"note": text})
        return CaseNote.objects.create(case=case, date=business_date(), author=actor, text=text)


def enter_buy_in_costs(case: Case, amount: Decimal, reason: str, actor: Actor) -> Charge:
    """What a buy-in cost the exchange (11.1.5). A buyer's own costs come with its replacement."""
    amount = require_amount(amount)
    with amending() as docket:
        dossier = dossier_of(docket, case.pk)
        if dossier.withdrawn or not case.steps.filter(buy_in__isnull=False).exists():
            raise Refused(_("No buy-in was announced for this case."))
        article = dossier.ladder.articles[ChargeKind.BUY_IN_COSTS]
        costs = Assessment(ChargeKind.BUY_IN_COSTS, docket.day, amount, article, f"{amount}", True)
        charge = new_charge(docket.day, dossier.case, None, costs, reason)
        charge.by_hand = True
        post_charges(docket.day, [charge], {case.pk: dossier.tariff}, docket.calendar)
        audit(actor, "enter_costs", case, after={"charge": charge.reference, "amount": amount}, reason=reason)
    return charge


def enter_buyer_loss(fail: Fail, amount: Decimal, reason: str, actor: Actor) -> Charge:
    """Charges the defaulter damages for which the rules give no formula (BRVM 2643)."""
    amount = require_amount(amount)
    with amending() as docket:
        dossier = dossier_of(docket, fail.case_id)
        fail.refresh_from_db()
        if fail.outcome == Ending.WITHDRAWN or not dossier.ladder.damages_by_hand:
            raise Refused(_("Staff cannot enter damages in this case."))
        article = dossier.ladder.articles[ChargeKind.DAMAGES]
        loss = Assessment(ChargeKind.DAMAGES, docket.day, amount, article, f"{amount}")
        charge = new_charge(docket.day, dossier.case, fail, loss, reason)
        charge.by_hand = True
        post_charges(docket.day, [charge], {fail.case_id: dossier.tariff}, docket.calendar)
        after = {"charge": charge.reference, "amount": amount, "trade": fail.trade.trade_id}
        audit(actor, "enter_damages", dossier.case, after=after, reason=reason)
    return charge


def cancel_for_default(case: Case, reason: str, actor: Actor) -> None:
    """Ends a case that has no deadlines, such as a block trade's (9.4)."""
    with amending() as docket:
        dossier = dossier_of(docket, case.pk)
        if not dossier.ladder.cancellation_article:
            raise Refused(_("This case follows its deadlines, and staff cannot cancel it."))
        if not (missing := dossier.missing):
            raise Refused(_("Nothing is missing in this case."))
        require_nothing_waiting([fail.trade_id for fail in missing])
        article = dossier.ladder.cancellation_article
        docket.record_step(dossier, StepName.CANCELLED, article, missing, facts={"reason": reason})
        for fail in missing:
            docket.end_part(fail, Ending.CANCELLED, fail.missing)
        audit(actor, "cancel_for_default", case, reason=reason)


def require_nothing_waiting(trade_ids: list[int]) -> None:
    """Raises Refused if a row about one of these trades has not been counted yet."""
    for model in (SettlementReport, Replacement):
        if model.objects.filter(trade__in=trade_ids, counted_on=None).exists():
            raise Refused(
                _("A row about this trade is waiting for the close. Withdraw it, or let it be counted first.")
            )


def reopen_access(broker: Broker, reason: str, actor: Actor) -> None:
    """Lifts every closure but a protective one, from the open day. A broker that had left is back."""
    with books_locked():
        day = business_date()
        if not ordinary_closures().filter(broker=broker).update(reopened_on=day):
            if standing_closures().filter(broker=broker).exists():
                raise Refused(_("A protective closure is lifted on its own page."))
            raise Refused(_("The access of %(broker)s is not closed.") % {"broker": broker.code})
        Broker.objects.filter(pk=broker.pk).update(left_on=None)
        after = {"access": "open", "from": day}
        audit(actor, "reopen_access", broker, before={"access": "closed"}, after=after, reason=reason)
