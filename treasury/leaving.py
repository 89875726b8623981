"""Winding up a broker that leaves the market."""

from decimal import Decimal

from django.db.models import Q
from django.utils.translation import gettext as _

from clearing.interventions import business_date
from clearing.models import Book, Case, Movement, Offer, Payment
from documents import formats
from documents.problems import Refused
from fgm.accounts import FundLedger, as_it_stands
from fgm.calls import at_the_desk
from fgm.deposits import return_deposits
from fgm.models import Refund
from fgm.night import catch_up
from market.audit import Actor, audit
from market.books import books_locked, closed_through
from market.exchange import CURRENCY, EXCHANGE
from market.models import AccessClosure, Broker
from matching.models import Trade
from rulebook.calendar import ONE_DAY
from rulebook.version import NO_ARTICLE
from treasury.models import PaymentOrder
from treasury.night import order_payouts
from treasury.set_off import debts_of, held_for


def obstacles(broker: Broker) -> list[str]:
    """Why it cannot be wound up yet."""
    if broker.left_on:
        return [_("This broker has already left.")]
    closed, ledger = closed_through(), as_it_stands()
    live = Case.objects.filter(Q(ended_on=None) | Q(next_deadline__isnull=False))
    deposits = sum((ledger.holds(book, broker.pk) for book in Refund.SOURCES), CURRENCY.zero)
    short = _short(ledger, broker, deposits)
    checks = (
        (
            live.filter(Q(defaulter=broker) | Q(fails__counterparty=broker, fails__missing__gt=0)).exists(),
            _("It is a party to an open case."),
        ),
        (
            Trade.objects.standing().of(broker).filter(settlement_date__gt=closed).exists(),
            _("It has trades that have not settled."),
        ),
        (
            any(model.objects.filter(broker=broker, counted_on=None).exists() for model in (Payment, Offer)),
            _("A payment or an offer of its own is waiting for the close."),
        ),
        (broker.pk in ledger.liquidating, _("Its liquidation is still open.")),
        (
            short > 0,
            _("It owes %(amount)s more than is due to it. That must be paid or written off first.")
            % {"amount": formats.money(short, CURRENCY.code, CURRENCY.places)},
        ),
        (deposits > max(ledger.cash, CURRENCY.zero), _("The fund does not have the cash for this refund.")),
    )
    return [text for holds, text in checks if holds]


def _short(ledger: FundLedger, broker: Broker, deposits: Decimal) -> Decimal:
    owing = debts_of(ledger, [broker.pk], closed_through(), broker.pk)[broker.pk]
    unsent = sum(order.amount for order in broker.payment_orders.filter(status__in=PaymentOrder.UNSENT))
    due_to_it = deposits + unsent + held_for(ledger, broker.pk) + ledger.holds(Book.CHARGES_CREDIT, broker.pk)
    return owing.total + owing.only_held - due_to_it


def wind_up(broker: Broker, reason: str, actor: Actor) -> None:
    """Closes its access, sets its debts off and orders the rest paid back. For approved proposals only."""
    with books_locked():
        day = business_date()
        catch_up(day)
        order_payouts(day)
        broker.refresh_from_db()
        if found := obstacles(broker):
            raise Refused(" ".join(found))
        broker.left_on = day
        broker.save(update_fields=["left_on"])
        # It has no case, and it holds from this very session.
        AccessClosure.objects.create(
            broker=broker, closed_on=day - ONE_DAY, bars_floor=True, article=NO_ARTICLE, case_number=0
        )
        with at_the_desk(day) as desk:
            credit = desk.ledger.holds(Book.CHARGES_CREDIT, broker.pk)
            desk.ledger.move(Movement.REFUND, Book.CHARGES_CREDIT, Book.EXCHANGE_CASH, broker.pk, credit)
            returned = return_deposits(desk, broker.pk, reason) if EXCHANGE.has_fund else CURRENCY.zero
        order_payouts(day, leaving=broker.pk)
        audit(actor, "wind_up", broker, after={"date": day, "amount": returned + credit}, reason=reason)
