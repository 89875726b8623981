"""The floor: brokers bid aloud, and the supervisor records the bids and the award (OM 2)."""

from datetime import date, datetime
from decimal import Decimal

from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from auctions.filing import too_large
from auctions.instructions import instruct
from auctions.models import Bid, Lot, Sale, SaleEvent
from auctions.telling import record
from clearing.interventions import business_date
from documents import formats
from documents.problems import Refused
from market.access import standing_closures
from market.audit import Actor, audit
from market.books import books_locked
from market.bulk import give_numbers
from market.calendar import load_calendar
from market.intake import load_records
from market.models import Broker
from matching.intake import TRADES
from matching.models import Trade
from rulebook.auctions import friday_after
from rulebook.terms import Venue


def programme(day: date) -> list[tuple[Sale, Lot | None]]:
    """The day's sales in the order that they were filed, each with its lot once it has been called."""
    calendar = load_calendar()
    called = Lot.objects.filter(Q(date=day) | Q(status=Lot.Status.BIDDING)).exclude(
        status=Lot.Status.CANCELLED
    )
    lots = {lot.sale_id: lot for lot in called.select_related("trade__buyer").order_by("id")}
    sales = Sale.objects.filter(Q(status=Sale.Status.ANNOUNCED) | Q(pk__in=lots))
    return [
        (sale, lots.get(sale.pk))
        for sale in sales.select_related("broker", "buyer", "security").order_by("number")
        if sale.pk in lots or sale.date_in(calendar) == day
    ]


def open_bidding(sale: Sale, actor: Actor, *, bailiff_present: bool = False) -> Lot:
    """From here on the broker cannot withdraw (OM 1.6)."""
    with books_locked():
        sale, day = Sale.objects.get(pk=sale.pk), business_date()
        if lot := sale.lots.filter(status=Lot.Status.BIDDING).first():
            return lot
        if not sale.open_to_bids:
            raise Refused(_("This control block is kept out of the bidding (OM 2.4)."))
        if sale.is_judicial and not bailiff_present:
            raise Refused(_("A judicial sale is held only with the bailiff present (OM 2.2)."))
        lot = _call(sale, day, actor)
        audit(actor, "open_bidding", lot, after={"sale": sale.reference, "bailiff_present": sale.bailiff})
    return lot


def _call(sale: Sale, day: date, actor: Actor) -> Lot:
    if sale.status != Sale.Status.ANNOUNCED or sale.date_in(load_calendar()) != day:
        raise Refused(
            _("%(reference)s is not announced for %(day)s.")
            % {"reference": formats.ltr(sale.reference), "day": formats.day(day)}
        )
    if standing_closures().filter(broker=sale.broker, bars_floor=True).exists():
        raise Refused(
            _("The selling broker, %(broker)s, is barred from the floor.") % {"broker": sale.broker}
        )
    lot = Lot(sale=sale, date=day, supervisor=actor, status=Lot.Status.BIDDING)
    give_numbers([lot])
    lot.save()
    sale.status = Sale.Status.BIDDING
    sale.save(update_fields=["status"])
    return lot


def _open(lot: Lot) -> Lot:
    lot = Lot.objects.select_related("sale__security").get(pk=lot.pk)
    if lot.status != Lot.Status.BIDDING:
        raise Refused(_("Bidding on this lot has ended."))
    return lot


def _require_access(broker: Broker) -> None:
    if standing_closures().filter(broker=broker, bars_floor=True).exists():
        raise Refused(_("%(broker)s is barred from the floor, so it cannot bid.") % {"broker": broker.code})


def access_warnings(sale: Sale, lot: Lot | None) -> list[str]:
    """Of the seller and the bidders whose access is closed in a way that does not bar them from the floor."""
    concerned = {
        sale.broker_id,
        *(lot.bids.filter(struck=False).values_list("broker", flat=True) if lot else ()),
    }
    if not sale.open_to_bids and sale.buyer_id:
        concerned.add(sale.buyer_id)
    closures = standing_closures().filter(broker__in=concerned).select_related("broker").order_by("id")
    barred = {closure.broker_id for closure in closures if closure.bars_floor}
    warned = {closure.broker.code for closure in closures if closure.broker_id not in barred}
    warning = _("The access of %(broker)s to the trading system is closed. It may still use the floor.")
    return [warning % {"broker": formats.isolate(code)} for code in sorted(warned)]


