"""Recording what happens to a sale, and writing to the brokers that it concerns."""

from collections.abc import Callable, Iterable
from datetime import date

from django.utils import translation
from django.utils.translation import gettext as _

from auctions.models import Sale, SaleEvent
from documents import formats
from market.calendar import load_calendar
from market.identity import current_identity
from market.models import Broker
from market.outbox import queue_mail

Facts = Iterable[tuple[object, object]]


def write_to(broker: Broker, key: str, compose: Callable[[], tuple[str, Facts]]) -> None:
    """`compose` gives the subject and the facts, and is called in the broker's language."""
    with translation.override(broker.language):
        subject, facts = compose()
        lines = [
            _("%(label)s: %(value)s") % {"label": label, "value": formats.isolate(formats.shown(value))}
            for label, value in facts
            if value not in (None, "")
        ]
        identity = current_identity()
        sender = [identity.name, *identity.address]
        body = "\n".join([subject, "", *lines, "", *sender])
        queue_mail(key=f"{key}:{broker.code}", to=broker.email, subject=subject, body=body)


def record(
    sale: Sale,
    kind: SaleEvent.Kind,
    day: date,
    reason: str = "",
    *,
    published: bool = False,
    tell: bool = True,
) -> SaleEvent:
    """Saves the sale as it now stands. The known buyer hears of it once announced, but never the reason."""
    sale.told_date = sale.date_in(load_calendar())
    sale.save()
    event = sale.events.create(
        date=day, kind=kind, sale_date=sale.told_date, reason=reason, published=published
    )
    if tell:
        write_to(sale.broker, f"sale-event:{event.pk}", lambda: letter(event, reason))
        if sale.buyer and sale.announced_on and sale.buyer != sale.broker:
            write_to(sale.buyer, f"sale-event:{event.pk}", lambda: letter(event))
    return event


def letter(event: SaleEvent, reason: str = "") -> tuple[str, Facts]:
    sale = event.sale
    subject = _("Sale %(reference)s: %(event)s") % {
        "reference": formats.ltr(sale.reference),
        "event": event.get_kind_display(),
    }
    return subject, [
        (_("Security"), sale.title),
        (_("Quantity"), sale.quantity),
        (_("Minimum price"), sale.minimum_price),
        (_("Date of the sale"), event.sale_date and formats.long_day(event.sale_date)),
        (_("Valid until"), sale.valid_until),
        (_("Reason"), reason),
    ]
