"""Several losses at once: who shares them, and in which order they are paid, given back and given up."""

from decimal import Decimal as D

import pytest
from django.db.models import Sum

from clearing.models import Payment, Transfer
from fgm.calls import standing_calls
from fgm.deals import record_cash
from fgm.liquidating import bars_to_reopening, conclude, open_liquidation
from fgm.models import Call, Draw, ExceptionalCall
from fgm.night import catch_up
from market.models import Mail
from tests.fund.story import broker, deposits, liquidation_opened, sell
from tests.remembering import remembered
from tests.sharp.story import cured_at_once, fund_paid_penalties, liquidation_costing, lose, shares
from tests.story import SHARE, balance, close, day, load
from tests.treasury.money_story import books_are_sound, pay, repayments
from treasury.leaving import wind_up
from treasury.reversing import reverse_payment
from treasury.writing_off import write_off

pytestmark = pytest.mark.usefixtures("market")


@remembered
def two_losses():
    """B01 leaves 400 and then 800. B03 bears a quarter of each, and B04 the rest."""
    fund_paid_penalties("B01", "B02", B03=1000, B04=3000)
    lose("B01", 300)
    lose("B01", 800)


def drawn(**only):
    """By liquidation, layer and bearer."""
    totals = Draw.objects.filter(**only).values_list("liquidation__number", "layer", "broker__code")
    return {
        (number, layer, code): sum_ for number, layer, code, sum_ in totals.annotate(Sum("amount")) if sum_
    }


def test_recoveries_repay_the_oldest_loss_first():
    two_losses()
    pay("2026-02-09", "B01", "fund_call", 500)
    close("2026-02-09")
    assert (shares("B03"), shares("B04"), shares("B03", "lapsed")) == ([0, 175], [0, 525], [100, 25])

    pay("2026-02-10", "B01", "provision", 60)
    close("2026-02-10")
    assert drawn() == {
        (2, "provision", "B01"): 60,
        (2, "exceptional", "B03"): 160,
        (2, "exceptional", "B04"): 480,
    }
    write_off(broker("B01"), "Bankrupt", None)
    assert sorted(Draw.objects.filter(written_off=True).values_list("amount", flat=True)) == [-480, -160]


def test_a_write_off_spares_other_defaulters_losses_and_is_recovered_oldest_first():
    two_losses()
    lose("B02", 100)
    write_off(broker("B01"), "Bankrupt", None)
    assert (shares("B03", "borne"), balance("default", "B02")) == ([0, 0, 50], 200)

    pay("2026-02-09", "B01", "fund_call", 500)
    close("2026-02-09")
    assert drawn(written_off=True) == {(2, "exceptional", "B03"): -175, (2, "exceptional", "B04"): -525}
    assert (balance("exceptional", "B03"), balance("fund_call_credit", "B01")) == (225, 0)
    taken_back = Transfer.objects.filter(movement="write_off", is_reversal=True)
    assert sum(each.amount for each in taken_back) == 500

    pay("2026-02-10", "B01", "fund_call", 730)
    close("2026-02-10")
    assert (drawn(written_off=True), balance("fund_call_credit", "B01")) == ({}, -30)
    books_are_sound()


def test_a_reversed_payment_reopens_its_own_brokers_shares_newest_first():
    two_losses()
    first = pay("2026-02-09", "B03", "exceptional", 130)
    pay("2026-02-09", "B04", "exceptional", 900)
    close("2026-02-09")
    second = pay("2026-02-10", "B03", "exceptional", 150)
    close("2026-02-10")
    assert (shares("B03"), shares("B04", "ended_on")) == ([0, 20], [day("2026-02-09")] * 2)
    reverse_payment(first, "Returned", None)
    assert shares("B03") == [0, 150]
    reverse_payment(second, "Returned", None)
    assert (shares("B03"), shares("B04"), repayments()) == ([100, 200], [0, 0], [])
    assert balance("exceptional", "B03") == 300


def test_a_share_that_was_given_back_is_not_called_again_when_its_payment_is_reversed():
    """A recovery of 200 halves the first loss, and B03's refund of 50 has not gone."""
    two_losses()
    load("payments", "2026-02-09,A,B03,exceptional,220", "2026-02-09,B,B03,exceptional,80")
    pay("2026-02-09", "B01", "fund_call", 200)
    close("2026-02-09")
    refund = broker("B03").payment_orders.values_list("amount", "status")
    assert (refund.get(), shares("B03", "paid")) == ((50, "proposed"), [100, 200])
    for reference in "AB":
        reverse_payment(Payment.objects.get(reference=reference), "Returned", None)
    assert (shares("B03"), balance("exceptional", "B03")) == ([50, 200], 250)
    assert (refund.get(), repayments()) == ((0, "cancelled"), [])


def test_with_no_contributions_missing_cash_is_lent_equally_by_those_who_remain_and_owe_nothing():
    cured_at_once("B01", "T1")
    close("2026-02-04")
    wind_up(broker("B04"), "Leaving", None)
    close("2026-02-06")
    assert [shares(f"B0{n}") for n in range(1, 6)] == [[], [D("33.334")], [D("33.333")], [], [D("33.333")]]


