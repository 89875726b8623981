"""Giving back what a broker paid for charges beyond what it owed."""

from decimal import Decimal

from django.utils.translation import gettext as _

from clearing.interventions import business_date, require_amount
from clearing.ledger import posting
from clearing.models import Book, Movement
from documents import formats
from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked
from market.exchange import CURRENCY
from market.models import Broker
from treasury.night import order_payouts


def refund_credit(broker: Broker, amount: Decimal, reason: str, actor: Actor) -> None:
    """Proposes an order for this much of its credit. For approved proposals only."""
    amount = require_amount(amount)
    with books_locked():
        day = business_date()
        with posting(day) as ledger:
            if amount > (credit := ledger.holds(Book.CHARGES_CREDIT, broker.pk)):
                text = _("The broker's credit is only %(amount)s.")
                raise Refused(text % {"amount": formats.money(credit, CURRENCY.code, CURRENCY.places)})
            ledger.move(Movement.REFUND, Book.CHARGES_CREDIT, Book.EXCHANGE_CASH, broker.pk, amount)
        audit(actor, "refund_credit", broker, after={"amount": amount}, reason=reason)
        order_payouts(day)
