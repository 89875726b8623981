"""The home page's two charts."""

from collections.abc import Iterable, Sequence
from decimal import ROUND_FLOOR, Decimal

from django.utils.translation import gettext as _

from documents import formats
from documents.charts import Chart, Series
from market.models import ClosedDay

OLDEST_AGE = 6
# Released names. The geometry is that of documents.charts.
LEFT, RIGHT, TOP, BOTTOM, GRID_LINES = 48, 470, 14, 134, 4


def settlement_rates(days: Sequence[ClosedDay]) -> Chart | None:
    """The share of each day's trades that settled on time, by count and by value."""
    days = [day for day in days if day.counts.get("trades_due") and Decimal(day.counts["value_due"])]
    if not days:
        return None
    series = [
        Series(f"{title} ({formats.percent(_rate(days, name))})", [_rate([day], name) for day in days])
        for name, title in (("trades", _("By count")), ("value", _("By value")))
    ]
    labels = [formats.day(day.date) for day in days]
    return Chart(_("Settled on time"), labels, series, unit="%", heading=_("Day"), from_zero=False)


def _rate(days: Sequence[ClosedDay], name: str) -> Decimal:
    """Rounded down, so that a day with a fail never shows 100%."""
    due, failed = (sum(Decimal(day.counts[f"{name}_{what}"]) for day in days) for what in ("due", "failed"))
    return (100 - Decimal(100) * failed / due).quantize(Decimal("0.01"), ROUND_FLOOR)


def ages(cases_by_age: Iterable[tuple[int, int]]) -> Chart | None:
    """Open cases by trading days since their settlement date."""
    counts = dict.fromkeys(range(1, OLDEST_AGE + 1), 0)
    for age, count in cases_by_age:
        counts[min(max(age, 1), OLDEST_AGE)] += count
    if not any(counts.values()):
        return None
    labels = [f"≥ S+{age}" if age == OLDEST_AGE else f"S+{age}" for age in counts]
    series = [Series(_("Open cases"), list(counts.values()))]
    return Chart(_("Age of open cases"), labels, series, kind="bars", heading=_("Age"))
