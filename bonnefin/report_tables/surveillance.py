"""Suspensions, the trades made in them, notices to the market, closures of access and head traders."""

from datetime import date

from bonnefin.report_tables.report import PERIOD, Report, Rows
from market.head_traders import entries
from market.models import AccessClosure, MarketNotice, Suspension
from market.notice_wording import heading, paragraphs
from market.surveillance import suspensions_between
from matching.surveillance.flagging import flagged_trades

YES_NO = {True: "yes", False: "no"}


def _suspensions() -> Rows:
    for each in Suspension.objects.select_related("security").prefetch_related("notices").order_by("pk"):
        yield (
            *(each.pk, each.security.isin, each.starts_on, each.starts_at),
            *(each.ends_on, each.ends_on and each.ends_at),
            *(each.initiative, YES_NO[each.bars_orders], each.ground, each.withdrawn_on),
            " ".join(sorted(map(str, each.notices.all()))),
        )


def _suspended_trades(first: date = date.min, last: date = date.max) -> Rows:
    columns = ("trade_id", "trade_date", "time", "security__isin", "buyer__code", "seller__code")
    more = ("quantity", "price", "amount", "venue", "cancelled_on")
    for suspension in suspensions_between(first, last):
        trades = flagged_trades(suspension).filter(trade_date__range=(first, last))
        for row in trades.order_by("trade_date", "pk").values_list(*columns, *more).iterator():
            yield *row, suspension.pk


def _notices(first: date = date.min, last: date = date.max) -> Rows:
    notices = MarketNotice.objects.filter(published_on__range=(first, last))
    for each in notices.select_related("security", "replaces").order_by("number"):
        yield (
            *(str(each), each.published_on, each.kind, each.security and each.security.isin),
            *(heading(each), " ".join(paragraphs(each)), each.replaces and str(each.replaces)),
        )


def _closures() -> Rows:
    for each in AccessClosure.objects.select_related("broker").order_by("pk"):
        yield (
            *(each.broker.code, each.closed_on, each.closed_at, each.article, each.case_number or None),
            *(YES_NO[each.is_protective], each.reopened_on, each.reopened_at),
        )


def _head_traders() -> Rows:
    rows = entries().order_by("broker__code", "since", "pk")
    yield from rows.values_list("broker__code", "since", "name", "phone", "email")


SURVEILLANCE: dict[str, Report] = {
    "suspensions": Report(
        "suspension,isin,starts_on,starts_at,ends_on,ends_at,initiative,bars_orders,ground,withdrawn_on,notices",
        _suspensions,
    ),
    "suspended_trades": Report(
        "trade_id,trade_date,time,isin,buyer,seller,quantity,price,amount,venue,cancelled_on,suspension",
        _suspended_trades,
        PERIOD,
    ),
    "market_notices": Report("notice,published_on,kind,isin,title,text,replaces", _notices, PERIOD),
    "access_closures": Report(
        "broker,closed_on,closed_at,article,case_number,protective,reopened_on,reopened_at", _closures
    ),
    "head_traders": Report("broker,since,name,phone,email", _head_traders),
}
