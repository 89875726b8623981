"""What a correction took back: an unsent order shrinks, and the payee is told that it owes the rest."""

from collections.abc import Iterable
from decimal import Decimal

from django.db.models import Sum
from django.utils import translation
from django.utils.translation import gettext as _

from clearing.dispatching import draft
from clearing.ledger import Ledger
from clearing.letters.plain import as_text
from clearing.models import Book, Debt, Movement, Repayment, SaleAdjustment, Transfer
from clearing.payouts import not_yet_claimed
from market import bulk
from market.calendar import load_calendar
from market.exchange import CURRENCY
from market.outbox import queue_mail
from market.rules import load_rules
from treasury.models import House
from treasury.models.houses import CASH, HELD, OWED_BACK
from treasury.order_book import OrderBook
from treasury.repayment_letter import repayment_letter


def claim_back(book: OrderBook, ledger: Ledger) -> None:
    """Deals with everything taken back since the last time, and forgets it."""
    for (house, broker_id), transfers in sorted(book.taken_back.items()):
        left = not_yet_claimed(ledger, OWED_BACK[house], broker_id)
        held = min(left, ledger.holds(HELD[house], broker_id))
        ledger.move(Movement.SET_OFF, HELD[house], OWED_BACK[house], broker_id, held)
        left -= held
        for transfer in transfers:
            left -= _shrink(book, ledger, house, broker_id, transfer, min(left, transfer.amount))
        if left:
            causes = ", ".join(dict.fromkeys(_causes(transfers)))
            raise_repayment(
                ledger,
                Repayment(broker_id=broker_id, to_fund=house == House.FUND, amount=left, causes=causes),
            )
    book.taken_back.clear()


def _shrink(
    book: OrderBook, ledger: Ledger, house: str, broker_id: int, taken: Transfer, most: Decimal
) -> Decimal:
    """Returns how much of it was still in an order. Money that was held has lost its trade, and fits any."""
    left, links = most, {"case_id": taken.case_id, "fail_id": taken.fail_id, "charge_id": taken.charge_id}
    for each in book.unsent(broker_id) if taken.movement != Movement.ADVANCE else ():
        order = each.order
        fits = order.amount if order.reason == order.Reason.HELD else each.standing_for(taken)
        if order.payer == house and (amount := min(left, fits)) > 0:
            left -= amount
            each.add(book.day, Movement.ORDER_REDUCED, -amount, **links)
            ledger.move(Movement.ORDER_REDUCED, CASH[house], OWED_BACK[house], broker_id, amount, **links)
    return most - left


def _causes(transfers: Iterable[Transfer]) -> Iterable[str]:
    for transfer in transfers:
        charge = transfer.charge and (transfer.charge.reverses or transfer.charge)
        if cause := charge or transfer.case or transfer.payment or transfer.repayment:
            yield str(cause)
        else:
            same = {"date": transfer.date, "offer__broker": transfer.debit.broker_id}
            for adjustment in SaleAdjustment.objects.filter(amount=-transfer.amount, **same).order_by("id"):
                yield str(adjustment.buy_in)


def raise_repayment(ledger: Ledger, repayment: Repayment) -> None:
    """Numbers, dates and stores a repayment that the ledger already shows, and queues its notice."""
    repayment.date, repayment.unpaid = ledger.day, repayment.amount
    repayment.due_on = load_calendar().shift(ledger.day, load_rules().on(ledger.day).charge_due_days)
    broker = repayment.broker
    repayment.dispatch = draft(
        ledger.day,
        [broker],
        due_on=repayment.due_on.isoformat(),
        version=load_rules().on(ledger.day).name,
        credit=str(min(repayment.amount, _spare_credit(ledger, broker.pk))),
    )
    repayment.dispatch.save()
    bulk.give_numbers([repayment])
    repayment.save()
    with translation.override(broker.language):
        body = as_text(repayment_letter(repayment, broker.name))
        subject = _("Notice of repayment %(repayment)s") % {"repayment": repayment.reference}
        queue_mail(key=f"repayment:{repayment.number}", to=broker.email, subject=subject, body=body)


def _spare_credit(ledger: Ledger, broker_id: int) -> Decimal:
    """The broker's credit beyond its older debts, which will go to a new repayment by that night."""
    if credit := ledger.holds(Book.CHARGES_CREDIT, broker_id):
        debts = Debt.objects.filter(debtor=broker_id, status__in=Debt.OWING)
        repayments = Repayment.objects.filter(broker=broker_id, unpaid__gt=0)
        older = debts.aggregate(Sum("unpaid"), Sum("owed_to_fund")), repayments.aggregate(Sum("unpaid"))
        credit -= sum(amount or 0 for sums in older for amount in sums.values())
    return max(credit, CURRENCY.zero)
