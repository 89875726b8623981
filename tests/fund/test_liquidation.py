from decimal import Decimal as D

import pytest
from django.db import connection

from clearing import corrections
from clearing.models import Charge, Fail, FundCall
from documents.problems import Refused
from fgm import checks
from fgm.balance_sheet import balance_sheet
from fgm.deals import record_cash, reverse_deal
from fgm.liquidating import bars_to_reopening, conclude, open_liquidation
from fgm.models import Holding, Liquidation
from fgm.night import catch_up
from fgm.standing import standing_of
from fgm.stress import stress_test
from fgm.worklist import worklist
from tests.fund.story import (
    HELD,
    books_are_sound,
    borne,
    broker,
    calls,
    cash_fail,
    deposits,
    liquidated,
    liquidation_opened,
    pay,
    sell,
)
from tests.story import OTHER_SHARE, SHARE, balance, close, day, load, worked_example
from tests.tampering import lift_guards

pytestmark = pytest.mark.usefixtures("market")

OWN = {"provision B02": "500.000", "contribution B02": "1000.000"}


def others(amount):
    return {f"exceptional {code}": amount for code in ("B01", "B03", "B04")}


@pytest.mark.parametrize(
    ("price", "expected"),
    [
        ("12.2", {"provision B02": "310.403"}),
        ("11.5", {"provision B02": "500.000", "contribution B02": "510.403"}),
        ("10", OWN | others("336.801")),
        ("9.999", OWN | others("337.134") | {"exceptional B01": "337.135"}),
    ],
)
def test_a_loss_runs_down_the_waterfall(price, expected):
    liquidated(price)
    assert borne() == expected
    assert FundCall.objects.get().unpaid == balance("charges_to_fund", "B02") == 0
    books_are_sound()


def test_a_surplus_is_the_defaulters_and_what_was_not_sold_goes_back_to_it():
    liquidation = liquidation_opened()
    sell(liquidation, 900, "14", costs="9.597")
    conclude(liquidation, "Enough", None)
    assert (liquidation.loss, balance("fund_call_credit", "B02"), borne()) == (-80, -80, {})
    assert Holding.objects.values_list("sold", "released", "held").get() == (900, 100, 0)
    assert deposits("B02") == (500, 1000)
    books_are_sound()


def test_recoveries_go_back_in_reverse_order():
    liquidated()
    assert standing_of(broker("B02")).owed == D("1010.403")
    pay("2026-02-11", "B01", "exceptional", "336.801")
    pay("2026-02-12", "B02", "fund_call", 300)
    close("2026-02-12")
    assert borne() == OWN | others("236.801")
    assert calls("exceptional") == ["B01 336.801 paid", "B03 336.801 unpaid", "B04 336.801 unpaid"]
    assert (broker("B01").refunds.get().amount, balance("exceptional", "B03")) == (100, D("236.801"))
    assert bars_to_reopening(broker("B02")) == ["It still owes the fund 710.403\u00a0TND."]

    pay("2026-02-13", "B02", "fund_call", "1810.403")
    close("2026-02-13")
    assert (borne(), deposits("B02")) == ({"provision B02": "400.000"}, (100, 1000))
    assert bars_to_reopening(broker("B02")) == []
    books_are_sound()


def test_paying_the_original_call_after_the_waterfall_costs_the_defaulter_nothing_twice():
    liquidated()
    pay("2026-02-11", "B02", "fund_call", 12_500)
    pay("2026-02-11", "B02", "charges", "110.403")
    close("2026-02-11")
    # It has paid for the shares, so it has its deposits back and the 10,000 that they fetched.
    assert (borne(), deposits("B02")) == ({}, (500, 1000))
    assert balance("fund_call_credit", "B02") + balance("charges_credit", "B02") == -10_000
    books_are_sound()


@pytest.mark.parametrize(("purpose", "amount"), [("provision", 300), ("contribution", 300), ("charges", 400)])
def test_whatever_the_defaulter_pays_relieves_the_others_first(purpose, amount):
    liquidated()
    pay("2026-02-11", "B02", purpose, amount)  # of charges, 100 is the exchange's penalty
    close("2026-02-11")
    assert borne().items() >= others("236.801").items()
    assert deposits("B02") == (0, 0)
    books_are_sound()


