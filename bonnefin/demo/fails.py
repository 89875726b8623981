"""The demo's fails: enough, and timed so, that every stage of every ladder has a case on the last day."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal

from django.db.models import F, Sum

from bonnefin.demo.stage import Stage
from clearing.interventions import reopen_access
from clearing.models import BuyIn, Debt, Fail, FundCall
from market.calendar import load_calendar
from market.models import Broker
from market.rules import load_rules
from matching.models import Trade
from rulebook.terms import Side, Venue

SECURITIES, CASH = Side.SECURITIES, Side.CASH
CENTRAL, OFF_MARKET, BLOCK = Venue.CENTRAL, Venue.OFF_MARKET, Venue.BLOCK


@dataclass(frozen=True)
class Plot:
    """A trade made to fail `age` trading days before the open day. Other days count from S."""

    age: int
    venue: Venue
    side: Side
    defaulter: str
    part_settled: int | None = None
    all_settled: int | None = None
    part_replaced: int | None = None
    call_paid: int | None = None
    reopened: int | None = None
    before_dividend: bool = False
    # The plot in which its defaulter is waiting for the same security.
    follows: int | None = None

    @property
    def turns(self) -> tuple[int | None, ...]:
        """The days on which something happens."""
        return 0, self.part_settled, self.all_settled, self.part_replaced, self.call_paid, self.reopened


PLOTS = (
    *(Plot(age, CENTRAL, SECURITIES, f"B{age + 5:02d}") for age in (0, 1, 2, 3)),
    Plot(4, CENTRAL, SECURITIES, "B05", part_settled=1),
    Plot(6, CENTRAL, SECURITIES, "B01", part_settled=2),
    Plot(11, CENTRAL, SECURITIES, "B12", part_settled=2, before_dividend=True),
    Plot(17, CENTRAL, SECURITIES, "B04"),
    Plot(1, CENTRAL, CASH, "B11"),
    Plot(3, CENTRAL, CASH, "B19"),
    Plot(9, CENTRAL, CASH, "B20"),
    Plot(15, CENTRAL, CASH, "B16", call_paid=3, reopened=5),
    Plot(21, CENTRAL, CASH, "B10", all_settled=1),
    Plot(1, OFF_MARKET, SECURITIES, "B13"),
    Plot(3, OFF_MARKET, SECURITIES, "B09"),
    Plot(5, OFF_MARKET, SECURITIES, "B14"),
    Plot(8, OFF_MARKET, SECURITIES, "B07", part_replaced=5),
    Plot(16, OFF_MARKET, SECURITIES, "B18"),
    Plot(2, OFF_MARKET, CASH, "B15"),
    Plot(4, OFF_MARKET, CASH, "B13"),
    Plot(10, OFF_MARKET, CASH, "B17"),
    Plot(19, OFF_MARKET, CASH, "B08", all_settled=3),
    Plot(2, BLOCK, SECURITIES, "B04"),
    Plot(14, BLOCK, CASH, "B06", all_settled=2),
    Plot(2, CENTRAL, SECURITIES, "B02", follows=3),
)
# These leave their charges unpaid, so that the fund steps in or their access closes.
BAD_PAYERS = {"B12", "B18", "B20"}
EVERYDAY_FAILS_A_DAY = 3


def plots(day: date) -> Iterator[tuple[int, Plot]]:
    ladders = load_rules().on(day).ladders
    return ((number, plot) for number, plot in enumerate(PLOTS) if (plot.venue, plot.side) in ladders)


def _trade_id(number: int) -> str:
    return f"T9{number:05d}"


def plant_trades(stage: Stage, day: date) -> None:
    cycle = load_rules().on(day).cycle
    for number, plot in plots(day):
        if stage.age(day) == plot.age + cycle:
            listing = stage.listings[number if plot.follows is None else plot.follows]
            other = "B02" if number % 2 else "B03"
            buyer, seller = (other, plot.defaulter) if plot.side == SECURITIES else (plot.defaulter, other)
            worth_in_ticks = 60_000_000 if plot.venue == BLOCK else 2_500_000
            record = {
                "trade_id": _trade_id(number),
                "trade_date": day,
                "time": time(11, number),
                "isin": listing.isin,
                "buyer": buyer,
                "seller": seller,
                "quantity": 100 * int(1 + worth_in_ticks * listing.tick / listing.price / 100),
                "price": listing.price,
                "venue": plot.venue.value,
            }
            stage.load("trades", [record])
            if plot.before_dividend:
                calendar = load_calendar()
                dates = {"ex_date": calendar.shift(day, 2), "record_date": calendar.shift(day, 3)}
                value = listing.tick * 45
                stage.load(
                    "corporate_actions", [{"isin": listing.isin, "kind": "dividend", "value": value, **dates}]
                )


def play_plots(stage: Stage, day: date) -> None:
    for number, plot in plots(day):
        elapsed = plot.age - stage.age(day)
        trade = Trade.objects.filter(trade_id=_trade_id(number)).first() if elapsed in plot.turns else None
        if not trade:
            continue
        row = {"date": day, "trade_id": trade.trade_id}
        if elapsed == 0:
            stage.load("settlements", [row | {"status": f"{plot.side}_fail"}])
        if elapsed == plot.part_settled:
            stage.load("settlements", [row | {"status": "settled", "quantity": trade.quantity // 5}])
        if elapsed == plot.all_settled:
            stage.load("settlements", [row | {"status": "settled"}])
        if elapsed == plot.part_replaced:
            tick = stage.listings[number].tick
            bought = {"quantity": trade.quantity // 2, "price": trade.price + 40 * tick, "costs": 4550 * tick}
            stage.load("replacements", [row | bought])
        if elapsed == plot.call_paid:
            for call in FundCall.objects.filter(case__fails__trade=trade):
                pay(stage, day, plot.defaulter, "fund_call", call.unpaid)
        if elapsed == plot.reopened and plot.defaulter not in stage.brokers_with_access():
            reopen_access(Broker.objects.get(code=plot.defaulter), "Fund call paid in full.", None)


def everyday_fails(stage: Stage, day: date) -> None:
    """A few sellers deliver late each day, and most cure it before the buy-in."""
    random = stage.random
    ordinary = {"trade__venue": CENTRAL, "trade__trade_id__lt": _trade_id(0)}
    late = Fail.objects.filter(missing__gt=0, **ordinary).order_by("id")
    rows = [
        (each, "settled") for each in late.values_list("trade__trade_id", flat=True) if random.random() < 0.4
    ]
    due = Trade.objects.standing().filter(settlement_date=day, venue=CENTRAL, trade_id__lt=_trade_id(0))
    ids = sorted(due.exclude(buyer=F("seller")).values_list("trade_id", flat=True))
    failing = random.sample(ids, min(len(ids), random.randint(1, EVERYDAY_FAILS_A_DAY)))
    rows += [(each, "securities_fail") for each in failing]
    stage.load("settlements", ({"date": day, "trade_id": each, "status": status} for each, status in rows))


def make_offers(stage: Stage, day: date) -> None:
    """Small buy-ins fill; large ones fill in part, so that the rest is rescinded."""
    for buy_in in BuyIn.objects.filter(held_on=day).select_related("security").order_by("id"):
        defaulters = set(buy_in.steps.values_list("case__defaulter__code", flat=True))
        first, second = stage.random.sample([code for code in stage.brokers if code not in defaulters], 2)
        offer = {"date": day, "isin": buy_in.security.isin}
        quantity = buy_in.sought if buy_in.sought < 300 else buy_in.sought * 5 // 8
        stage.load(
            "offers",
            [
                offer
                | {"time": time(9, 1), "broker": first, "quantity": quantity, "price": buy_in.price + 1},
                offer | {"time": time(9, 4), "broker": second, "quantity": quantity, "price": buy_in.price},
            ],
        )


def pay_charges(stage: Stage, day: date) -> None:
    due = Debt.objects.filter(due_on=day, unpaid__gt=0).exclude(debtor__code__in=BAD_PAYERS)
    totals = due.values_list("debtor__code").annotate(Sum("unpaid")).order_by("debtor__code")
    stage.load("payments", (payment(stage, day, code, "charges", amount) for code, amount in totals))


def pay(stage: Stage, day: date, broker: str, purpose: str, amount: Decimal) -> None:
    stage.load("payments", [payment(stage, day, broker, purpose, amount)])


def payment(stage: Stage, day: date, broker: str, purpose: str, amount: Decimal) -> dict[str, object]:
    reference = stage.next_id("VIR-")
    return {"date": day, "reference": reference, "broker": broker, "purpose": purpose, "amount": amount}
