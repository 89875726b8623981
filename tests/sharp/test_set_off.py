"""Which debts keep money back, for how long, and from which orders."""

from decimal import Decimal as D

import pytest

from clearing.corrections import withdraw_fail
from clearing.models import Case, Fail, FundCall, Repayment
from fgm.deals import record_cash
from fgm.deposits import refund
from market.books import closed_through
from market.models import Broker
from tests.fund.story import broker
from tests.sharp.story import fund_paid_penalties, liquidation_costing, lose, shares
from tests.story import SHARE, balance, close, load
from tests.treasury.money_story import as_if_approved, bank_pays_everything, pay
from tests.treasury.paying import open_accounts
from treasury.credits import refund_credit
from treasury.leaving import obstacles, wind_up
from treasury.models import PaymentOrder
from treasury.orders import cancel_order
from treasury.set_off import may_be_liquidated

pytestmark = pytest.mark.usefixtures("market")

OPEN_CASE = "It is a party to an open case."


def waiting(code):
    rows = PaymentOrder.objects.filter(payee__code=code, status="proposed")
    return sorted(rows.values_list("payer", "amount"))


def at_risk(through):
    close(through)
    codes = dict(Broker.objects.values_list("pk", "code"))
    return sorted(codes[pk] for pk in may_be_liquidated(codes, closed_through()))


def test_a_central_cash_fail_can_reach_liquidation_until_the_close_of_the_fourth_day():
    """All fail to pay on 4 February. B01 pays the call, B02 the depository, and B03's fail is withdrawn.

    B04's is off the market. B05's block fails too, on the third day, which liquidates it at once.
    """
    load("brokers", *(f"B0{n},Broker {n},b0{n}@broker.example" for n in (6, 7)))
    load(
        "trades",
        f"T1,2026-02-02,{SHARE},B01,B06,1,10",
        *(f"T{n},2026-02-02,{SHARE},B0{n},B07,1,10" for n in (2, 3, 5)),
        f"T4,2026-02-02,{SHARE},B04,B07,1,10,off_market",
        f"BLOCK,2026-02-05,{SHARE},B05,B07,1,10,block",
    )
    load(
        "settlements",
        *(f"2026-02-04,T{n},cash_fail" for n in range(1, 6)),
        "2026-02-05,T2,settled",
        "2026-02-09,BLOCK,cash_fail",
    )
    pay("2026-02-02", "B07", "contribution", 1)
    pay("2026-02-09", "B01", "fund_call", 10)
    assert at_risk("2026-02-05") == at_risk("2026-02-06") == ["B01", "B03", "B05"]
    assert (OPEN_CASE in obstacles(broker("B01")), obstacles(broker("B06"))) == (True, [])
    withdraw_fail(Fail.objects.get(trade__trade_id="T3"), "In error", None)
    assert at_risk("2026-02-09") == ["B01"]
    assert Repayment.objects.get().causes == str(Case.objects.get(defaulter__code="B03"))
    assert at_risk("2026-02-10") == []
    assert OPEN_CASE in obstacles(broker("B05"))


def test_a_set_off_meets_the_oldest_call_first():
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,100,10", f"T2,2026-02-03,{SHARE},B02,B01,100,10")
    load("settlements", "2026-02-04,T1,cash_fail", "2026-02-05,T2,cash_fail")
    pay("2026-02-04", "B02", "charges", 2000)
    close("2026-02-11")
    refund_credit(broker("B02"), D(1300), "Asked", None)
    assert [call.unpaid for call in FundCall.objects.order_by("date")] == [0, 700]


def test_an_unpaid_share_of_a_loss_is_set_off_only_when_its_broker_leaves():
    fund_paid_penalties("B01", "B02", B03=1000, B04=3000)
    lose("B01", 300)
    pay("2026-02-09", "B03", "charges", 50)
    close("2026-02-09")
    refund_credit(broker("B03"), D(50), "Asked", None)
    assert (waiting("B03"), shares("B03")) == ([("EXCHANGE", 50)], [100])
    bank_pays_everything()
    wind_up(broker("B03"), "Leaving", None)
    assert (waiting("B03"), shares("B03")) == ([("FUND", 900)], [0])


def test_both_houses_together_hold_what_a_liquidation_has_cost_and_no_more():
    """Of 150 in two cancelled orders, 50 stay. A further 40 come off the newest order first."""
    open_accounts("EXCHANGE", "FUND")
    fund_paid_penalties("B01", B01=500)
    lose("B01", 1)
    pay("2026-02-09", "B01", "charges", 70)
    pay("2026-02-09", "B03", "charges", 5)
    close("2026-02-09")
    refund(broker("B01"), "contribution", D(80), "Asked", None)
    refund_credit(broker("B01"), D(70), "Asked", None)
    for order in broker("B01").payment_orders.all():
        cancel_order(order, "Not yet", None)
    liquidation = liquidation_costing("B01", 50)
    close("2026-02-10")
    assert waiting("B01") == [("EXCHANGE", 70), ("FUND", 30)]
    refund_credit(broker("B03"), D(5), "Asked", None)
    record_cash(liquidation, "expense", D(40), "E2", "Bailiff", None)
    as_if_approved()
    assert (waiting("B01"), waiting("B03")) == ([("EXCHANGE", 60)], [("EXCHANGE", 5)])
    assert (balance("held", "B01"), balance("held_by_fund", "B01")) == (-10, -80)
