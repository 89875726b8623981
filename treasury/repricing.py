"""The late fact for a trade that settled before its price, or its bond's terms, were corrected.

The trade keeps the amount that was paid. The side that gained owes the other the difference.
"""

from decimal import Decimal
from fractions import Fraction

from django.db.models import Sum
from django.utils.translation import gettext as _

from clearing.interventions import business_date
from clearing.ledger import posting
from clearing.models import Book, Fail, Movement, Part, Repayment
from clearing.payments import apply_credits
from documents.problems import Refused
from market.audit import Actor, audit
from market.bonds import Bonds
from market.books import books_locked, closed_through
from market.exchange import CURRENCY, EXCHANGE
from matching.models import Trade
from matching.valuing import needs_valuation, valued_today
from rulebook.terms import Ending
from rulebook.valuation import unit_value
from treasury.night import order_payouts
from treasury.repayments import raise_repayment

# In these the buyer never paid the trade's price for the part.
NOT_PAID_FOR = (Ending.RESCINDED, Ending.CANCELLED, Ending.REPLACED)


def outstanding_difference(trade: Trade) -> Decimal:
    """What the buyer owes the seller by today's terms, less what has been claimed. It may be negative."""
    if trade.cancelled_on or trade.buyer_id == trade.seller_id:
        return CURRENCY.zero
    amount = _right_amount(trade)
    unpaid = Part.objects.filter(fail__trade=trade, ending__in=NOT_PAID_FOR).aggregate(
        total=Sum("quantity", default=0)
    )
    difference = CURRENCY.round(
        Fraction(amount - trade.amount) * (trade.quantity - unpaid["total"]) / trade.quantity
    )
    claimed = (
        each.amount if each.broker_id == trade.buyer_id else -each.amount for each in trade.repayments.all()
    )
    return difference - sum(claimed)


def _right_amount(trade: Trade) -> Decimal:
    # A trade and its reversal cancel out, whatever the terms.
    if hasattr(trade, "rebooking") or hasattr(trade, "reversing"):
        return trade.amount
    terms, bonds = getattr(trade, "fail", None) and trade.fail.terms, Bonds()
    if not needs_valuation(trade.security, bonds):
        return terms.amount if terms else trade.amount
    valuation = valued_today(trade.security, trade.trade_date, bonds)
    price = terms.price if terms else trade.price
    return CURRENCY.round(trade.quantity * unit_value(price, valuation.nominal, valuation.accrued))


def reprice_settled(trade: Trade, reason: str, actor: Actor) -> Repayment:
    """Claims the difference from one side, to be passed on to the other. For approved proposals only."""
    with books_locked():
        trade = Trade.objects.get(pk=trade.pk)
        if not EXCHANGE.has_charges:
            raise Refused(_("No money passes through this exchange: the two brokers settle the difference."))
        if (
            trade.settlement_date > closed_through()
            or Fail.objects.filter(trade=trade, missing__gt=0).exists()
        ):
            raise Refused(_("This trade has not settled yet."))
        if not (difference := outstanding_difference(trade)):
            raise Refused(_("The bond's terms leave no difference on this trade."))
        payer, payee = (trade.buyer, trade.seller) if difference > 0 else (trade.seller, trade.buyer)
        repayment = Repayment(
            broker=payer, payee=payee, trade=trade, amount=abs(difference), causes=str(trade)
        )
        day = business_date()
        with posting(day) as ledger:
            raise_repayment(ledger, repayment)
            owed, due = ledger.account(Book.OWED_BACK, payer.pk), ledger.account(Book.RECEIVABLE, payee.pk)
            ledger.post(Movement.REPRICED, owed, due, repayment.amount, repayment_id=repayment.pk)
        after = {"amount": repayment.amount, "payer": payer.code, "payee": payee.code}
        audit(actor, "reprice_settled", trade, after=after, reason=reason)
        apply_credits(day)
        order_payouts(day)
    return repayment
