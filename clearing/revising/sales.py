"""Putting an offering broker's sale right.

Another quantity is another delivery against payment, so the depository is told. Another price alone moves no
securities and makes no cash: the difference is owed back, or ordered, through the bank.
"""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import partial

from django.db.models import Sum
from django.utils.translation import gettext as _

from clearing.dossier import Registry
from clearing.ledger import Ledger, posting
from clearing.letters.buy_ins import price_of
from clearing.letters.wording import money
from clearing.models import Book, BuyIn, Fill, Movement, Offer, Repayment, SaleAdjustment
from clearing.payments import pay_repayment
from clearing.payouts import pay_broker
from clearing.revising.revision import Revision, write_to
from documents import formats
from documents.problems import Refused
from market.exchange import CURRENCY
from rulebook.charges import EndedPart
from rulebook.valuation import unit_value


@dataclass(frozen=True)
class UnitWorth:
    """What one unit of a buy-in's sales is priced from, besides the price."""

    nominal: Fraction | None
    accrued: Fraction

    @classmethod
    def of(cls, registry: Registry, buy_in: BuyIn, unit: EndedPart) -> "UnitWorth":
        """The first release kept a bond's interest on the sale alone, and its nominal nowhere."""
        if unit.accrued is not None:
            return cls(unit.nominal, unit.accrued)
        first = buy_in.fills.order_by("id").first()
        nominal = registry.bonds.quoted_nominal(buy_in.security, buy_in.held_on)
        return cls(nominal, Fraction(first.accrued if first else 0))

    def amount(self, quantity: int, price: Decimal) -> Decimal:
        return CURRENCY.round(quantity * unit_value(price, self.nominal, self.accrued))


def standing_sale(buy_in: BuyIn, offer: Offer) -> Fill | None:
    """The offer's last row in that buy-in, unless it takes the sale back."""
    last = Fill.objects.filter(buy_in=buy_in, offer=offer).order_by("id").last()
    return last if last and last.quantity > 0 else None


def resell(revision: Revision, buy_in: BuyIn, offer: Offer, quantity: int, worth: UnitWorth) -> Decimal:
    """Makes the sale this quantity at the buy-in's price. Returns how much more the depository pays."""
    day, sale = revision.docket.day, standing_sale(buy_in, offer)
    rows, wanted = [], CURRENCY.zero
    if sale and sale.quantity == quantity:
        wanted = worth.amount(quantity, buy_in.price) - worth.amount(quantity, sale.sold_at)
    else:
        if sale:
            interest = {"accrued": sale.accrued, "exact_accrued": sale.exact_accrued}
            rows.append(Fill(quantity=-sale.quantity, price=sale.sold_at, amount=-sale.amount, **interest))
        if quantity:
            interest = {"accrued": CURRENCY.round(worth.accrued), "exact_accrued": worth.accrued or None}
            amount = worth.amount(quantity, buy_in.price)
            rows.append(Fill(quantity=quantity, price=buy_in.price, amount=amount, **interest))
    for row in rows:
        row.date, row.buy_in, row.offer = day, buy_in, offer
        row.save()

    posted = SaleAdjustment.objects.filter(buy_in=buy_in, offer=offer).aggregate(total=Sum("amount"))
    if difference := wanted - (posted["total"] or 0):
        SaleAdjustment.objects.create(date=day, buy_in=buy_in, offer=offer, amount=difference)
        with posting(day) as ledger:
            _settle(ledger, buy_in, offer.broker_id, difference)
    if rows or difference:
        letter = partial(
            _letter, buy_in, quantity, worth.amount(quantity, buy_in.price), bool(rows), difference
        )
        write_to(offer.broker, f"sale-{buy_in.pk}-{offer.pk}", letter)
    return sum((row.amount for row in rows), CURRENCY.zero)


def _settle(ledger: Ledger, buy_in: BuyIn, broker_id: int, difference: Decimal) -> None:
    """The treasury's stage makes a repayment or an order of what this posts."""

    def move(movement: Movement, debit: Book, credit: Book, amount: Decimal) -> None:
        ledger.move(movement, debit, credit, broker_id, amount)

    if difference < 0:
        move(Movement.REPRICED, Book.OWED_BACK, Book.EXCHANGE_INCOME, -difference)
        return
    # A broker that has yet to repay an earlier correction of this buy-in is let off, and not paid twice.
    earlier = Repayment.objects.filter(broker=broker_id, causes__contains=str(buy_in))
    if difference and (forgiven := earlier.filter(written_off__gt=0).first()):
        cause = _(
            "%(repayment)s was written off, so its broker would be paid twice. Correct the charge instead."
        )
        raise Refused(cause % {"repayment": forgiven})
    for repayment in earlier.filter(unpaid__gt=0).order_by("number"):
        amount = min(difference, repayment.unpaid)
        move(Movement.REPRICED, Book.EXCHANGE_INCOME, Book.HELD, amount)
        move(Movement.SET_OFF, Book.HELD, Book.CHARGES_CREDIT, amount)
        pay_repayment(ledger, repayment, amount)
        difference -= amount
    move(Movement.REPRICED, Book.EXCHANGE_INCOME, Book.RECEIVABLE, difference)
    pay_broker(ledger, Movement.PASSED_ON, broker_id, ledger.account(Book.EXCHANGE_CASH), difference)


def _letter(
    buy_in: BuyIn, quantity: int, amount: Decimal, instructed: bool, difference: Decimal
) -> list[str]:
    facts = {
        "isin": formats.ltr(buy_in.security.isin),
        "day": formats.long_day(buy_in.held_on),
        "quantity": formats.number(quantity),
        "price": price_of(buy_in.security, buy_in.price),
        "amount": money(amount),
        "difference": money(abs(difference)),
    }
    lines = [_("Your sale to the buy-in of %(isin)s on %(day)s is corrected") % facts]
    if quantity:
        lines.append(_("It now stands at %(quantity)s at %(price)s, for %(amount)s.") % facts)
    else:
        lines.append(_("It is taken back in full."))
    if instructed:
        lines.append(_("The portal lists the depository's instructions to cancel or amend."))
    if difference < 0:
        lines.append(_("You owe back %(difference)s of what you were paid.") % facts)
    elif difference:
        lines.append(_("%(difference)s is due to you, less what you still owe on this buy-in.") % facts)
    return lines
