"""The demo's Guarantee Fund: calls paid and overdue, one liquidation concluded and one still open."""

from datetime import date, time
from decimal import Decimal

from bonnefin.approvals import fund as actions
from bonnefin.approvals.decisions import approve
from bonnefin.demo.fails import pay, payment
from bonnefin.demo.stage import Stage
from fgm.accounts import as_it_stands
from fgm.calls import standing_calls
from fgm.deals import record_trade
from fgm.liquidating import obstacles, outcome
from fgm.models import Liquidation
from fgm.worklist import worklist
from market.exchange import CURRENCY, EXCHANGE
from market.proposals import propose

# A small member stakes far more than it has on one share, which collapses. Days count back from the last.
RECKLESS, SELLER, TRADE_ID = "B18", "B01", "T950000"
BUYS, FAILS, SOLD_OUT, CONCLUDED, REPAYS = 19, 17, 11, 7, 2
STAKE, SHARE = 600_000, 30
LATE_PAYERS = {"B12", "B20", RECKLESS}


def pay_contributions(stage: Stage, day: date) -> None:
    if not EXCHANGE.has_fund:
        return
    if day == stage.days[0]:
        amounts = {code: Decimal(600 // (rank + 3) * 1000) for rank, code in enumerate(stage.brokers)}
        stage.load("payments", (payment(stage, day, code, "contribution", amounts[code]) for code in amounts))
    payments = [
        payment(stage, day, call.broker.code, call.kind, call.unpaid)
        for call in standing_calls()
        if call.due_on <= day and not (call.broker.code in LATE_PAYERS and stage.age(day) < BUYS)
    ]
    stage.load("payments", payments)


def liquidate(stage: Stage, day: date) -> None:
    if not EXCHANGE.has_fund:
        return
    age = stage.age(day)
    if age == BUYS:
        _stake(stage, day)
    if age == FAILS:
        stage.load("settlements", [{"date": day, "trade_id": TRADE_ID, "status": "cash_fail"}])
        listing = stage.listings[SHARE]
        listing.price = listing.tick * int(listing.price * 4 / 5 / listing.tick)
    if age == SOLD_OUT:
        _sell(stage, RECKLESS, share=Decimal("0.6"), at=Decimal("0.99"))
    if age == SOLD_OUT - 1:
        _sell(stage, RECKLESS, share=Decimal(1), at=Decimal("0.96"))
    if age <= CONCLUDED:
        _conclude(stage)
    if age == REPAYS:
        pay(stage, day, RECKLESS, "fund_call", Decimal(12_000))
    if age == 1:
        _sell(stage, "B20", share=Decimal("0.4"), at=Decimal("0.97"))
    if age == 0:
        change = {"name": "adverse_move", "from": day, "value": Decimal(7)}
        propose(
            actions.CHANGE_POLICY,
            change,
            "adverse_move",
            "Prices have been moving more.",
            stage.users["fund"],
        )


def _stake(stage: Stage, day: date) -> None:
    listing = stage.listings[SHARE]
    trade = {"trade_id": TRADE_ID, "trade_date": day, "time": time(13, 58), "isin": listing.isin}
    terms = {"quantity": 100 * int(STAKE / listing.price / 100), "price": listing.price}
    stage.load("trades", [trade | terms | {"buyer": RECKLESS, "seller": SELLER}])


def _sell(stage: Stage, code: str, share: Decimal, at: Decimal) -> None:
    for liquidation in Liquidation.objects.filter(broker__code=code, concluded_on=None):
        for line in worklist(liquidation):
            if not line.settlement_date and (quantity := int(line.left * share)):
                price = round(line.exposure.price * at, 2)
                costs = CURRENCY.round(quantity * price / 500)
                reference = stage.next_id("AO-")
                record_trade(liquidation, line.key, quantity, price, costs, reference, stage.users["fund"])


def _conclude(stage: Stage) -> None:
    """On the first day that nothing stands in the way."""
    for liquidation in Liquidation.objects.filter(broker__code=RECKLESS, concluded_on=None):
        loss = outcome(as_it_stands(), liquidation.broker_id).loss
        if not obstacles(liquidation, worklist(liquidation), loss):
            result, reason = {"liquidation": liquidation.number, "loss": loss}, "Everything held is sold."
            proposal = propose(actions.CONCLUDE, result, liquidation, reason, stage.users["fund"])
            approve(proposal, stage.users["supervisor"])
