"""Staff say what became of a trade that the depository left in doubt."""

from collections import Counter
from datetime import date

from django.utils.translation import gettext as _

from clearing.inputs.settlements import SETTLEMENTS, Status
from clearing.interventions import business_date
from clearing.iso20022.doubts import answer_doubts, depository_doubts, troubles_of
from clearing.iso20022.meanings import FAILS, Meaning
from clearing.models import Fail, Part, Payment, SettlementReport
from clearing.withdrawing import withdraw_row
from documents.problems import Refused
from market.audit import Actor
from market.books import books_locked, closed_through
from market.calendar import load_calendar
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
        counted = _counted_reversals(trade)
        answer = SettlementReport(trade=trade, status=status, quantity=quantity, date=trade.settlement_date)
        if trade.settlement_date >= today:
            _before_the_close(answer, reason, actor)
        elif status != Status.SETTLED:
            _require_fail_on_the_books(answer, counted)
        elif not counted and Fail.objects.filter(trade=trade, missing__gt=0).exists():
            answer.date = today
            _store(answer, reason, actor)
        days = {answer.date, *counted}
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


def _counted_reversals(trade: Trade) -> dict[date, int]:
    """How much the depository has reversed of what closes counted, by the day on which it had settled."""
    quantities: Counter[date] = Counter()
    for trouble in troubles_of([trade])[trade.pk]:
        if trouble.meaning == Meaning.REVERSED_COUNTED and trouble.date:
            quantities[trouble.date] += trouble.quantity or 0
    return quantities


def _taken_back(trade: Trade, day: date, quantity: int) -> bool:
    """Whether late facts have taken back this much of what had counted as settled that day."""
    parts = Part.objects.filter(fail__trade=trade, ending=Ending.SETTLED, quantity__lt=0)
    undone = -sum(parts.filter(date=load_calendar().on_or_after(day)).values_list("quantity", flat=True))
    repaid = Payment.objects.filter(report__trade=trade, report__date=day).exclude(reversed_on=None)
    undone += sum(payment.quantity or 0 for payment in repaid)
    if day == trade.settlement_date:
        reported_late = trade.reports.filter(status__in=FAILS, counted_on__gt=closed_through())
        undone += max((report.quantity or trade.quantity for report in reported_late), default=0)
    return undone >= quantity


def answer_if_taken_back(fail: Fail, reason: str, actor: Actor) -> None:
    """Ends the doubt about a reversal once late facts have taken back all that it reversed."""
    trade, status = fail.trade, f"{fail.case.side}_fail"
    days = [day for day, quantity in _counted_reversals(trade).items() if _taken_back(trade, day, quantity)]
    answer_doubts([SettlementReport(trade=trade, status=status, date=day) for day in days], actor, reason)


def _require_fail_on_the_books(answer: SettlementReport, counted: dict[date, int]) -> None:
    """One person may only agree with what a close has counted, or with what two have since corrected."""
    trade = answer.trade
    fails = trade.reports.filter(status__in=FAILS).exclude(trade__fail__outcome=Ending.WITHDRAWN)
    due = trade.settlement_date
    on_time_part = due in counted and not _taken_back(trade, due, counted[due])
    if (on_time_part or not fails.exists()) and Fail.objects.filter(trade=trade).exists():
        cause = _(
            "This trade's fail has been counted, and cannot grow or be reported again. Have the depository "
            "settle that part again, then say that it settled."
        )
        raise Refused(cause)
    if not fails.exists():
        cause = _("The close of %(day)s counted this as settled. Propose “Fail reported late” for the trade.")
        raise Refused(cause % {"day": due})
    if not fails.filter(status=answer.status).exists():
        raise Refused(_("A close has counted this trade as the other side's fail."))
    for day, quantity in counted.items():
        if not _taken_back(trade, day, quantity):
            cause = _("The close of %(day)s counted this delivery. Propose “Delivery reported in error”.")
            raise Refused(cause % {"day": day})
