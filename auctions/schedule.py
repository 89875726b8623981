"""What time does to sales: a holiday moves them, their day passes, their validity ends."""

from datetime import date

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from auctions.instructions import instruct, replace_outdated
from auctions.models import Lot, Sale, SaleEvent
from auctions.telling import letter, record, write_to
from clearing.completeness import Blocker
from documents import formats
from market.books import books_locked, closed_through
from market.calendar import load_calendar
from market.exchange import EXCHANGE
from market.presence import any_row
from matching.models import Trade
from matching.schedule import open_day
from rulebook.auctions import first_lawful_day, friday_after, planned_day
from rulebook.calendar import Calendar

Kind = SaleEvent.Kind


def coming_sales() -> QuerySet[Sale]:
    sales = Sale.objects.filter(status__in=Sale.BEFORE_BIDDING)
    return sales.select_related("broker", "buyer", "security").order_by("number")


def follow_calendar() -> None:
    """Tells the parties of each date that is no longer the one they heard. Called again, it does nothing."""
    if not (EXCHANGE.has_auctions and any_row(Sale)):
        return
    with books_locked():
        calendar = load_calendar()
        if day := open_day(calendar):
            _undo_cancelled_awards(day)
            for sale in coming_sales():
                if sale.date_in(calendar) != sale.told_date:
                    record(sale, Kind.MOVED, day, published=sale.is_listed)
            replace_outdated(day)


def _undo_cancelled_awards(day: date) -> None:
    """A market closed after the sales were held cancels their trades, and they are held again."""
    awarded = Lot.objects.filter(status=Lot.Status.AWARDED, trade__settlement_date__gt=closed_through())
    for lot in awarded.filter(trade__cancelled_on__isnull=False).order_by("number"):
        _undo_award(lot, day)


def _undo_award(lot: Lot, day: date) -> None:
    lot.status, lot.sale.status = Lot.Status.CANCELLED, Sale.Status.ANNOUNCED
    lot.save()
    _tell_winner(record(lot.sale, Kind.CANCELLED, day, published=lot.sale.is_listed), lot)


def follow_rebooking(trade: Trade, right: Trade | None, day: date) -> None:
    """An award passes to the right trade, with new instructions. With none, the sale is held again."""
    if not (lot := Lot.objects.filter(trade=trade, status=Lot.Status.AWARDED).first()):
        return
    if right is None:
        _undo_award(lot, day)
        return
    lot.trade = right
    lot.save(update_fields=["trade"])
    instruct(lot, day)


def _tell_winner(event: SaleEvent, lot: Lot) -> None:
    assert lot.trade
    write_to(lot.trade.buyer, f"sale-event:{event.pk}", lambda: letter(event))


def open_lots() -> list[Blocker]:
    """An award that was called out but not recorded would be lost by closing the day."""
    if not any_row(Lot, status=Lot.Status.BIDDING):
        return []
    message = _("Bidding on %(reference)s is still open. Award it, or declare it unsold.")
    return [
        Blocker("open_lot", message % {"reference": formats.ltr(lot.sale.reference)})
        for lot in Lot.objects.filter(status=Lot.Status.BIDDING).select_related("sale").order_by("number")
    ]


def carry_over(day: date, calendar: Calendar) -> None:
    """In the close of `day`: the sales that were not held get their next date, if they have one."""
    for sale in coming_sales():
        due = sale.date_in(calendar)
        if due is None or due > day:
            continue
        was_listed = sale.is_listed
        if was_listed and sale.is_standing_offer:
            sale.planned_on = friday_after(day)
            record(sale, Kind.RELISTED, day)
        elif later := first_lawful_day(sale.terms, calendar.shift(day, 1), calendar):
            sale.status, sale.planned_on = Sale.Status.POSTPONED, planned_day(sale.procedure, later)
            record(sale, Kind.NOT_HELD, day, published=was_listed)
        else:
            sale.status = Sale.Status.EXPIRED
            record(sale, Kind.EXPIRED, day, published=was_listed)


def expire_offers(day: date, calendar: Calendar) -> None:
    """After the last bulletin of their validity, or after their last sale if a holiday put it later."""
    for sale in coming_sales():
        if sale.valid_until and not sale.date_in(calendar) and sale.valid_until < calendar.shift(day, 1):
            sale.status = Sale.Status.EXPIRED
            record(sale, Kind.EXPIRED, day)