def test_waiving_a_charge_after_the_waterfall_is_a_recovery():
    liquidated()
    corrections.waive_charge(Charge.objects.get(kind="damages"), "Agreed", None)
    books_are_sound()
    catch_up(day("2026-02-11"))
    assert sorted(borne().values()) == ["1000.000", "333.333", "333.333", "333.334", "500.000"]
    books_are_sound()


def test_a_fail_withdrawn_after_the_waterfall_leaves_everybody_whole():
    liquidated()
    corrections.withdraw_fail(Fail.objects.get(), "It had paid", None)
    close("2026-02-11")
    assert (borne(), deposits("B02"), balance("fund_call_credit", "B02")) == ({}, (500, 1000), -10_000)
    assert calls("exceptional") == [f"{code} 336.801 lapsed" for code in ("B01", "B03", "B04")]
    # The seller has yet to give back the advance.
    assert (balance("fund_cash"), balance("owed_back_to_fund", "B01")) == (31_500 + 10_000 - 12_500, 12_500)
    books_are_sound()


def test_securities_that_a_correction_took_back_cannot_be_sold():
    liquidation = liquidation_opened()
    sale = sell(liquidation, 500, "10")
    corrections.record_late_settlement(Fail.objects.get(), day("2026-02-05"), 700, "Found", None)
    with pytest.raises(Refused, match="Nothing is left"):
        sell(liquidation, 1, "10", "S2")
    reverse_deal(sale, "Cancelled", None)
    assert [line.left for line in worklist(liquidation)] == [300]
    books_are_sound()


def test_cash_lent_becomes_the_loss_and_is_not_asked_twice():
    liquidation = liquidation_opened(contributions={"B01": 1000, "B03": 1000}, provision=0)
    pay("2026-02-11", "B01", "exceptional", "5255.202")
    sell(liquidation, 1000, "10")
    conclude(liquidation, "Sold", None)
    close("2026-02-11")
    assert borne() == {"exceptional B01": "1255.202", "exceptional B03": "1255.201"}
    assert (broker("B01").refunds.get().amount, balance("exceptional", "B03")) == (4000, D("1255.201"))
    assert balance("cash_lent", "B01") == balance("cash_lent", "B03") == 0
    books_are_sound()


@pytest.fixture
def short_position():
    liquidation = liquidation_opened()
    load("trades", f"T2,2026-02-11,{OTHER_SHARE},B03,B02,100,20")
    sell(liquidation, 1000, "12.5")
    return liquidation, f"{OTHER_SHARE}-2026-02-13"


def test_an_unsettled_sale_is_closed_out_by_a_purchase(short_position):
    liquidation, key = short_position
    deal = sell(liquidation, 100, "23", "P1", key)
    assert (deal.kind, deal.cash, deal.taken_over) == ("purchase", -2300, 2000)
    assert [line.left for line in worklist(liquidation)] == [0]
    with pytest.raises(Refused, match="neither settled nor ended"):
        conclude(liquidation, "Too soon", None)
    close("2026-02-13")
    record_cash(liquidation, "expense", D(5), "E1", "Custody", None)
    conclude(liquidation, "Settled", None)
    assert liquidation.loss == D("315.403")
    books_are_sound()


def test_a_position_closed_out_that_fails_all_the_same_is_not_counted_twice():
    liquidation = liquidation_opened()
    load("trades", f"T2,2026-02-11,{OTHER_SHARE},B02,B03,100,20")
    load("settlements", "2026-02-13,T2,cash_fail")
    sell(liquidation, 1000, "12.5")
    early = sell(liquidation, 100, "19", "S2", f"{OTHER_SHARE}-2026-02-13")
    close("2026-02-19")
    assert Liquidation.objects.count() == 1
    with pytest.raises(Refused, match="was closed out, yet it failed"):
        conclude(liquidation, "No", None)
    reverse_deal(early, "It failed", None)
    sell(liquidation, 100, "19", "S2", f"{OTHER_SHARE}-held")
    conclude(liquidation, "Now", None)
    assert liquidation.loss == D("113.732")  # 100, and damages of 10.403 and 2,000 × 14.98% × 4/360