def record_bid(lot: Lot, broker: Broker, price: Decimal, actor: Actor, at: datetime | None = None) -> Bid:
    with books_locked():
        lot = _open(lot)
        sale, best = lot.sale, lot.best_bid
        _require_access(broker)
        if price < sale.minimum_price:
            raise Refused(
                _("A bid cannot be below the minimum price, %(price)s.")
                % {"price": formats.number(sale.minimum_price)}
            )
        if best and price <= best.price:
            raise Refused(
                _("A bid must be above the last one, %(price)s.") % {"price": formats.number(best.price)}
            )
        if too_large(sale.quantity, price, sale.security):
            raise Refused(_("quantity × price is too large an amount"))
        bid = lot.bids.create(broker=broker, price=price, at=at or timezone.now())
        audit(actor, "record_bid", lot, after={"broker": broker.code, "price": price})
    return bid


def _require_best(lot: Lot, bid: Bid) -> None:
    """The supervisor acts on the bid that the screen showed, which may be out of date."""
    if lot.best_bid != bid:
        raise Refused(_("That is no longer the last bid. Check the bids, then try again."))


def strike_bid(bid: Bid, actor: Actor) -> None:
    """For a slip of the keyboard. The bid stays on the record, struck out."""
    with books_locked():
        lot = _open(bid.lot)
        _require_best(lot, bid)
        lot.bids.filter(pk=bid.pk).update(struck=True)
        audit(actor, "strike_bid", lot, before={"broker": bid.broker.code, "price": bid.price})


def award(bid: Bid, actor: Actor, at: datetime | None = None) -> Lot:
    """Asked again for the same bid, it gives the same lot and makes nothing more."""
    with books_locked():
        lot = Lot.objects.get(pk=bid.lot_id)
        _require_best(lot, bid)
        if lot.status == Lot.Status.AWARDED:
            return lot
        return _sell(_open(lot), bid.broker, bid.price, actor, at)


def execute_block(sale: Sale, actor: Actor, at: datetime | None = None) -> Lot:
    """A control block goes to its buyer at its price, with no bids (OM 2.4), and only once."""
    with books_locked():
        sale = Sale.objects.get(pk=sale.pk)
        if sale.open_to_bids or sale.buyer is None:
            raise Refused(_("This sale is open to bids."))
        if lot := sale.lots.filter(status=Lot.Status.AWARDED).first():
            return lot
        return _sell(_call(sale, business_date(), actor), sale.buyer, sale.minimum_price, actor, at)


def _sell(lot: Lot, buyer: Broker, price: Decimal, actor: Actor, at: datetime | None) -> Lot:
    sale, day = lot.sale, business_date()
    assert sale.security
    _require_access(buyer)
    row = {
        "trade_id": lot.reference,
        "trade_date": day,
        "time": timezone.localtime(at).time().replace(microsecond=0),
        "isin": sale.security.isin,
        "buyer": buyer.code,
        "seller": sale.broker.code,
        "quantity": sale.quantity,
        "price": price,
        "venue": Venue.OFF_MARKET.value,
    }
    load_records(TRADES, [row], actor, name=lot.reference)
    lot.trade = Trade.objects.get(trade_id=lot.reference, trade_date=day, security=sale.security)
    lot.status, lot.date = Lot.Status.AWARDED, day
    lot.save()
    sale.status = Sale.Status.AWARDED
    record(sale, SaleEvent.Kind.AWARDED, day, tell=False)
    instruct(lot, day)
    audit(actor, "award_lot", lot, after={"sale": sale.reference, "buyer": buyer.code, "price": price})
    return lot


def declare_unsold(lot: Lot, actor: Actor) -> Lot:
    with books_locked():
        if unsold := Lot.objects.filter(pk=lot.pk, status=Lot.Status.UNSOLD).first():
            return unsold
        lot, day = _open(lot), business_date()
        if lot.best_bid:
            raise Refused(_("This lot has a bid. Award it, or strike the bid out first."))
        lot.status, lot.date = Lot.Status.UNSOLD, day
        lot.save()
        sale = lot.sale
        if sale.is_standing_offer:
            sale.status, sale.planned_on = Sale.Status.ANNOUNCED, friday_after(day)
            record(sale, SaleEvent.Kind.RELISTED, day)
        else:
            sale.status = Sale.Status.UNSOLD
            record(sale, SaleEvent.Kind.UNSOLD, day)
        audit(actor, "declare_unsold", lot, after={"sale": sale.reference})
    return lot
