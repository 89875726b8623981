"""A run: closing every day that is due, in order, and logging what came of it."""

import logging
from collections.abc import Callable
from datetime import date, datetime, timedelta

from django.conf import settings
from django.db.models import Max
from django.utils import timezone
from django.utils.translation import gettext as _

from bonnefin.close import close_next_day
from bonnefin.models import CloseRun
from clearing.completeness import reported_through
from documents.problems import Refused
from market.calendar import unknown_year_message
from market.models import ClosedDay
from matching.models import Trade
from matching.schedule import open_day
from rulebook.calendar import UnknownYear

logger = logging.getLogger(__name__)

# A closed day never reopens, so a date this far past today and past all the data is taken for a typing slip.
FURTHEST_AHEAD = timedelta(days=92)


def carry_out(run: CloseRun, on_close: Callable[[ClosedDay], None] = lambda closed: None) -> CloseRun:
    """The days closed before a stop stay closed. The outcome and its cause are on the run."""
    run.outcome = CloseRun.Outcome.RUNNING
    run.save()
    try:
        _refuse_slip(run.through)
        close_days(run, run.through, on_close)
    except (Refused, UnknownYear) as error:
        cause = unknown_year_message(error) if isinstance(error, UnknownYear) else str(error)
        _finish(run, CloseRun.Outcome.STOPPED, cause)
    except Exception as error:
        logger.exception("The close failed", extra={"run": run.pk})
        _finish(run, CloseRun.Outcome.FAILED, f"{type(error).__name__}: {error}")
        raise
    else:
        _finish(run, CloseRun.Outcome.DONE)
    return run


def close_days(run: CloseRun, through: date, on_close: Callable[[ClosedDay], None]) -> None:
    while closed := close_next_day(through):
        run.days_closed += 1
        whole = {name: count for name, count in closed.counts.items() if isinstance(count, int)}
        run.counts = {name: run.counts.get(name, 0) + count for name, count in whole.items()}
        run.save()
        on_close(closed)


def last_day_due(now: datetime) -> date:
    """Today once its hour has come, else yesterday."""
    local = timezone.localtime(now)
    return local.date() if local.time() >= settings.CLOSE_AT else local.date() - timedelta(days=1)


def close_what_is_due(now: datetime) -> CloseRun | None:
    day, through = open_day(), last_day_due(now)
    if day is None or day > through:
        return None
    return carry_out(CloseRun(through=through, origin=CloseRun.Origin.SCHEDULE))


def _refuse_slip(through: date) -> None:
    last_due = Trade.objects.aggregate(last=Max("settlement_date"))["last"] or date.min
    if through - max(timezone.localdate(), last_due, reported_through()) > FURTHEST_AHEAD:
        raise Refused(
            _("%(day)s is months past today and past every trade. Check the date.") % {"day": through}
        )


def _finish(run: CloseRun, outcome: str, cause: str = "") -> None:
    run.outcome, run.cause, run.finished_at = outcome, cause, timezone.now()
    run.save()
    logger.info("Close %s", outcome, extra={"run": run.pk, "days": run.days_closed, "cause": cause})
