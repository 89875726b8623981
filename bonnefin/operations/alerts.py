"""Telling staff that a day is still open past its hour."""

import logging
from datetime import date, datetime

from django.conf import settings
from django.contrib.auth.models import User
from django.urls import reverse
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from bonnefin.models import CloseRun
from clearing.completeness import missing_reports
from documents import formats
from market.books import closed_through
from market.calendar import unknown_year_message
from market.models import Mail
from market.outbox import queue_mail
from matching.schedule import open_day
from rulebook.calendar import ONE_DAY, UnknownYear

logger = logging.getLogger(__name__)


def hour_of(day: date) -> datetime:
    return datetime.combine(day, settings.CLOSE_AT, timezone.get_default_timezone())


def alert_if_overdue(now: datetime) -> Mail | None:
    """The open day's one alert. The books are not locked, since a close that hangs would be holding them."""
    unknown = None
    try:
        day = open_day()
    except UnknownYear as error:
        day, unknown = closed_through() + ONE_DAY, error
    if day is None or now < hour_of(day) + settings.ALERT_AFTER:
        return None
    key = f"day-open:{day}"
    if raised := Mail.objects.filter(key=key).first():
        return raised
    with translation.override(settings.LANGUAGE_CODE):
        subject = _("%(day)s is still not closed") % {"day": formats.long_day(day)}
        cause = unknown_year_message(unknown) if unknown else _cause(day)
        link = settings.SITE_URL and settings.SITE_URL + reverse("admin:index")
        lateness = _("The close was due at %(moment)s.") % {"moment": formats.moment(hour_of(day))}
    logger.error("%s is open past its hour: %s", day, cause, extra={"day": day})
    body = "\n\n".join(filter(None, [lateness, cause, link]))
    return queue_mail(key=key, to=_addresses(), subject=subject, body=body)


def _cause(day: date) -> str:
    if blockers := missing_reports(day):
        return "\n".join(blocker.message for blocker in blockers)
    run = CloseRun.objects.filter(through__gte=day).order_by("id").last()
    if run and run.outcome == CloseRun.Outcome.RUNNING:
        return _("A close has been running since %(moment)s.") % {"moment": formats.moment(run.started_at)}
    return (run and run.cause) or _("No close has begun. Check that beat, Redis and a worker are running.")


def _addresses() -> list[str]:
    closers = User.objects.with_perm(
        "bonnefin.add_closerun", backend="django.contrib.auth.backends.ModelBackend"
    )
    return settings.ALERT_ADDRESSES or sorted({user.email for user in closers if user.is_staff})
