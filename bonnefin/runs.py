"""A run: closing every day that is due, in order, and logging what came of it."""

import logging
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, timedelta

from django.conf import settings
from django.db import DatabaseError, connection, transaction
from django.db.models import F
from django.utils import timezone
from django.utils.translation import gettext as _

from bonnefin.close import close_next_day
from bonnefin.models import CloseRun
from bonnefin.operations.claims import claim
from clearing.completeness import refuse_distant_day
from documents.problems import Refused
from market.calendar import unknown_year_message
from market.models import ClosedDay
from matching.schedule import open_day
from rulebook.calendar import UnknownYear

logger = logging.getLogger(__name__)

# A close asked for long ago must not start by surprise.
LONGEST_QUEUED = timedelta(minutes=15)

Outcome = CloseRun.Outcome


def carry_out(run: CloseRun, on_close: Callable[[ClosedDay], None] = lambda closed: None) -> CloseRun:
    """The days closed before a stop stay closed. The outcome and its cause are on the run."""
    end_abandoned_runs()
    if run.pk is None:
        run.save()
    with claim(run.pk) as held:
        # The same run may be delivered twice, or have been given up meanwhile.
        if held and CloseRun.objects.filter(pk=run.pk, outcome=Outcome.QUEUED).update(
            outcome=Outcome.RUNNING
        ):
            run.outcome = Outcome.RUNNING
            _attempt(run, on_close)
    return run


def _attempt(run: CloseRun, on_close: Callable[[ClosedDay], None]) -> None:
    try:
        refuse_distant_day(run.through)
        close_days(run, run.through, on_close)
    except (Refused, UnknownYear) as error:
        cause = unknown_year_message(error) if isinstance(error, UnknownYear) else str(error)
        _finish(run, Outcome.STOPPED, cause)
    except Exception as error:
        if not connection.in_atomic_block and connection.connection and not connection.is_usable():
            connection.close()
        # If the database is still away, the run is found abandoned once it is back.
        with suppress(DatabaseError):
            _finish(run, Outcome.FAILED, f"{type(error).__name__}: {error}")
        raise
    else:
        _finish(run, Outcome.DONE)


def close_days(run: CloseRun, through: date, on_close: Callable[[ClosedDay], None]) -> None:
    while closed := _close_and_count(run, through):
        on_close(closed)


@transaction.atomic
def _close_and_count(run: CloseRun, through: date) -> ClosedDay | None:
    if closed := close_next_day(through):
        run.days_closed += 1
        whole = {name: count for name, count in closed.counts.items() if isinstance(count, int)}
        run.counts = {name: run.counts.get(name, 0) + count for name, count in whole.items()}
        run.save()
    return closed


def end_abandoned_runs() -> None:
    """Gives an outcome to the runs whose process died, or whose message never reached a worker."""
    for run in CloseRun.objects.filter(finished_at=None):
        if run.outcome == Outcome.RUNNING:
            cause = _("The process stopped in mid-run. The day it was closing was left open and untouched.")
        elif timezone.now() - run.started_at > LONGEST_QUEUED:
            cause = _("No worker took up this close. Nothing was closed; try again.")
        else:
            continue
        with claim(run.pk) as held:
            if held and (left := CloseRun.objects.filter(pk=run.pk, outcome=run.outcome).first()):
                _finish(left, Outcome.FAILED, cause)


def last_day_due(now: datetime) -> date:
    """Today once its hour has come, else yesterday."""
    local = timezone.localtime(now)
    return local.date() if local.time() >= settings.CLOSE_AT else local.date() - timedelta(days=1)


def close_what_is_due(now: datetime) -> CloseRun | None:
    """One tick. It also takes up a close asked for in the console, if its message was lost."""
    end_abandoned_runs()
    # Ticks would otherwise queue behind a long close, until they held every worker.
    if CloseRun.objects.filter(finished_at=None, outcome=Outcome.RUNNING).exists():
        return None
    asked = CloseRun.objects.filter(finished_at=None, origin=CloseRun.Origin.CONSOLE).order_by("id").first()
    if asked:
        return carry_out(asked)
    day, through = open_day(), last_day_due(now)
    if day is None or day > through:
        return None
    return carry_out(CloseRun(through=through, origin=CloseRun.Origin.SCHEDULE))


def _finish(run: CloseRun, outcome: str, cause: str = "") -> None:
    run.outcome, run.cause, run.finished_at = outcome, cause, timezone.now()
    with transaction.atomic():
        if _fold_into_previous(run):
            return
        run.save(update_fields=["outcome", "cause", "finished_at"])
    # A command reports its own failure, in plain words.
    alarming = outcome == Outcome.FAILED and run.origin != CloseRun.Origin.COMMAND
    facts = {"run": run.pk, "through": run.through, "days": run.days_closed, "outcome": outcome}
    level = logging.ERROR if alarming else logging.INFO
    logger.log(level, "Close %s%s", outcome, cause and f": {cause}", extra=facts)


def _fold_into_previous(run: CloseRun) -> bool:
    """A tick that gets no further than the one before, for the same cause, is one more attempt of it."""
    if run.origin != CloseRun.Origin.SCHEDULE or run.days_closed:
        return False
    previous = CloseRun.objects.exclude(finished_at=None).order_by("id").last()
    alike = ("origin", "through", "outcome", "cause")
    if not previous or any(getattr(previous, name) != getattr(run, name) for name in alike):
        return False
    CloseRun.objects.filter(pk=previous.pk).update(attempts=F("attempts") + 1, finished_at=run.finished_at)
    CloseRun.objects.filter(pk=run.pk).delete()
    return True