def test_debtors_lend_and_defaulters_share_when_nobody_else_is_left():
    """Each lends 100. B01's loss is its penalty and that unpaid call, and the other four share it."""
    everybody = [f"B0{n}" for n in range(1, 6)]
    fund_paid_penalties(*everybody)
    assert [shares(code) for code in everybody] == [[100]] * 5
    liquidations = [open_liquidation(broker(code), "Unpaid", None) for code in everybody]
    conclude(liquidations[0], "Nothing to sell", None)
    assert [shares(code, "amount")[1:] for code in everybody] == [[], [50], [50], [50], [50]]


def test_securities_need_not_be_sold_once_the_debt_is_met_to_the_millime():
    liquidation = liquidation_opened()
    sell(liquidation, 900, "14", costs="89.597")
    conclude(liquidation, "Enough", None)
    assert (liquidation.loss, deposits("B02")) == (0, (500, 1000))


def test_only_an_overdue_call_of_its_own_stands_against_reopening_a_brokers_access():
    """Shares called on Monday are due on Wednesday."""
    two_losses()
    pay("2026-02-09", "B04", "exceptional", 900)
    close("2026-02-10")
    catch_up(day("2026-02-11"))
    assert bars_to_reopening(broker("B03")) == []
    assert [call.amount for call in standing_calls(broker("B03"))] == [100, 200]
    assert standing_calls(broker("B04")) == standing_calls(broker("B01")) == []
    close("2026-02-11")
    assert bars_to_reopening(broker("B03")) == ["It has an overdue call for contribution."]
    assert bars_to_reopening(broker("B04")) == []


def test_what_a_defaulter_gets_back_as_a_bearer_repays_its_own_loss_the_same_night():
    """B01 paid 200 of B02's loss, and then left 500 to B03."""
    fund_paid_penalties("B01", "B02", B01=1000, B03=1000)
    lose("B02", 300)
    pay("2026-02-09", "B01", "exceptional", 200)
    close("2026-02-09")
    lose("B01", 1400)
    pay("2026-02-10", "B02", "fund_call", 400)
    close("2026-02-10")
    assert (shares("B03"), balance("default", "B01")) == ([0, 300], 300)


def test_a_deposit_is_not_restored_with_money_that_an_open_central_cash_fail_may_need():
    """Each lost 400 of its 500, and sends 400. B02's fails are of other kinds, and B03's is cured."""
    codes = ("B01", "B02", "B03")
    fund_paid_penalties(*codes, B01=500, B02=500, B03=500)
    for code in codes:
        lose(code, 300)
        pay("2026-02-11", code, "fund_call", 400)
    load(
        "trades",
        *(f"C{code},2026-02-09,{SHARE},{code},B05,1,10" for code in ("B01", "B03")),
        f"OFF,2026-02-09,{SHARE},B02,B05,1,10,off_market",
        f"SOLD,2026-02-09,{SHARE},B05,B02,1,10",
    )
    load(
        "settlements",
        *(f"2026-02-11,{name},cash_fail" for name in ("CB01", "CB03", "OFF")),
        "2026-02-11,SOLD,securities_fail",
        "2026-02-11,CB03,settled",
    )
    close("2026-02-11")
    assert [deposits(code)[1] for code in codes] == [100, 500, 500]
    assert balance("fund_call_credit", "B01") == -400


def test_a_broker_whose_loan_covers_its_share_is_sent_no_call():
    """B03 has lent 40, and a receipt of 70 leaves a loss of 30."""
    fund_paid_penalties("B01", B03=60)
    pay("2026-02-09", "B03", "exceptional", 40)
    close("2026-02-09")
    liquidation = open_liquidation(broker("B01"), "Unpaid", None)
    record_cash(liquidation, "receipt", D(70), "R1", "Dividend", None)
    conclude(liquidation, "Nothing to sell", None)
    assert Call.objects.filter(kind="exceptional").values_list("amount", "status").latest("number") == (
        30,
        "paid",
    )
    assert Mail.objects.filter(key__startswith="fund-call", to="b03@broker.example").count() == 1


def test_credits_meet_the_debt_one_after_the_other_and_no_further():
    fund_paid_penalties("B01", "B02", B03=1000, B04=3000)
    pay("2026-02-09", "B01", "fund_call", 70)
    pay("2026-02-09", "B01", "exceptional", 50)
    close("2026-02-09")
    liquidation = open_liquidation(broker("B01"), "Unpaid", None)
    conclude(liquidation, "Nothing to sell", None, loss=D(0))
    assert (liquidation.credits, Draw.objects.count(), ExceptionalCall.objects.count()) == (100, 0, 0)
    assert (balance("fund_call_credit", "B01"), balance("exceptional", "B01")) == (0, -20)


def test_a_broker_in_liquidation_takes_no_share_while_another_can():
    fund_paid_penalties("B01", "B02", B01=1000, B03=1000)
    liquidation_costing("B01", 1)
    lose("B02", 300)
    assert (shares("B01"), shares("B03")) == ([], [400])
