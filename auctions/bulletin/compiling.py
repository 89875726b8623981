"""Gathering what is public about a day. No client is ever named, and no broker but a market maker."""

from datetime import date
from typing import Any

from django.db.models import Count, Sum

from auctions.bulletin.decisions import decisions_tables, worded
from auctions.bulletin.indices import TOLD, index_tables
from auctions.bulletin.issuers import issuers_tables
from auctions.bulletin.quotations import Line, quotations
from auctions.bulletin.sources import Sources
from auctions.bulletin.summary import summary
from auctions.models import Bulletin, Lot, Sale, SaleEvent
from auctions.schedule import coming_sales
from auctions.tables import named
from clearing.models import BuyIn, Part, Step
from market.bonds import Bonds
from market.brought_forward import brought_through
from market.bulk import give_numbers
from market.exchange import EXCHANGE
from market.models import Security
from market.presence import any_row
from market.rules import load_rules
from matching.models import Cancellation, Trade
from rulebook.calendar import ONE_DAY, Calendar
from rulebook.terms import Ending, StepName, Venue

FOR_DEFAULT = "default"
# Since the last issue, both ends included: a day that became a holiday has no issue of its own.
Span = tuple[date, date]


def publish(day: date, calendar: Calendar) -> Bulletin:
    """In the close of `day`, once its stages have run."""
    last = Bulletin.objects.order_by("date").last()
    span = ((last.date if last else brought_through()) + ONE_DAY, day)
    sources = Sources(day, Bonds(calendar))
    settlement_date = calendar.shift(day, load_rules().on(day).cycle)
    quoted = quotations(day, settlement_date, last.content["quotations"] if last else [], sources)
    content: dict[str, Any] = {
        "settlement_date": settlement_date,
        "quotations": quoted,
        "buy_ins": [_buy_in(each, held=False) for each in _buy_ins(announced_on=day, held_on__gt=day)],
        "buy_in_results": [_buy_in(each, held=True) for each in _buy_ins(held_on=day)],
        "cancellations": [*_cancelled(span), *_cancelled_for_default(span)],
        "announcements": _announcements(span),
        **index_tables(day, calendar, last),
        **issuers_tables(quoted, sources),
        **decisions_tables(span[0], sources),
    }
    if Venue.BLOCK in EXCHANGE.venues:
        content["blocks"] = [_trade(trade) for trade in _trades(day, Venue.BLOCK)]
    if EXCHANGE.has_auctions:
        listed = [sale for sale in coming_sales() if sale.is_listed] if any_row(Sale) else []
        content |= {
            "sales_with_buyer": _listed([sale for sale in listed if sale.buyer], day, calendar),
            "sales_without_buyer": _listed([sale for sale in listed if not sale.buyer], day, calendar),
            "results": _results(span),
            "changes": _changes(span),
        }
    sold = [line for line in content.get("results", ()) if line["result"] == Lot.Status.AWARDED]
    content["summary"] = summary(quoted, {Venue.BLOCK: content.get("blocks", []), Venue.OFF_MARKET: sold})
    bulletin = Bulletin(date=day, content=content)
    give_numbers([bulletin])
    bulletin.save()
    return bulletin


def public_content(bulletin: Bulletin) -> dict[str, Any]:
    """Without what one issue keeps only for the next, and with its notices in the active language."""
    lines = [
        {key: value for key, value in line.items() if key not in ("id", "last_trade")}
        for line in bulletin.content["quotations"]
    ]
    content = {key: value for key, value in bulletin.content.items() if key != TOLD} | {"quotations": lines}
    return content | ({"notices": [*map(worded, content["notices"])]} if "notices" in content else {})


def _trades(day: date, venue: Venue) -> list[Trade]:
    # The condition on the settlement date lets an index skip the central market's trades.
    conditions = {"trade_date": day, "settlement_date__gte": day, "venue": venue}
    if not any_row(Trade, **conditions):
        return []
    trades = Trade.objects.standing().filter(**conditions)
    return list(trades.select_related("security", "lot__sale").order_by("id"))


def _trade(trade: Trade) -> Line:
    figures = {name: getattr(trade, name) for name in ("quantity", "price", "amount", "settlement_date")}
    return named(trade.security) | figures | {"time": trade.time and trade.time.replace(microsecond=0)}


def _sale(sale: Sale) -> Line:
    assert sale.security
    figures = {name: getattr(sale, name) for name in ("procedure", "nominal", "quantity", "minimum_price")}
    return named(sale.security) | figures | {"sale": sale.reference, "security": sale.title}


