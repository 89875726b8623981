"""The prices between which a security may trade."""

from calendar import monthrange
from datetime import date, timedelta
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import NamedTuple

from matching.book.rules import Group, Line, Listing, TradingRules, tick_of

INFINITY = Decimal("Infinity")


class Band(NamedTuple):
    low: Decimal
    high: Decimal

    def holds(self, price: Decimal) -> bool:
        return self.low <= price <= self.high

    def nearest(self, price: Decimal) -> Decimal:
        return min(max(price, self.low), self.high)

    def within(self, outer: "Band") -> "Band":
        return Band(outer.nearest(self.low), outer.nearest(self.high))


class Thresholds(NamedTuple):
    """Around the reference price. All three are the same where the rules never move them."""

    opening: Band
    after_reservation: Band
    maximum: Band


def thresholds_of(listing: Listing, rules: TradingRules, day: date) -> Thresholds | None:
    """What the session starts with. None if the price is free, or if the rules have no such group."""
    group = rules.group(listing.group)
    percent = group and static_percent(listing, group, rules, day)
    if group is None or percent is None:
        return None
    wider = (
        (group.after_reservation, group.maximum) if thresholds_move(listing, group) else (percent, percent)
    )
    tick = tick_of(listing, rules)
    return Thresholds(*(band_around(listing.reference, each, tick) for each in (percent, *wider)))


def thresholds_move(listing: Listing, group: Group) -> bool:
    """Tunis before 2023, 8.4.2. A threshold set by notice and that of a new listing stay as they are."""
    special = listing.threshold is not None or (listing.new_listing and group.new_listing)
    return group.maximum is not None and not special


def to_tick(price: Decimal, tick: Decimal, rounding: str) -> Decimal:
    return (price / tick).to_integral_value(rounding) * tick


def band_around(reference: Decimal, percent: Decimal | None, tick: Decimal) -> Band:
    """Rounded inwards, so that the percentage is never exceeded: 6% of 12.87 gives 12.10 to 13.64."""
    if percent is None:
        return Band(tick, INFINITY)
    low = to_tick(reference * (100 - percent) / 100, tick, ROUND_CEILING)
    high = to_tick(reference * (100 + percent) / 100, tick, ROUND_FLOOR)
    if low >= high:  # Tunis annex: thresholds that meet at the reference price move out by one tick
        low, high = low - tick, high + tick
    return Band(max(low, tick), max(high, tick))


def static_percent(listing: Listing, group: Group, rules: TradingRules, day: date) -> Decimal | None:
    if listing.threshold is not None:
        return listing.threshold
    if listing.new_listing and group.new_listing:
        return group.new_listing
    if listing.line is Line.NEW_SHARE and (parent := rules.group(listing.parent_group)):
        return parent.static
    if listing.line is Line.ATTRIBUTION_RIGHT and group.attribution:
        young = listing.listed_on is not None and day < _a_month_after(listing.listed_on)
        return (young and group.attribution_first_month) or group.attribution
    if listing.line is Line.ATTRIBUTION_RIGHT and group.attribution_first_year:
        young = listing.listed_on is not None and day <= listing.listed_on + timedelta(days=365)
        return group.attribution_first_year if young else None
    return group.static


def _a_month_after(day: date) -> date:
    year, month = day.year + day.month // 12, day.month % 12 + 1
    return date(year, month, min(day.day, monthrange(year, month)[1]))
