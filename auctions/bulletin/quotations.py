"""The day's prices, from one pass over its trades however many they are."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import connection
from django.db.models import Count, Max, Min, Sum, TextField, Value
from django.db.models.functions import Cast, Collate, Concat

from auctions.bulletin.indices import change
from auctions.bulletin.sources import Sources
from auctions.bulletin.thresholds import thresholds
from auctions.tables import named
from documents.problems import Refused
from documents.reading.words import fold
from market import bulk
from market.bonds import Bonds
from market.events import load_timeline
from market.exchange import CURRENCY
from market.models import Price, Security
from market.presence import any_row
from matching.models import Cancellation, Trade
from matching.prices import adjust, as_price, last_price, reference_price
from rulebook.calendar import ONE_DAY
from rulebook.events import Timeline
from rulebook.terms import Venue

Line = dict[str, Any]


def quotations(
    day: date, settlement_date: date, yesterday: list[Line], sources: Sources | None = None
) -> list[Line]:
    """`yesterday` holds each security's last trade, which spares a search through the history."""
    traded, sources = _traded(day), sources or Sources(day)
    last_trades = {line["id"]: line["last_trade"] for line in yesterday}
    for security_id in _with_earlier_trades_cancelled(day):
        last = last_price(security_id, day - ONE_DAY)
        last_trades[security_id] = last and {"date": str(day - ONE_DAY), "price": str(last)}
    today = {price.security_id: price for price in Price.objects.filter(date=day)}
    securities, bonds = sources.securities.values(), sources.bonds
    references = _references(securities, last_trades, day, load_timeline(sources.actions))
    lines = []
    for security in securities:
        last_trade, reference = last_trades.get(security.pk), references.get(security.pk)
        figures, price = traded.get(security.pk, {}), today.get(security.pk)
        close = price.price if price and price.is_traded else figures.get("last")
        indicative = price.price if price and not price.is_traded else None
        nominal, group = bonds.outstanding(security, day), sources.group_of(security)
        if not (group or reference or close or indicative) or nominal == 0:
            continue
        accrued = figures.get("accrued_interest") or _accrued(bonds, security, day, settlement_date)
        lines.append(
            {
                **named(security),
                **{key: figures.get(key) for key in ("open", "high", "low", "trades")},
                "id": security.pk,
                "group": group,
                "kind": security.kind,
                "nominal": nominal and as_price(nominal),
                "reference": reference,
                "close": close,
                "indicative": indicative,
                "quantity": figures.get("volume"),
                "amount": figures.get("turnover"),
                "accrued": accrued,
                "change": change(close, reference),
                "last_trade": {"date": day, "price": figures["last"]} if figures else last_trade,
            }
        )
        lines[-1] |= thresholds(security, lines[-1], sources)
    return sorted(
        lines, key=lambda line: (not line["group"], line["group"], fold(line["security"]), line["id"])
    )


def _with_earlier_trades_cancelled(day: date) -> set[int]:
    if not any_row(Cancellation, date=day):
        return set()
    decided = list(Cancellation.objects.filter(date=day))
    cancelled = Trade.objects.filter(cancellation__in=decided, trade_date__lt=day, venue=Venue.CENTRAL)
    return set(cancelled.values_list("security", flat=True))


def _references(
    securities: Iterable[Any], last_trades: dict[int, Any], day: date, timeline: Timeline
) -> dict[int, Decimal | None]:
    """By security id: the last price before the day, under any of its ISINs, adjusted for events since."""
    known = []
    for security in securities:
        if last := last_trades.get(security.pk):
            known.append((date.fromisoformat(last["date"]), False, Decimal(last["price"]), security))
        if security.quoted:
            known.append((security.quoted_on, True, security.quoted, security))
    found = {}
    for priced_on, _is_quoted, price, security in sorted(known, key=lambda each: each[:2]):
        units = timeline.units(security.pk, priced_on, day)
        found[units.security] = adjust(price, units, in_percent=security.in_percent)
    # An old ISIN leaves the bulletin, and its last trade with it.
    renamed = (security for security in securities if any(timeline.forerunners(security.pk, day)))
    return found | {security.pk: reference_price(security, day) for security in renamed}


def _accrued(bonds: Bonds, security: Security, day: date, settlement_date: date) -> Decimal | None:
    """What a trade of that day would bear. A figure that cannot be worked out is left blank."""
    bond = bonds.of(security)
    if not bond or (bond.terms.fixed_rate == 0 and not bond.terms.table):
        return None
    try:
        return CURRENCY.round(bonds.accrued_in_trade(security, day, settlement_date))
    except Refused:
        return None


def _traded(day: date) -> dict[int, Line]:
    if not any_row(Trade, trade_date=day):
        return {}
    trades = Trade.objects.standing().filter(trade_date=day, venue=Venue.CENTRAL)
    # By time, then by id as plain text, which is the order of matching.prices.last_price.
    rank = Collate(
        Concat(Cast("time", TextField()), Value(" "), "trade_id", output_field=TextField()),
        "C" if connection.vendor == "postgresql" else "BINARY",
    )
    totals = trades.values("security").annotate(
        trades=Count("id"),
        volume=Sum("quantity"),
        turnover=Sum("amount"),
        high=Max("price"),
        low=Min("price"),
        accrued_interest=Max("accrued"),
        first_rank=Min(rank),
        last_rank=Max(rank),
    )
    traded: dict[int, Line] = {row["security"]: dict(row) for row in totals}
    ends = [
        (security, end, row[rank_name].partition(" ")[2])
        for security, row in traded.items()
        for end, rank_name in (("open", "first_rank"), ("last", "last_rank"))
    ]
    for batch in bulk.batches(ends):
        found = trades.filter(trade_id__in={trade_id for _security, _end, trade_id in batch})
        prices = {
            (security, trade_id): price
            for security, trade_id, price in found.values_list("security", "trade_id", "price")
        }
        for security, end, trade_id in batch:
            traded[security][end] = prices[security, trade_id]
    return traded
