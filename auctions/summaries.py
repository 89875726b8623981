"""What a page says of a sale."""

from typing import Any

from django.utils.text import capfirst
from django.utils.translation import gettext as _

from auctions.attachments import missing_papers
from auctions.filing import ALL_PARTICULARS
from auctions.models import Lot, Sale
from documents import formats
from market.calendar import load_calendar
from market.exchange import CURRENCY
from market.models import Broker
from rulebook.auctions import has_had_publicity
from rulebook.calendar import Calendar


def _named(broker: Broker | None) -> str | None:
    return f"{broker.code} · {formats.isolate(broker.name)}" if broker else None


def _label(name: str) -> str:
    field: Any = Sale._meta.get_field(name)
    return capfirst(field.verbose_name)


def sale_facts(sale: Sale, calendar: Calendar) -> list[tuple[Any, object]]:
    """For the selling broker and the exchange only."""
    day, price = sale.date_in(calendar), sale.minimum_price
    facts = [
        (_("Procedure"), sale.get_procedure_display()),
        (_("Security"), sale.title),
        (_("ISIN"), sale.isin or _("No ISIN")),
        (_("Kind"), sale.get_kind_display()),
        (_("Nominal"), sale.nominal),
        (_("Trade-register number"), sale.register_number),
        (_("Quantity"), sale.quantity),
        (
            _("Minimum price"),
            formats.percent(price) if sale.in_percent else formats.money(price, CURRENCY.code),
        ),
        (_("Selling broker"), _named(sale.broker)),
        (_label("sellers"), sale.sellers),
        (_label("buyer"), _named(sale.buyer) or _("No known buyer")),
        (_("Date of the sale"), day and formats.long_day(day)),
        (_("Valid until"), sale.valid_until),
        *((_label(name), getattr(sale, name)) for name in ALL_PARTICULARS),
    ]
    return [(label, value) for label, value in facts if value not in (None, "")]


def cautions(sale: Sale, calendar: Calendar) -> list[str]:
    found = []
    if sale.status in Sale.TO_REVIEW and (missing := missing_papers(sale)):
        found.append(_("Not supplied (OM 1.2): %(papers)s.") % {"papers": " · ".join(missing)})
    day, announced_on = sale.date_in(calendar), sale.announced_on if sale.is_listed else None
    if (
        day
        and announced_on
        and not has_had_publicity(sale.procedure, announced_on, day, calendar, sale.terms.rules)
    ):
        found.append(_("A holiday declared since has cut short the notice of this sale (OM 1.4)."))
    return found


def sale_context(sale: Sale) -> dict[str, Any]:
    """For templates/auctions/sale.html."""
    calendar = load_calendar()
    return {
        "sale": sale,
        "facts": sale_facts(sale, calendar),
        "cautions": cautions(sale, calendar),
        "award": sale.lots.filter(status=Lot.Status.AWARDED).select_related("trade__buyer").first(),
        "can_change": sale.status in Sale.BEFORE_BIDDING,
    }
