"""Staff say what became of a trade that the depository left in doubt."""

from datetime import date

from django.utils.translation import gettext as _

from clearing.inputs.settlements import SETTLEMENTS, Status
from clearing.interventions import business_date
from clearing.iso20022.doubts import answer_doubts, depository_doubts, troubles_of
from clearing.iso20022.meanings import FAILS, Meaning
from clearing.models import Fail, Part, SettlementReport, StatusRecord
from clearing.withdrawing import withdraw_row
from documents.problems import Refused
from market.audit import Actor
from market.books import books_locked
from market.intake import load_records
from market.models import Doubt
from matching.models import Trade
from rulebook.terms import Ending


def say_what_became(doubt: Doubt, status: str, quantity: int | None, reason: str, actor: Actor) -> None:
    """Ends the doubt with "settled", "securities_fail" or "cash_fail", and stores the row that this takes.

    `quantity` is the part that failed, or that arrived late. With none, it is all.
    Raises Refused, naming the late fact to propose, if the answer would change a closed day.
    """
    if status not in Status.values:
        raise Refused(_("A trade has settled, or its seller or its buyer has failed."))
    with books_locked():
        if not depository_doubts().open().filter(pk=doubt.pk).exists():
            raise Refused(_("This is not an open doubt about what the depository said."))
        trade, today = Trade.objects.get(pk=doubt.first_id), business_date()
        if trade.cancelled_on:
            raise Refused(_("this trade was cancelled"))
        if quantity is not None and not 0 < quantity <= trade.quantity:
            cause = _("not a whole number of securities, from 1 to the trade's %(count)d")
            raise Refused(cause % {"count": trade.quantity})
        counted = [
            each for each in troubles_of([trade])[trade.pk] if each.meaning == Meaning.REVERSED_COUNTED
        ]
        answer = SettlementReport(trade=trade, status=status, quantity=quantity, date=trade.settlement_date)
        if trade.settlement_date >= today:
            _before_the_close(answer, reason, actor)
        elif status != Status.SETTLED:
            _require_fail_on_the_books(answer, counted, today)
        elif not counted and Fail.objects.filter(trade=trade, missing__gt=0).exists():
            answer.date = today
            _store(answer, reason, actor)
        days = {answer.date, *(each.date for each in counted if each.date)}
        answer_doubts([SettlementReport(trade=trade, status=status, date=day) for day in days], actor, reason)
        # Storing a row ends the doubt in the name of the row's source.
        Doubt.objects.filter(pk=doubt.pk).update(reason=reason)
        doubt.refresh_from_db()


def _before_the_close(answer: SettlementReport, reason: str, actor: Actor) -> None:
    """The answer takes the place of the waiting rows that it contradicts."""
    trade = answer.trade
    if answer.status == Status.SETTLED and answer.quantity not in (None, trade.quantity):
        cause = _("the trade is for %(quantity)d: report the part that did not settle as a fail")
        raise Refused(cause % {"quantity": trade.quantity})
    held = list(trade.reports.all())
    failed = any(row.status in FAILS for row in held)
    for row in held:
        same = (row.quantity or trade.quantity) == (answer.quantity or trade.quantity)
        if row.status == answer.status and same and (row.status in FAILS or not failed):
            return
    for row in sorted(held, key=lambda row: row.status in FAILS):
        if answer.status in (Status.SETTLED, row.status) or not failed:
            withdraw_row(row, reason, actor)
    _store(answer, reason, actor)


def _store(answer: SettlementReport, reason: str, actor: Actor) -> None:
    trade = answer.trade
    row = {"date": answer.date, "status": str(answer.status), "quantity": answer.quantity}
    key = {"trade_id": trade.trade_id, "trade_date": trade.trade_date, "isin": trade.security.isin}
    load_records(SETTLEMENTS, [row | key], actor, name=reason or str(trade))


def _require_fail_on_the_books(answer: SettlementReport, counted: list[StatusRecord], today: date) -> None:
    """One person may only agree with what a close has counted, or with what two have since corrected."""
    trade = answer.trade
    report = trade.reports.filter(status=answer.status).exclude(trade__fail__outcome=Ending.WITHDRAWN).first()
    undone = Part.objects.filter(fail__trade=trade, ending=Ending.SETTLED, quantity__lt=0, posted_on=today)
    for reversal in counted:
        if report and reversal.date != trade.settlement_date and not undone.exists():
            cause = _("The close of %(day)s counted this delivery. Propose “Delivery reported in error”.")
            raise Refused(cause % {"day": reversal.date})
    reversed_on_time = any(reversal.date == trade.settlement_date for reversal in counted)
    if (
        report is None
        or (reversed_on_time and report.counted_on != today)
        or (answer.quantity or 0) > (report.quantity or trade.quantity)
    ):
        cause = _("The close of %(day)s counted this as settled. Propose “Fail reported late” for the trade.")
        raise Refused(cause % {"day": trade.settlement_date})
