"""The geometry of the home page's two charts. The templates draw it as SVG, in whole units."""

from collections.abc import Iterable, Sequence
from decimal import ROUND_FLOOR, Decimal
from typing import Any

from documents import formats
from market.models import ClosedDay

LEFT, RIGHT, TOP, BOTTOM = 48, 470, 14, 134
GRID_LINES = 4
OLDEST_AGE = 6


def settlement_rates(days: Sequence[ClosedDay]) -> dict[str, Any] | None:
    """The share of each day's trades that settled on time, by count and by value."""
    days = [day for day in days if day.counts.get("trades_due") and Decimal(day.counts["value_due"])]
    if not days:
        return None
    rates = {name: [_rate([day], name) for day in days] for name in ("trades", "value")}
    lowest = min(*rates["trades"], *rates["value"])
    step = next((step for step in (1, 2, 5, 10) if 100 - step * GRID_LINES <= lowest), 25)

    def y(rate: Decimal | int) -> int:
        return TOP + round((100 - rate) * (BOTTOM - TOP) / (step * GRID_LINES))

    xs = [LEFT + 10 + (RIGHT - LEFT - 30) * n // max(1, len(days) - 1) for n in range(len(days))]
    return {
        "grid": [(y(100 - step * n), formats.percent(100 - step * n)) for n in range(GRID_LINES + 1)],
        "labels": [(x, formats.day(day.date)) for x, day in zip(xs, days, strict=True)][::-5],
        **{
            name: {
                "overall": _rate(days, name),
                "points": [(x, y(rate), day.date, rate) for x, rate, day in zip(xs, own, days, strict=True)],
            }
            for name, own in rates.items()
        },
    }


def _rate(days: Sequence[ClosedDay], name: str) -> Decimal:
    """Rounded down, so that a day with a fail never shows 100%."""
    due, failed = (sum(Decimal(day.counts[f"{name}_{what}"]) for day in days) for what in ("due", "failed"))
    return (100 - Decimal(100) * failed / due).quantize(Decimal("0.01"), ROUND_FLOOR)


def ages(cases_by_age: Iterable[tuple[int, int]]) -> list[dict[str, Any]]:
    """Open cases by trading days since their settlement date."""
    counts = dict.fromkeys(range(1, OLDEST_AGE + 1), 0)
    for age, count in cases_by_age:
        counts[min(max(age, 1), OLDEST_AGE)] += count
    tallest = max(counts.values())
    bars = []
    for age, count in counts.items() if tallest else ():
        height = (BOTTOM - TOP - 10) * count // tallest
        x = 20 + (age - 1) * 76
        label = f"≥ S+{age}" if age == OLDEST_AGE else f"S+{age}"
        bars.append(
            {"x": x, "middle": x + 26, "y": BOTTOM - height, "height": height, "count": count, "label": label}
        )
    return bars
