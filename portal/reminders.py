"""Reminding each broker, in one mail after a close, of what the next close will do unless it acts."""

import datetime as dt
import logging
from collections.abc import Iterator
from dataclasses import replace

from django.conf import settings
from django.contrib.auth.models import User
from django.db import transaction
from django.urls import reverse
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from clearing.dossier import Registry
from clearing.models import Case, Debt, Repayment
from documents import formats
from fgm.calls import standing_calls
from market.audit import audit
from market.books import books_locked, last_closed_day
from market.calendar import load_calendar
from market.identity import current_identity
from market.models import Broker
from market.outbox import queue_mail
from portal.models import ReminderMark, RemindersOff
from portal.to_do import Item, Risk, to_do
from rulebook.calendar import UnknownYear
from rulebook.references import spaced
from treasury import iban

logger = logging.getLogger(__name__)

# Ordinary settlement, and steps that cost nothing.
NOT_REMINDED_OF = (Risk.CASE, Risk.STEP)
MOST_ITEMS = 30


def remind_brokers(now: dt.datetime | None = None) -> None:
    """Once after each close. It may be called at any time, and costs two queries once it is done."""
    now = now or timezone.now()
    if not _day_to_remind_of(now):
        return
    with books_locked():
        if not (day := _day_to_remind_of(now)):
            return
        brokers = Broker.objects.filter(pk__in=_brokers_with_a_deadline(day), reminders_off=None)
        registry, closed, all_done = Registry(), last_closed_day(), True
        for broker in brokers.order_by("pk"):
            try:
                with transaction.atomic(), translation.override(broker.language):
                    _remind(broker, day, f"reminder:{broker.pk}:{closed}", due_on(day, broker, registry))
            except Exception:  # The others must still be reminded. The next call tries this one again.
                logger.exception("A reminder could not be drawn", extra={"broker": broker.code})
                all_done = False
        if all_done:
            pass_over_reminders()


def pass_over_reminders() -> None:
    """None follows the last close, or none more. The caller holds the lock on the books."""
    if closed := last_closed_day():
        ReminderMark.objects.update_or_create(defaults={"last_day": closed})


def due_on(day: dt.date, broker: Broker, registry: Registry) -> list[Item]:
    """The lines of its to-do list that the close of `day` acts on, each with what that close would do."""
    found = []
    for item in to_do(broker, registry=registry).items:
        if follows := [c for c in item.consequences if c.date == day and c.risk not in NOT_REMINDED_OF]:
            found.append(replace(item, consequences=tuple(follows)))
    return found


def reminders_are_on(broker: Broker) -> bool:
    return not RemindersOff.objects.filter(broker=broker).exists()


@transaction.atomic
def turn_reminders(broker: Broker, *, on: bool, actor: User) -> None:
    if on:
        changed = bool(RemindersOff.objects.filter(broker=broker).delete()[0])
    else:
        _row, changed = RemindersOff.objects.get_or_create(broker=broker)
    if changed:
        audit(actor, "turn_reminders_on" if on else "turn_reminders_off", broker)


def _day_to_remind_of(now: dt.datetime) -> dt.date | None:
    """The next trading day, unless that is done, or its hour has passed and the closes are catching up."""
    closed = last_closed_day()
    if not closed or ReminderMark.objects.filter(last_day__gte=closed).exists():
        return None
    try:
        day = load_calendar().shift(closed, 1)
    except UnknownYear:
        return None
    return day if timezone.make_naive(now) < dt.datetime.combine(day, settings.CLOSE_AT) else None


def _brokers_with_a_deadline(day: dt.date) -> set[int]:
    """So that no to-do list is drawn for anyone else."""
    return {
        *Case.objects.filter(next_deadline=day).values_list("defaulter", flat=True),
        *Debt.objects.filter(due_on=day, unpaid__gt=0).values_list("debtor", flat=True),
        *Repayment.objects.filter(due_on=day, unpaid__gt=0).values_list("broker", flat=True),
        *(call.broker_id for call in standing_calls() if call.due_on == day),
    }


def _remind(broker: Broker, day: dt.date, key: str, items: list[Item]) -> None:
    if not items:
        return
    facts = {"broker": broker.code, "day": formats.long_day(day)}
    paragraphs = [_("To do before the close of %(day)s:") % facts]
    paragraphs += ["\n".join(_lines_of(item)) for item in items[:MOST_ITEMS]]
    if more := items[MOST_ITEMS:]:
        paragraphs.append(_("More on the portal: %(count)s.") % {"count": formats.number(len(more))})
    paragraphs += [
        _("What the exchange has already recorded is left out. If you have acted since, ignore this message.")
        + _link("portal:overview"),
        _("These reminders can be turned off on the portal, under Your account.") + _link("portal:reminders"),
        current_identity().name,
    ]
    subject = _("Reminder to %(broker)s: deadline on %(day)s") % facts
    queue_mail(key=key, to=broker.email, subject=subject, body="\n\n".join(paragraphs))


def _lines_of(item: Item) -> Iterator[str]:
    yield f"- {item.sentence}" + (f" [{formats.ltr(item.reference)}]" if item.reference else "")
    if route := item.route:
        if route.account:
            yield "  " + _("Account: %(iban)s") % {"iban": formats.ltr(iban.spaced(route.account.iban))}
        quoted = formats.ltr(spaced(route.payment_reference))
        yield "  " + _("Reference to quote: %(reference)s") % {"reference": quoted}
    follows = " ".join(each.sentence for each in item.consequences)
    yield "  " + _("Otherwise: %(what)s") % {"what": follows}


def _link(route: str) -> str:
    return f"\n{settings.SITE_URL}{reverse(route)}" if settings.SITE_URL else ""
