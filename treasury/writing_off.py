"""Giving up a hopeless debt. Whoever was to receive the money bears the loss, and no cash moves."""

from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from clearing.interventions import business_date
from clearing.ledger import links_of
from clearing.models import Book, Charge, Debt, FundCall, Movement, Repayment
from clearing.payments import book_of
from documents.problems import Refused
from fgm.accounts import FundLedger, fund_posting
from fgm.models import Holding
from fgm.night import catch_up
from fgm.recoveries import OWN_LAYERS, make_loss_final
from market.audit import Actor, audit
from market.books import books_locked, closed_through
from market.models import Broker

Owed = Charge | Repayment | FundCall | Broker


def write_off(debt: Owed, reason: str, actor: Actor) -> None:
    """All that is left of it. For approved proposals only.

    A broker stands for what it owes after liquidation.
    """
    with books_locked():
        day = business_date()
        catch_up(day)
        debt.refresh_from_db()
        if isinstance(debt, Broker):
            amount = make_loss_final(debt.pk, day)
        else:
            with fund_posting(day) as ledger:
                if isinstance(debt, Charge):
                    amount = _charge(ledger, debt)
                elif isinstance(debt, Repayment):
                    amount = _repayment(ledger, debt)
                else:
                    amount = _call(ledger, debt)
        if not amount:
            raise Refused(_("Nothing is owed on it."))
        audit(actor, "write_off", debt, before={"unpaid": amount}, after={"unpaid": 0}, reason=reason)


def _charge(ledger: FundLedger, charge: Charge) -> Decimal:
    debt = Debt.objects.filter(charge=charge, status__in=Debt.OWING).first()
    if debt is None:
        return Decimal(0)
    if debt.unpaid:
        _require_overdue(debt.due_on)
    if debt.owed_to_fund:
        _require_nothing_to_seize(ledger, debt.debtor_id)
    bearer = ledger.account(Book.RECEIVABLE if charge.payee_id else Book.EXCHANGE_RESERVE, charge.payee_id)
    links, amount = links_of(charge), debt.unpaid + debt.owed_to_fund
    ledger.post(
        Movement.WRITE_OFF, bearer, ledger.account(Book.CHARGES, debt.debtor_id), debt.unpaid, **links
    )
    ledger.move(
        Movement.WRITE_OFF,
        Book.FUND_RESERVE,
        Book.CHARGES_TO_FUND,
        debt.debtor_id,
        debt.owed_to_fund,
        **links,
    )
    Debt.objects.filter(pk=debt.pk).update(unpaid=0, owed_to_fund=0, status=Debt.Status.WRITTEN_OFF)
    return amount


def _repayment(ledger: FundLedger, repayment: Repayment) -> Decimal:
    _require_overdue(repayment.due_on)
    reserve = Book.FUND_RESERVE if repayment.to_fund else Book.EXCHANGE_RESERVE
    bearer = ledger.account(Book.RECEIVABLE if repayment.payee_id else reserve, repayment.payee_id)
    amount, owed = repayment.unpaid, ledger.account(book_of(repayment), repayment.broker_id)
    ledger.post(Movement.WRITE_OFF, bearer, owed, amount, repayment_id=repayment.pk)
    repayment.unpaid -= amount
    repayment.written_off += amount
    repayment.save()
    return amount


def _call(ledger: FundLedger, call: FundCall) -> Decimal:
    amount, broker_id = call.unpaid, call.case.defaulter_id
    if amount:
        _require_nothing_to_seize(ledger, broker_id)
    ledger.move(
        Movement.WRITE_OFF, Book.FUND_RESERVE, Book.FUND_CALL, broker_id, amount, case_id=call.case_id
    )
    call.paid = call.amount
    call.save()
    return amount


def _require_overdue(due_on: date) -> None:
    if due_on > closed_through():
        raise Refused(_("Only an overdue debt can be written off."))


def _require_nothing_to_seize(ledger: FundLedger, broker_id: int) -> None:
    deposits = any(ledger.holds(book, broker_id) for book in OWN_LAYERS.values())
    if (
        deposits
        or broker_id in ledger.liquidating
        or Holding.objects.filter(broker=broker_id, held__gt=0).exists()
    ):
        raise Refused(
            _(
                "The broker's deposits and securities bear the fund's loss first. Conclude a liquidation, "
                "then write off what it leaves."
            )
        )
