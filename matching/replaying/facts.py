"""The facts of a trading day, from the database and from the listings file."""

from collections.abc import Collection
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from documents.columns import Column, Kind, ReadOptions
from documents.problems import Problems, Refused
from documents.reading import read_rows
from market.access import closures_on
from market.bonds import Bonds
from market.calendar import load_calendar, proposed_holidays
from market.events import load_timeline
from market.exchange import CURRENCY, EXCHANGE
from market.inputs import columns
from market.models import Broker, Security
from matching.book.markets import TRADING_RULES
from matching.book.rules import Day, Line, Listing, Season, TradingRules
from matching.groups import group_on
from matching.models import ShortHours
from matching.prices import actions_between, central_trades, reference_price
from matching.regrouping.shares import stated_first_quotation
from matching.replaying.decisions import stored_decisions
from matching.replaying.order_file import choice, price_column
from rulebook.blocks import group_number
from rulebook.calendar import Calendar
from rulebook.events import Timeline
from rulebook.money import PRICES, RATE_PLACES, Currency
from rulebook.terms import Quote
from rulebook.version import EQUITY_KINDS

RULES = TRADING_RULES[EXCHANGE.code]  # the latest; `EXCHANGE.trading_on` gives those of a day
SUMMER_MONTHS = (7, 8)
SHORTEST_RAMADAN = timedelta(days=29)

COLUMNS = (
    columns.ISIN,
    Column("group", Kind.CODE, required=False, aliases=("groupe", "المجموعة"), max_length=10),
    price_column("reference_price", "cours de référence", "السعر المرجعي"),
    Column("listed_on", Kind.DATE, required=False, aliases=("date d'introduction", "تاريخ الإدراج")),
    choice("line", Line, ("ligne",)),
    Column("parent_group", Kind.CODE, required=False, max_length=10),
    Column(
        "threshold", Kind.PERCENT, required=False, aliases=("seuil", "écart maximal"), places=3, positive=True
    ),
    Column("least_volume", Kind.INTEGER, required=False, aliases=("volume minimal",), positive=True),
)
Stated = dict[str, Any]


def read_listings(path: Path, options: ReadOptions, rules: TradingRules = RULES) -> dict[str, Stated]:
    problems, found = Problems(str(path)), dict[str, Stated]()
    known = set(Security.objects.values_list("isin", flat=True))
    for line, isin, *cells in read_rows(path, COLUMNS, problems, options):
        stated = {column.name: cell for column, cell in zip(COLUMNS[1:], cells, strict=True) if cell}
        if isin not in known:
            problems.add(line, "isin", isin, _("unknown security"))
        elif found.setdefault(isin, stated) != stated:
            problems.add(line, "isin", isin, _("contradicts an earlier line"))
        parent = stated.get("parent_group", "")
        if stated.get("line") == Line.NEW_SHARE and not rules.group(group_number(parent)):
            problems.add(line, "parent_group", parent, _("a new share needs the group of its parent"))
    problems.raise_if_any()
    return found


def season_of(day: date) -> Season:
    """By the periods that staff entered for that year. With none, summer is July, August and Ramadan."""
    if ShortHours.objects.filter(first_day__year=day.year).exists():
        return Season.SUMMER if ShortHours.apply_on(day) else Season.WINTER
    eids = (
        holiday.date
        for year in {day.year, (day + SHORTEST_RAMADAN).year}
        for holiday in proposed_holidays(year).values()
        if "Fitr" in holiday.name
    )
    first_ahead = min((eid for eid in eids if eid > day - timedelta(days=3)), default=date.max)
    in_ramadan = timedelta() < first_ahead - day <= SHORTEST_RAMADAN
    return Season.SUMMER if in_ramadan or day.month in SUMMER_MONTHS else Season.WINTER


