"""What waits for someone without bearing on the close: proposals, reviews, and mail that has not left."""

from collections.abc import Iterator
from datetime import timedelta

from django.db.models import Q
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from bonnefin.console.groups.reminders import group_reminders
from bonnefin.console.readiness import Hurdle
from market.models import Mail
from market.proposals import pending

# Mail that has waited this long has nothing to send it.
STALLED = timedelta(minutes=15)
# Older trouble stays in the outbox, but no longer on the home page.
RECENT = timedelta(days=7)


def reminders() -> Iterator[Hurdle]:
    if count := pending().count():
        url = f"{reverse('admin:market_proposal_changelist')}?status__exact=pending"
        message = _("Proposals awaiting approval: %(count)d.") % {"count": count}
        yield Hurdle(message, [(_("See the list"), url, "market.view_proposal")])
    yield from group_reminders()
    now = timezone.now()
    stuck = Q(status__in=Mail.IN_TROUBLE, queued_at__gte=now - RECENT) | Q(due_at__lt=now - STALLED)
    if count := Mail.objects.filter(stuck).count():
        url = f"{reverse('admin:market_mail_changelist')}?delivery=undelivered"
        message = _("Messages not delivered yet: %(count)d.") % {"count": count}
        yield Hurdle(message, [(_("See the list"), url, "market.view_mail")])
