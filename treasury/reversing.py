"""Reversing a payment that was entered in error, or that the bank took back."""

from django.utils.translation import gettext as _

from clearing.interventions import business_date
from clearing.ledger import posting
from clearing.models import Book, Movement, Payment
from clearing.payments import ROUTES, apply_credits
from clearing.payouts import OWED_BACK
from clearing.unpaying import unpay
from documents.problems import Refused
from fgm.calls import reopen_shares
from fgm.night import catch_up
from market.audit import Actor, audit
from market.books import books_locked
from treasury.night import order_payouts


def reverse_payment(payment: Payment, reason: str, actor: Actor) -> None:
    """What it had paid is owed again from the open day. For approved proposals only.

    If some of it has been refunded, the refund's order shrinks, or else the broker owes it back.
    """
    with books_locked():
        payment.refresh_from_db()
        if payment.reversed_on:
            raise Refused(_("This payment has already been reversed."))
        if not payment.counted_on:
            raise Refused(_("No close has counted this payment yet: withdraw it instead."))
        day = business_date()
        payment.reversed_on = day
        payment.save(update_fields=["reversed_on"])
        cash, book = ROUTES[payment.purpose]
        pk, links = payment.broker_id, {"payment_id": payment.pk}
        with posting(day) as ledger:
            still_owed = ledger.owes(book, pk)
            ledger.move(Movement.PAYMENT, book, cash, pk, payment.amount, **links, is_reversal=True)
            if book == Book.EXCEPTIONAL:
                still_owed += reopen_shares(pk, ledger.owes(book, pk) - still_owed, day)
            elif book in (Book.CHARGES_CREDIT, Book.FUND_CALL_CREDIT):
                unpay(ledger, payment, ledger.account(book, pk))
            gone = ledger.owes(book, pk) - still_owed
            ledger.move(Movement.TAKEN_BACK, OWED_BACK[cash], book, pk, gone, **links)
        audit(
            actor,
            "reverse_payment",
            payment,
            before={"amount": payment.amount},
            after={"amount": 0},
            reason=reason,
        )
        apply_credits(day)
        catch_up(day)
        order_payouts(day)