def facts_of(
    day: date,
    isins: Collection[str],
    stated: dict[str, Stated],
    *,
    season: Season | None,
    seed: int,
    delay: timedelta,
) -> Day:
    calendar = load_calendar()
    if day < EXCHANGE.versions[0].trades_from or not calendar.sessions.is_open(day):
        raise Refused(_("There is no session on %(day)s.") % {"day": day})
    listings, faults, bonds, timeline = {}, [], Bonds(calendar), load_timeline()
    for security in Security.objects.order_by("isin"):
        if security.isin in isins:
            try:
                given = stated.get(security.isin, {})
                listings[security.isin] = _listing(security, day, given, calendar, bonds, timeline)
            except Refused as fault:
                faults.append(f"{security.isin}: {fault}")
    if faults:
        raise Refused("\n".join(faults))
    return Day(
        day,
        calendar.sessions.shift(day, 1),
        listings,
        frozenset(Broker.objects.values_list("code", flat=True)),
        frozenset(closures_on(day).filter(closed_at=None).values_list("broker__code", flat=True)),
        season or season_of(day),
        seed,
        delay,
        stored_decisions(day, listings),
    )


def _listing(
    security: Security, day: date, stated: Stated, calendar: Calendar, bonds: Bonds, timeline: Timeline
) -> Listing:
    rules, stored_group = EXCHANGE.trading_on(day), group_number(group_on(security, day))
    group = group_number(stated.get("group", stored_group))
    if rules.group(group) is None:
        raise Refused(
            _("its group is “%(group)s”, not one of %(groups)s. Correct the security, or use --listings.")
            % {"group": group, "groups": ", ".join(sorted(rules.groups))}
        )
    since = calendar.sessions.shift(day, -1)
    listed_on = stated.get("listed_on") or stated_first_quotation(security)
    reference = stated.get("reference_price") or _reference(security, day)
    if reference is None:
        raise Refused(
            _("it has no reference price for %(day)s. Load an earlier price, or give one in --listings.")
            % {"day": day}
        )
    renamed = any(event.ex_date > since for event in timeline.forerunners(security.pk, day))
    transferred = len(rules.groups) > 1 and group_number(group_on(security, since)) not in ("", stored_group)
    line = stated.get("line", security.line)
    return Listing(
        security.isin,
        reference,
        group,
        is_equity=security.kind in EQUITY_KINDS,
        in_percent=security.quote == Quote.PERCENT,
        nominal=_nominal(security, day, bonds),
        corporate_action=renamed or transferred or actions_between(security, since, day).exists(),
        detached=_detached(security, since, day, timeline),
        new_listing=_is_new(security, listed_on, day, calendar, rules),
        line=Line(line) if line else None,
        listed_on=listed_on,
        parent_group=group_number(stated.get("parent_group", "")),
        threshold=stated.get("threshold"),
        least_volume=stated.get("least_volume"),
    )


def _is_new(
    security: Security, listed_on: date | None, day: date, calendar: Calendar, rules: TradingRules
) -> bool:
    """In its first few sessions, and not yet priced (Tunis 8.4)."""
    first_sessions = [day, *(calendar.sessions.shift(day, -n) for n in range(1, rules.new_listing_sessions))]
    earlier = central_trades(security).filter(trade_date__lt=day)
    return listed_on in first_sessions and not earlier.filter(trade_date__gte=listed_on).exists()


def _reference(security: Security, day: date) -> Decimal | None:
    """A split can leave more decimals than the currency has, and a day with no trade closes on this price."""
    price = reference_price(security, day)
    if price is None or security.in_percent or CURRENCY.round(price) == price:
        return price
    return CURRENCY.round(price) or None


def _nominal(security: Security, day: date, bonds: Bonds) -> Decimal | None:
    outstanding = None if security.kind in EQUITY_KINDS else bonds.outstanding(security, day)
    return security.nominal if outstanding in (None, security.nominal) else PRICES.round(outstanding or 0)


def _detached(security: Security, since: date, day: date, timeline: Timeline) -> Decimal:
    """For one of the day's units. A price in percent leaves the coupon out already."""
    if security.in_percent:
        return Decimal(0)
    renamings = (event for event in timeline.forerunners(security.pk, day) if event.ex_date > since)
    earlier = min(renamings, key=lambda event: event.ex_date, default=None)
    detached = timeline.units(earlier.security if earlier else security.pk, since, day).detached
    return Currency("", RATE_PLACES).round(detached).normalize()
