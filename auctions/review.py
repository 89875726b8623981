"""What the exchange decides about a request: announce it, postpone it or refuse it (OM 1.4, 1.7, 2.4)."""

from datetime import date

from django.utils.translation import gettext as _

from auctions.dates import why_not
from auctions.filing import before_bidding
from auctions.models import Sale, SaleEvent
from auctions.securities import security_for
from auctions.telling import record
from clearing.interventions import business_date
from documents import formats
from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked
from market.calendar import load_calendar
from market.models import Security
from rulebook.auctions import (
    Obstacle,
    Procedure,
    first_lawful_day,
    has_had_publicity,
    obstacle,
    planned_day,
    sale_day,
)


def why_not_announce(sale: Sale) -> str | None:
    """The request was filed in time by the calendar of that day, and a holiday since does not undo that."""
    today, calendar = business_date(), load_calendar()
    day = sale_day(sale.planned_on, calendar)
    in_time = day >= today and has_had_publicity(sale.procedure, today, day, calendar, sale.terms.rules)
    if in_time and obstacle(sale.terms, day, today, calendar) != Obstacle.AFTER_VALIDITY:
        return None
    return why_not(sale.terms, day, today, calendar)


def announce(
    sale: Sale, actor: Actor, *, security: Security | None = None, open_to_bids: bool = False
) -> Sale:
    """`security` says which one with no ISIN is meant; `open_to_bids` puts a control block to the floor."""
    with books_locked():
        sale = before_bidding(sale)
        if sale.status == Sale.Status.ANNOUNCED:
            return sale
        if cause := why_not_announce(sale):
            raise Refused(cause)
        sale.security = security_for(sale, security, actor)
        sale.open_to_bids = open_to_bids or sale.procedure != Procedure.CONTROL_BLOCK
        sale.status, sale.announced_on = Sale.Status.ANNOUNCED, business_date()
        event = record(sale, SaleEvent.Kind.ANNOUNCED, sale.announced_on)
        audit(
            actor, "announce_sale", sale, after={"date": event.sale_date, "open_to_bids": sale.open_to_bids}
        )
    return sale


def next_date(sale: Sale) -> date | None:
    """The first to which the sale could be postponed."""
    calendar = load_calendar()
    return first_lawful_day(sale.terms, business_date(), calendar, sale_day(sale.planned_on, calendar))


def postpone(sale: Sale, day: date, reason: str, actor: Actor) -> Sale:
    """The sale leaves the bulletin, and has to be announced again for its new date."""
    with books_locked():
        sale = before_bidding(sale)
        today, calendar = business_date(), load_calendar()
        old = sale_day(sale.planned_on, calendar)
        if day <= old:
            raise Refused(_("The new date must come after %(day)s.") % {"day": formats.day(old)})
        if cause := why_not(sale.terms, day, today, calendar, old):
            raise Refused(cause)
        was_listed = sale.is_listed
        sale.status, sale.planned_on = Sale.Status.POSTPONED, planned_day(sale.procedure, day)
        record(sale, SaleEvent.Kind.POSTPONED, today, _given(reason), published=was_listed)
        audit(actor, "postpone_sale", sale, before={"date": old}, after={"date": day}, reason=reason)
    return sale


def refuse(sale: Sale, reason: str, actor: Actor) -> Sale:
    with books_locked():
        sale = before_bidding(sale)
        was_listed, before = sale.is_listed, {"status": sale.status}
        sale.status = Sale.Status.REFUSED
        record(sale, SaleEvent.Kind.REFUSED, business_date(), _given(reason), published=was_listed)
        audit(actor, "refuse_sale", sale, before=before, after={"status": sale.status}, reason=reason)
    return sale


def _given(reason: str) -> str:
    if not reason.strip():
        raise Refused(_("Give the reason, which the broker will read."))
    return reason.strip()
