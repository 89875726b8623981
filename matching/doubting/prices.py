"""Doubts about the prices of trades, and about closing prices.

Most days are cleared by their lowest and highest prices alone. Only the others are read row by row.
"""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from django.db.models import OuterRef, Subquery

from market.doubts import believed, doubt_on, store_doubts
from market.events import load_timeline
from market.intake import Intake
from market.models import CorporateAction, Doubt, Price, Security
from matching.doubting.days import Day, days_traded
from matching.models import Trade
from matching.prices import Quotes, adjust, as_price, last_price_and_units
from rulebook.doubts import far_from_most, is_far
from rulebook.money import plain

Finding = tuple[str, dict[str, object]]  # a cause and its facts


@dataclass(frozen=True)
class Band:
    """The last price is somewhere in here, and is of this day or later."""

    since: date
    lowest: Decimal
    highest: Decimal

    def with_day(self, day: Day) -> "Band":
        return Band(self.since, min(self.lowest, day.lowest), max(self.highest, day.highest))


UNKNOWN = Band(date.min, Decimal(0), Decimal(0))  # far from every price


def doubt_prices(days: dict[int, list[Day]], intake: Intake) -> None:
    in_doubt = days_in_doubt()
    firsts = [its[0] for its in days.values()]
    bands = bands_before(
        [day for day in firsts if day.date in in_doubt or not _has_held_price(day, intake)], in_doubt
    )
    for pk, its in days.items():
        band = bands.get(pk)
        for day in its:
            own = Band(day.date, day.lowest, day.highest)
            band = band.with_day(day) if band else own
            found = []
            if (day.has_new_trades or day.new_price) and not is_clear(day, band, intake):
                found = _read_closely(day, intake)
            if day.sets_last_price and not found and day.date not in in_doubt:
                band = own


def days_in_doubt() -> set[date | None]:
    """Those with an open doubt about a trade."""
    return set(Doubt.objects.open().filter(object_type="matching.trade").values_list("date", flat=True))


def _has_held_price(day: Day, intake: Intake) -> bool:
    """Then the last price is one of the day's own, and earlier days do not matter."""
    central_id = day.first_central_id
    return (day.has_close and not day.new_price) or bool(
        central_id and central_id not in intake.stored[Trade]
    )


def bands_before(firsts: list[Day], in_doubt: set[date | None]) -> dict[int, Band]:
    """Where each security's last price was before the earliest of these days. One with none is left out."""
    if not firsts:
        return {}
    before, securities = min(day.date for day in firsts), {day.security.pk: day.security for day in firsts}
    closes = believed(Price).filter(security=OuterRef("pk"), date__lt=before).order_by("-date")
    # Of any venue, so that the index alone answers.
    trades = Trade.objects.filter(security=OuterRef("pk"), trade_date__lt=before)
    sought = (
        closes.values("date"),
        closes.values("price"),
        trades.order_by("-trade_date").values("trade_date"),
    )
    listed = Security.objects.filter(pk__in=securities).values_list("pk", *(Subquery(s[:1]) for s in sought))
    bands, traded = {}, defaultdict(list)
    for pk, closed_on, close, traded_on in listed:
        if traded_on and traded_on > (closed_on or date.min):
            traded[traded_on].append(securities[pk])
        elif closed_on:
            bands[pk] = Band(closed_on, close, close)
    for traded_on, its_securities in traded.items():
        for day in days_traded(its_securities, traded_on, traded_on):
            is_known = day.sets_last_price and traded_on not in in_doubt
            bands[day.security.pk] = Band(traded_on, day.lowest, day.highest) if is_known else UNKNOWN
    return bands


def is_clear(day: Day, band: Band, intake: Intake) -> bool:
    """Whether no price of the day can be doubted, if all of them and the last one are in the band."""
    security, limits, timeline = day.security, intake.limits, intake.timeline
    return not (
        is_far(band.lowest, band.highest, limits.times_for(security.kind))
        or (security.in_percent and not all(map(limits.believes_percent, (day.lowest, day.highest))))
        or any(timeline.follow(security.pk, band.since, day.date))
        or any(timeline.forerunners(security.pk, day.date))
    )


def _read_closely(day: Day, intake: Intake) -> list[Doubt]:
    """Stores what it finds at once, so that the next day is not judged against it."""
    security, times = day.security, intake.limits.times_for(day.security.kind)
    trades = believed(Trade, day.trades)
    new: list[Trade | Price] = []
    quotes = Quotes(believed(Price), believed(Trade, Trade.objects.standing()))
    if day.new_price:
        new.append(day.new_price)
        quotes = Quotes(quotes.prices.exclude(pk=day.new_price.pk), quotes.trades)
    else:
        own = intake.stored[Trade].condition
        new += day.new_trades(intake).order_by("id")
        trades = trades.exclude(own)
        quotes = Quotes(quotes.prices, quotes.trades.exclude(own, trade_date=day.date))

    timeline = load_timeline(believed(CorporateAction))
    quoted = last_price_and_units(security.pk, day.date, timeline, day.date, quotes)
    last = quoted and adjust(*quoted, in_percent=security.in_percent)
    findings = {row.price: _on_its_own(row.price, last or None, security, intake) for row in new}
    left = [] if day.new_price else [row.price for row in new if not findings[row.price]]
    others = sorted([*left, *trades.values_list("price", flat=True)])
    for price, finding in findings.items():
        if not finding and (middle := far_from_most(price, others, times, among=not day.new_price)):
            findings[price] = "far_from_trades", {"other": middle}

    found = [_doubt(row, finding, day, intake) for row in new if (finding := findings[row.price])]
    intake.tally.doubts += found
    store_doubts(intake.tally.doubts, intake.problems.source)
    return found


def _on_its_own(price: Decimal, last: Decimal | None, security: Security, intake: Intake) -> Finding | None:
    limits = intake.limits
    if security.in_percent and not limits.believes_percent(price):
        least, most = plain(limits.least_percent_price), plain(limits.most_percent_price)
        return "odd_percent", {"least": least, "most": most}
    if last and is_far(price, last, limits.times_for(security.kind)):
        return "far_from_last", {"other": last}
    return None


def _doubt(row: Trade | Price, finding: Finding, day: Day, intake: Intake) -> Doubt:
    cause, facts = finding
    row.security = day.security
    if isinstance(row, Trade):
        kind, subject = Doubt.Kind.TRADE_PRICE, f"{row} {day.security.isin}"
    else:
        kind, subject = Doubt.Kind.PRICE, str(row)
        if held := intake.stored[Price].before.get(row.pk, {}).get("price"):
            facts = facts | {"replaced": held}
    kind = Doubt.Kind.PERCENT_PRICE if cause == "odd_percent" else kind
    value, line = as_price(Fraction(row.price)), intake.line_of(row)
    return doubt_on(row, kind, cause, day=day.date, subject=subject, value=value, line=line, **facts)
