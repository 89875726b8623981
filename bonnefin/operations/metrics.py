"""Prometheus metrics. Those of the books are read at each scrape, so every web worker gives the same."""

import logging
import os
from collections.abc import Iterator
from datetime import UTC, datetime, time

from django.db import Error
from django.db.models import Count, Min
from django.utils import timezone
from prometheus_client import REGISTRY, CollectorRegistry, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from bonnefin.models import CloseRun
from bonnefin.operations import pulse
from bonnefin.operations.alerts import hour_of
from clearing.models import Case
from market.models import ClosedDay, Mail
from matching.models import Trade
from matching.schedule import open_day
from rulebook.calendar import UnknownYear

logger = logging.getLogger(__name__)


def exposition() -> bytes:
    registry = CollectorRegistry()
    registry.register(BooksCollector())
    if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
        MultiProcessCollector(registry)
    else:
        registry.register(REGISTRY)
    return generate_latest(registry)


class BooksCollector(Collector):
    def collect(self) -> Iterator[Metric]:
        try:
            gauges = [*_day(), *_runs(), *_mail()]
        except (Error, UnknownYear) as error:
            logger.warning("The books could not be measured: %s", error)
            gauges = []
        yield _gauge("books_readable", "1 if the database and the calendar answered.", bool(gauges))
        yield _gauge("last_tick_timestamp_seconds", "When a worker last took a tick.", pulse.last_tick())
        yield from gauges


def _gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"bonnefin_{name}", meaning, value)


def _since(moment: datetime | None) -> float:
    return max((timezone.now() - moment).total_seconds(), 0) if moment else 0


def _day() -> Iterator[Metric]:
    """Each is an index look-up, or grows with one day and not with the history."""
    day, closed = open_day(), ClosedDay.objects.order_by("date").last()
    late = _since(hour_of(day) if day else None)
    yield _gauge("day_overdue_seconds", "How long the open day is past its hour.", late)
    trades = Trade.objects.filter(settlement_date=day).count() if day else 0
    yield _gauge("open_day_trades_due", "Trades that settle on the open day.", trades)
    yield _gauge("open_cases", "Cases that have not ended.", Case.objects.filter(ended_on=None).count())
    if closed:
        midnight = datetime.combine(closed.date, time(), UTC)
        yield _gauge("closed_through_timestamp_seconds", "The last closed day.", midnight.timestamp())
        for name in ("trades_due", "trades_failed"):
            yield _gauge(f"last_close_{name}", "On the last closed day.", closed.counts.get(name, 0))


def _runs() -> Iterator[Metric]:
    last = CloseRun.objects.exclude(finished_at=None).order_by("id").last()
    outcomes = GaugeMetricFamily("bonnefin_last_run", "1 for the last run's outcome.", labels=["outcome"])
    for outcome in (CloseRun.Outcome.DONE, CloseRun.Outcome.STOPPED, CloseRun.Outcome.FAILED):
        outcomes.add_metric([outcome.value], bool(last and last.outcome == outcome))
    yield outcomes
    timed = CloseRun.objects.filter(outcome=CloseRun.Outcome.DONE, days_closed__gt=0).last()
    if timed and timed.finished_at:
        seconds = (timed.finished_at - timed.started_at).total_seconds()
        yield _gauge("last_close_seconds", "Length of the last run that closed all its days.", seconds)


def _mail() -> Iterator[Metric]:
    unsent = (Mail.Status.QUEUED, Mail.Status.RETRYING, Mail.Status.FAILED, Mail.Status.NO_ADDRESS)
    counts = dict(Mail.objects.filter(status__in=unsent).values_list("status").annotate(Count("id")))
    messages = GaugeMetricFamily("bonnefin_mail_unsent", "Messages that have not left.", labels=["status"])
    for status in unsent:
        messages.add_metric([status.value], counts.get(status.value, 0))
    yield messages
    oldest = Mail.objects.filter(due_at__isnull=False).aggregate(at=Min("queued_at"))["at"]
    yield _gauge("mail_waiting_seconds", "Age of the oldest message that has still to leave.", _since(oldest))
