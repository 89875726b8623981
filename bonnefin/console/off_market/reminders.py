"""Off-market work that the day's close would leave undone."""

from collections.abc import Iterator
from datetime import date

from django.urls import reverse
from django.utils.translation import gettext as _

from auctions.floor import programme
from auctions.models import Sale
from auctions.sessions import agenda
from market.exchange import EXCHANGE

Fix = tuple[str, str, str]  # a label, an address, and the permission that the page needs


def reminders(day: date) -> Iterator[tuple[str, Fix]]:
    if not EXCHANGE.has_auctions:
        return
    if count := Sale.objects.filter(status__in=Sale.TO_REVIEW).count():
        url = f"{reverse('admin:auctions_sale_changelist')}?state=review"
        yield (
            _("Sale requests to review: %(count)d.") % {"count": count},
            (_("See the list"), url, "auctions.view_sale"),
        )
    if count := sum(lot is None for _sale, lot in programme(day)):
        message = _("Lots still to be called today: %(count)d.") % {"count": count}
        yield message, (_("Auction floor"), reverse("admin:floor"), "auctions.run_floor")
    if count := sum(not item.fail and not item.is_minuted for item in agenda(day)):
        message = _("Off-market trades due and not yet in any minutes: %(count)d.") % {"count": count}
        yield message, (_("Clearing session"), reverse("admin:session"), "auctions.hold_session")
