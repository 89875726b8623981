"""Telling brokers by mail that their statements are ready."""

from datetime import date

from django.conf import settings
from django.db.models import QuerySet
from django.urls import reverse
from django.utils import translation
from django.utils.translation import gettext as _

from documents import formats
from market.books import books_locked, closed_through
from market.identity import current_identity
from market.models import Broker
from market.outbox import queue_mail
from portal.models import StatementMailing
from portal.reminders import pass_over_reminders, remind_brokers
from portal.statements.period import Period, final_through
from portal.statements.ready import ready_days, ready_months
from rulebook.calendar import ONE_DAY


def brokers_to_tell() -> QuerySet[Broker]:
    if through := final_through():
        return Broker.objects.exclude(statement_mailing__told_through__gte=through).order_by("pk")
    return Broker.objects.none()


def tell_brokers() -> None:
    """Of their statements and their next deadlines, in this process: for an installation with no workers."""
    remind_brokers()
    for broker in brokers_to_tell():
        tell_broker(broker.pk)


def tell_broker(broker_id: int) -> None:
    """One message, however many days have closed since the last. A newcomer hears of the last day alone."""
    with books_locked():
        broker, through = brokers_to_tell().filter(pk=broker_id).first(), final_through()
        if not (broker and through):
            return
        mailing = StatementMailing.objects.filter(broker=broker).first()
        told = mailing.told_through if mailing else closed_through() - ONE_DAY
        days = sorted(ready_days().filter(date__gt=told))
        months = [month for month in reversed(ready_months()) if month.last > told]
        if days or months:
            with translation.override(broker.language):
                subject, body = _message(broker, days, months)
            queue_mail(key=f"statements:{broker.pk}:{through}", to=broker.email, subject=subject, body=body)
        StatementMailing.objects.update_or_create(broker=broker, defaults={"told_through": through})


def pass_over_history() -> None:
    """After a replay or the demo, whose days are not news to anyone."""
    with books_locked():
        pass_over_reminders()
        if through := final_through():
            for broker in brokers_to_tell():
                StatementMailing.objects.update_or_create(broker=broker, defaults={"told_through": through})


def _message(broker: Broker, days: list[date], months: list[Period]) -> tuple[str, str]:
    periods = [formats.month(month.first) for month in months]
    if len(days) > 1:
        span = {"first": formats.day(days[0]), "last": formats.day(days[-1])}
        periods.insert(0, _("each trading day from %(first)s to %(last)s") % span)
    elif days:
        periods.insert(0, formats.long_day(days[0]))
    subject = _("Statements of %(broker)s are ready: %(period)s") % {
        "broker": broker.code,
        "period": periods[0],
    }
    lines = [
        _("Your settlement and penalties statements are ready for:"),
        "",
        *(f"- {period}" for period in periods),
        "",
        _("Download them from the Statements page of the brokers' portal."),
        *([settings.SITE_URL + reverse("portal:statements")] if settings.SITE_URL else []),
        "",
        current_identity().name,
    ]
    return subject, "\n".join(lines)