def _listed(sales: list[Sale], day: date, calendar: Calendar) -> list[Line]:
    lines = []
    for sale in sales:
        earlier = Trade.objects.standing().filter(security=sale.security, trade_date__lte=day)
        last = earlier.order_by("trade_date", "id").last()
        lines.append(
            _sale(sale)
            | {"last_price": last and last.price, "last_date": last and last.trade_date}
            | {"valid_until": sale.valid_until, "sale_date": sale.date_in(calendar)}
        )
    return sorted(lines, key=lambda line: line["sale_date"] or date.max)


def _results(span: Span) -> list[Line]:
    """OM 2.3. A trade that came in a file has no request behind it."""
    sold = [
        _trade(trade)
        | (_sale(trade.lot.sale) if hasattr(trade, "lot") else {})
        | {"result": Lot.Status.AWARDED}
        for trade in _trades(span[1], Venue.OFF_MARKET)
    ]
    if not any_row(Lot, date__gte=span[0]):
        return sold
    unsold = Lot.objects.filter(date__range=span, status=Lot.Status.UNSOLD).select_related("sale__security")
    return [*sold, *(_sale(lot.sale) | {"result": lot.status} for lot in unsold.order_by("number"))]


def _changes(span: Span) -> list[Line]:
    """Without the reasons, which are for the broker alone."""
    if not any_row(SaleEvent, date__gte=span[0]):
        return []
    events = SaleEvent.objects.filter(date__range=span, published=True).select_related("sale__security")
    return [_sale(event.sale) | {"change": event.kind, "sale_date": event.sale_date} for event in events]


def _buy_ins(**dates: date) -> list[BuyIn]:
    if not any_row(BuyIn, **dates):
        return []
    return list(BuyIn.objects.filter(**dates).select_related("security").order_by("id"))


def _buy_in(buy_in: BuyIn, *, held: bool) -> Line:
    priced = bool(buy_in.filled) or not EXCHANGE.buy_in_at_market
    return named(buy_in.security) | {
        "held_on": buy_in.held_on,
        "quantity": buy_in.sought,
        "price": buy_in.price if priced else None,
        "filled": buy_in.filled if held else None,
        "article": buy_in.article,
    }


def _cancelled(span: Span) -> list[Line]:
    """One line a decision and security, since a decision may cancel a whole session."""
    if not any_row(Cancellation, date__gte=span[0]):
        return []
    decisions = Cancellation.objects.filter(date__range=span).in_bulk()
    trades = Trade.objects.filter(cancellation__in=decisions, cancellation__isnull=False)
    keys = ("cancellation", "security", "venue", "trade_date")
    groups = list(trades.values(*keys).annotate(trades=Count("id"), volume=Sum("quantity")).order_by(*keys))
    securities = Security.objects.in_bulk({group["security"] for group in groups})
    return [
        named(securities[group["security"]])
        | {"venue": group["venue"], "trade_date": group["trade_date"], "trades": group["trades"]}
        | {"quantity": group["volume"], "ground": decision.ground, "article": decision.article}
        for group in groups
        for decision in [decisions[group["cancellation"]]]
    ]


def _cancelled_for_default(span: Span) -> list[Line]:
    """OM 3.4.1.6, and blocks that staff cancel."""
    if not any_row(Step, date__gte=span[0], name=StepName.CANCELLED):
        return []
    steps = Step.objects.filter(date__range=span, name=StepName.CANCELLED)
    articles = dict(steps.values_list("case", "article"))
    parts = Part.objects.filter(
        posted_on__range=span, ending=Ending.CANCELLED, fail__case__in=articles, quantity__gt=0
    )
    return [
        named(trade.security)
        | {"venue": trade.venue, "trade_date": trade.trade_date, "trades": 1}
        | {"quantity": part.quantity, "ground": FOR_DEFAULT, "article": articles[part.fail.case_id]}
        for part in parts.select_related("fail__trade__security").order_by("id")
        for trade in [part.fail.trade]
    ]


def _announcements(span: Span) -> list[Line]:
    """7.1.4: the market is told why a whole fixing or session was cancelled."""
    if not any_row(Cancellation, date__gte=span[0]):
        return []
    decisions = Cancellation.objects.filter(date__range=span, ground__in=Cancellation.PUBLISHED).order_by(
        "id"
    )
    return [{"ground": each.ground, "trades": each.trade_count, "reason": each.reason} for each in decisions]
