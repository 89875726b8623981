"""A period's totals per security and its cash per day, from the obligations that the close records."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext_lazy as _

from clearing.models import Obligation
from clearing.obligations import work_out_obligations
from documents.writing import Section
from market.exchange import CURRENCY
from portal import scope
from portal.statements import subject as fields
from portal.statements.fails import events
from portal.statements.subject import Subject, count, money
from rulebook.terms import Venue

SECURITY_FIELDS = (
    fields.ISIN,
    fields.SECURITY,
    count("quantity_bought", _("Quantity bought")),
    count("quantity_sold", _("Quantity sold")),
    count("quantity_sold_to_buy_ins", _("Sold to buy-ins")),
    count("net_quantity", _("Net quantity")),
    money("amount_bought", _("Purchases")),
    money("amount_sold", _("Sales")),
    money("buy_in_sales", _("Buy-in sales")),
    money("net_amount", _("Net amount")),
)
DAY_FIELDS = (
    fields.SETTLEMENT_DATE,
    money("to_pay", _("To pay")),
    money("to_collect", _("To collect")),
    money("net_cash", _("Net cash")),
    money("off_market", _("Off-market, net")),
    money("buy_in_sales", _("Buy-in sales")),
    money("fails", _("Effect of fails")),
    money("total_cash", _("Total cash")),
)


@dataclass
class SecurityTotal:
    bought: int = 0
    sold: int = 0
    sold_to_buy_ins: int = 0
    purchases: Decimal = CURRENCY.zero
    sales: Decimal = CURRENCY.zero
    buy_in_sales: Decimal = CURRENCY.zero

    @property
    def cells(self) -> tuple[object, ...]:
        quantities = (
            self.bought,
            self.sold,
            self.sold_to_buy_ins,
            self.bought - self.sold - self.sold_to_buy_ins,
        )
        amounts = (
            self.purchases,
            self.sales,
            self.buy_in_sales,
            self.sales + self.buy_in_sales - self.purchases,
        )
        return *quantities, *amounts


@dataclass
class DayCash:
    to_pay: Decimal = CURRENCY.zero
    to_collect: Decimal = CURRENCY.zero
    off_market: Decimal = CURRENCY.zero
    buy_in_sales: Decimal = CURRENCY.zero
    fails: Decimal = CURRENCY.zero

    @property
    def net(self) -> Decimal:
        return self.to_collect - self.to_pay

    @property
    def total(self) -> Decimal:
        return self.net + self.off_market + self.buy_in_sales + self.fails

    @property
    def cells(self) -> tuple[object, ...]:
        return (
            self.to_pay,
            self.to_collect,
            self.net,
            self.off_market,
            self.buy_in_sales,
            self.fails,
            self.total,
        )

    def add(self, obligation: Obligation) -> None:
        # Off-market trades are paid one by one, outside the net (OM 3.2).
        if obligation.venue == Venue.OFF_MARKET:
            self.off_market += obligation.net_cash
        else:
            self.to_pay += obligation.to_pay
            self.to_collect += obligation.to_collect


class Totals:
    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        self.securities: dict[int, SecurityTotal] = defaultdict(SecurityTotal)
        self.days: dict[date, DayCash] = defaultdict(DayCash)
        for obligation in _obligations(subject):
            self.days[obligation.date].add(obligation)
            total = self.securities[obligation.security_id]
            total.bought += obligation.to_receive
            total.sold += obligation.to_deliver
            total.purchases += obligation.to_pay
            total.sales += obligation.to_collect
        sales = scope.buy_in_sales_of(subject.broker).filter(date__range=subject.period.days)
        for day, security, quantity, amount in sales.values_list(
            "date", "buy_in__security", "quantity", "amount"
        ):
            self.days[day].buy_in_sales += amount
            self.securities[security].sold_to_buy_ins += quantity
            self.securities[security].buy_in_sales += amount
        for event in events(subject):
            self.days[event.posted_on].fails += event.cash

    def securities_section(self) -> Section:
        rows = sorted((*self.subject.securities[pk], *total.cells) for pk, total in self.securities.items())
        return Section("securities", _("Totals per security"), SECURITY_FIELDS, rows)

    def cash_section(self) -> Section:
        rows = [(day, *self.days[day].cells) for day in sorted(self.days)]
        return Section("cash", _("Cash per day"), DAY_FIELDS, rows)


def _obligations(subject: Subject) -> Iterator[Obligation]:
    broker, days = subject.broker, subject.period.days
    yield from Obligation.objects.filter(broker=broker, date__range=days).iterator()
    to_come = scope.trades_of(broker).filter(settlement_date__range=days, settlement_date__gt=subject.closed)
    for day in to_come.values_list("settlement_date", flat=True).distinct():
        yield from work_out_obligations(day, broker)
