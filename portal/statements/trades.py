"""The trades of a settlement statement, each with its outcome at the end of the period."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import cache
from typing import NamedTuple

from django.db.models import F, Sum
from django.utils.translation import gettext_lazy as _

from clearing.dossier import gravest
from clearing.joining import with_day_recorded
from clearing.models import Case, Fill, Part
from clearing.outcomes import CANCELLED, STATUSES, trade_status
from documents.writing import Field, Section
from market import labels
from market.exchange import CURRENCY
from matching.models import Valuation
from portal import scope
from portal.statements import subject as fields
from portal.statements.subject import PURCHASE, SALE, SIDES, Subject

ROWS_AT_A_TIME = 2000

TRADE_FIELDS = (
    fields.SETTLEMENT_DATE,
    fields.TRADE_DATE,
    fields.TRADE_ID,
    Field("venue", _("Venue")),
    fields.SIDE,
    fields.ISIN,
    fields.SECURITY,
    fields.COUNTERPARTY,
    fields.QUANTITY,
    fields.PRICE,
    fields.ACCRUED,
    fields.AMOUNT,
    fields.CASH,
    Field("outcome", _("Outcome")),
    fields.count("missing", _("Missing")),
    fields.CASE,
)
SALE_FIELDS = (
    fields.SETTLEMENT_DATE,
    fields.ISIN,
    fields.SECURITY,
    fields.QUANTITY,
    fields.PRICE,
    fields.ACCRUED,
    fields.AMOUNT,
)


class Outcome(NamedTuple):
    status: str
    missing: int | None = None
    case: str | None = None


def trades_section(subject: Subject) -> Section:
    return Section("trades", _("Trades"), TRADE_FIELDS, _trade_rows(subject))


def _trade_rows(subject: Subject) -> Iterator[tuple[object, ...]]:
    """The one loop that runs for every trade, so it only looks things up."""
    me, codes, securities = subject.broker.pk, subject.broker_codes, subject.securities
    venues, statuses, sides = subject.words(labels.VENUES), subject.words(STATUSES), subject.words(SIDES)
    cancelled = Outcome(CANCELLED)
    exact_accrued = cache(lambda pk: Valuation.objects.get(pk=pk).accrued)
    trades = scope.trades_of(subject.broker).filter(settlement_date__range=subject.period.days)
    for day in list(trades.order_by("settlement_date").values_list("settlement_date", flat=True).distinct()):
        usual = Outcome(trade_status(day, None, None, None, subject.closed))
        failed = _outcomes_of_fails(subject, day)
        rows = (
            trades.filter(settlement_date=day)
            .order_by("trade_date", F("time").asc(nulls_first=True), "pk")
            .values_list(
                "pk",
                "cancelled_on",
                "trade_date",
                "trade_id",
                "venue",
                "security",
                "buyer",
                "seller",
                "quantity",
                "price",
                "accrued",
                "amount",
                "valuation",
            )
        )
        for (
            pk,
            void,
            traded,
            name,
            venue,
            security,
            buyer,
            seller,
            quantity,
            price,
            accrued,
            amount,
            valuation,
        ) in rows.iterator(ROWS_AT_A_TIME):
            status, missing, case = cancelled if void else failed.get(pk, usual)
            head, listed = (day, traded, name, venues[venue]), securities[security]
            interest = (
                CURRENCY.round(exact_accrued(valuation) * quantity) if valuation else accrued * quantity
            )
            terms, tail = (quantity, price, interest, amount), (statuses[status], missing, case)
            if buyer == me:
                yield *head, sides[PURCHASE], *listed, codes[seller], *terms, None if void else -amount, *tail
            if seller == me:
                yield *head, sides[SALE], *listed, codes[buyer], *terms, None if void else amount, *tail


def _outcomes_of_fails(subject: Subject, day: date) -> dict[int, Outcome]:
    """By trade id, from what had been posted by the end of the period."""
    last = subject.period.last
    fails = with_day_recorded(scope.fails_of(subject.broker)).filter(
        case__due_date=day, recorded_on__lte=last
    )
    found = list(fails.values_list("pk", "trade", "quantity", "case__number"))
    ended: dict[int, dict[str, int]] = defaultdict(dict)
    if found:
        parts = Part.objects.filter(fail__in=fails, posted_on__lte=last).values_list("fail", "ending")
        for fail_id, ending, quantity in parts.annotate(total=Sum("quantity")).exclude(total=0):
            ended[fail_id][ending] = quantity
    outcomes = {}
    for fail_id, trade_id, failed, number in found:
        missing = failed - sum(ended[fail_id].values())
        status = trade_status(day, None, missing, gravest(ended[fail_id]), max(day, subject.closed))
        outcomes[trade_id] = Outcome(status, missing or None, Case(number=number).reference)
    return outcomes


def buy_in_sales_section(subject: Subject) -> Section:
    def rows() -> Iterator[tuple[object, ...]]:
        sales = scope.buy_in_sales_of(subject.broker).filter(date__range=subject.period.days)
        columns = (
            "date",
            "buy_in__security",
            "quantity",
            Fill.PRICE,
            "accrued",
            "exact_accrued",
            "amount",
        )
        for day, security, quantity, price, accrued, exact, amount in (
            sales.order_by("date", "pk").values_list(*columns).iterator()
        ):
            interest = CURRENCY.round((exact or accrued) * quantity)
            yield day, *subject.securities[security], quantity, price, interest, amount

    return Section("buy_in_sales", _("Buy-in sales"), SALE_FIELDS, rows())