def test_entries_are_checked():
    liquidation = liquidation_opened()
    first = sell(liquidation, 400, "10")
    for arguments, cause in [
        ((400, "10", "S1"), "already recorded"),
        ((601, "10", "S2"), "between 1 and 600"),
        ((0, "10", "S2"), "between 1 and 600"),
        ((1, "10.0001", "S2"), "three decimals"),
        ((1, "-1", "S2"), "above zero"),
        ((1, "10", " "), "needs a reference"),
        ((1, "10", "S2", HELD, "-1"), "above zero"),
    ]:
        with pytest.raises(Refused, match=cause):
            sell(liquidation, *arguments)
    with pytest.raises(Refused, match="still holds securities"):
        conclude(liquidation, "No", None)
    reverse_deal(first, "Mistyped", None)
    with pytest.raises(Refused, match="has been reversed"):
        reverse_deal(first, "Again", None)
    sell(liquidation, 1000, "10")
    with pytest.raises(Refused, match="has changed"):
        conclude(liquidation, "Stale", None, loss=D(1))
    conclude(liquidation, "Sold", None, loss=D("2510.403"))
    with pytest.raises(Refused, match="has been concluded"):
        conclude(liquidation, "Again", None)


def test_staff_can_put_unpaid_charges_through_the_waterfall():
    worked_example()
    pay("2026-02-02", "B01", "contribution", 20_000)
    with pytest.raises(Refused, match="owes the fund nothing"):
        open_liquidation(broker("B01"), "Too soon", None)
    close("2026-02-12")
    conclude(open_liquidation(broker("B01"), "Never paid", None), "Nothing to sell", None)
    assert borne() == {"contribution B01": "3842.685"}  # all the charges of the worked example
    books_are_sound()


def test_the_balance_sheet_of_a_closed_day_does_not_change():
    def sheet(on):
        return [{str(label): amount for label, amount in side.lines} for side in balance_sheet(day(on))]

    liquidated()
    assert sheet("2026-02-06") == [
        {"Cash": 19_000, "Advances to sellers, owed by defaulters": 12_500},
        {"Initial contributions": 31_000, "Provisions": 500},
    ]
    loss = D("1010.403")
    assert sheet("2026-02-11") == [
        {
            "Cash": 30_000 - loss,
            "Owed by defaulters after liquidation": loss,
            "Exceptional calls not yet paid": loss,
        },
        {"Initial contributions": 30_000, "Losses borne by brokers, repaid only from recoveries": loss},
    ]


def test_the_stress_test_names_the_largest_members_and_who_would_pay():
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,10", f"T2,2026-02-02,{OTHER_SHARE},B03,B01,100,40")
    for code, amount in {"B01": 3000, "B02": 500, "B03": 200, "B04": 1000}.items():
        pay("2026-02-02", code, "contribution", amount)
    close("2026-02-02")
    one, two = stress_test(day("2026-02-02"), D(20))
    assert [(str(each.broker), each.loss, each.uncovered) for each in two.defaults] == [
        ("B02", 2000, 1500),
        ("B03", 800, 600),
    ]
    assert (one.cash_after, one.cash_to_find, two.cash_after, two.survives) == (2700, 5300, 1900, True)
    assert {str(who): share for who, share in two.shares if share} == {"B01": 1575, "B04": 525}
    assert [each.survives for each in stress_test(day("2026-02-02"), D(40))] == [True, False]


def test_the_stress_test_counts_what_the_fund_has_already_paid():
    cash_fail()
    close("2026-02-06")
    scenario = stress_test(day("2026-02-06"), D(20))[0]
    assert (scenario.defaults[0].loss, scenario.mutualised, scenario.cash_after) == (2500, 1000, 29_000)


def test_the_checks_name_each_row_that_was_tampered_with():
    liquidated()
    lift_guards()
    for change, named in [
        ("fgm_position SET value = value + 1", "position"),
        ("fgm_assessment SET contribution_required = 1", "risk calculation"),
        ("fgm_fundday SET cash = 0", "day of the fund"),
        ("fgm_substitution SET amount = amount + 1", "substitution"),
        ("fgm_holding SET held = 1", "holding"),
        ("fgm_deal SET cash = cash + 1", "liquidation L-00001"),
        ("fgm_draw SET amount = amount + 1 WHERE layer = 'provision'", "account B02"),
        ("fgm_call SET paid = 1 WHERE kind = 'exceptional'", "broker B01"),
        ("fgm_call SET weight = 1 WHERE kind = 'exceptional'", "call for contribution"),
        ("fgm_exceptionalcall SET amount = amount + 1", "exceptional call X-00001"),
    ]:
        with connection.cursor() as cursor:
            cursor.execute("SAVEPOINT tampering")
            cursor.execute(f"UPDATE {change}")
            assert any(line.startswith(named) for line in checks.faults()), change
            cursor.execute("ROLLBACK TO SAVEPOINT tampering")
