"""Shares traded at 100 on 2 February 2026. A buy-in is announced on Monday 9 and held on Tuesday 10."""

from decimal import Decimal as D

import pytest

from clearing import letters
from clearing.models import Notice
from documents.problems import BadInput, Refused
from fgm.deals import reverse_deal
from fgm.liquidating import conclude
from fgm.models import Assessment, Holding, Liquidation, Position
from fgm.worklist import worklist
from market.models import CorporateAction
from tests.fund.story import borne, cash_fail, pay, sell
from tests.portal.helpers import statement
from tests.securities.story import FIFTHS, LOAN, RENAMED, charged, failing, loan, projected, rows, split
from tests.story import BOND, OTHER_SHARE, SHARE, close, load, report

pytestmark = pytest.mark.usefixtures("verified")


def offer(quantity, price, isin=SHARE, broker="B03", at="09:00"):
    load("offers", f"2026-02-10,{at},{isin},{broker},{quantity},{price}")


def buy_ins():
    return report("buy_ins", "isin price sought filled")


@pytest.mark.parametrize("ex_date", ["03", "05", "07", "09", "10"])
def test_from_its_ex_date_a_buy_in_is_in_new_units(ex_date):
    failing(SHARE, 300)
    split(f"2026-02-{ex_date}", 5, 1)
    offer(1000, 24)
    close("2026-02-10")
    assert buy_ins() == [f"{SHARE} 24.000 1500 1000"]
    # 1,000 × (24 − 20); 20,000 × 14.98% × 6/360; and 60% of the other 100 old shares.
    assert report("charges", "amount")[1:] == ["4000.000", "49.933", "6000.000"]


@pytest.mark.parametrize("ex_date", ["02", "11"])
def test_a_split_by_the_trade_date_or_after_the_buy_in_changes_nothing(ex_date):
    failing(SHARE, 300)
    split(f"2026-02-{ex_date}", 5, 1)
    close("2026-02-10")
    assert buy_ins() == [f"{SHARE} 120.000 300 0"]


@pytest.mark.parametrize(
    ("price", "announced"),
    [("2026-02-04,110", "26.400"), ("2026-02-05,21", "25.200"), ("2026-02-06,15", "20.000")],
)
def test_only_earlier_prices_are_converted_and_so_is_the_floor(price, announced):
    failing(SHARE, 300)
    split("2026-02-05", 5, 1)
    load("corporate_actions", f"{SHARE},dividend,2026-02-09,2026-02-09,1")
    load("prices", price.replace(",", f",{SHARE},"))
    close("2026-02-09")
    assert report("buy_ins", "price") == [announced]


def test_a_remainder_is_not_sought_can_be_delivered_and_is_otherwise_rescinded():
    failing(SHARE, 1007)
    split("2026-02-05", 1, 10, RENAMED)
    load("settlements", "2026-02-10,T1,settled,3")
    offer(100, 1200, SHARE, "B04")
    offer(101, 1200, RENAMED)
    close("2026-02-10")
    assert buy_ins() == [f"{RENAMED} 1200.000 100 100"]
    assert sorted(report("offers", "filled rejection")) == ["0 no_buy_in", "100"]
    assert (charged("buy_in_difference"), charged("indemnity")) == (
        ["2026-02-10 20000.000"],
        ["2026-02-10 240.000"],
    )
    sales = statement("settlement", "B03").lines("buy_in_sales", "isin quantity amount")
    assert sales == [f"{RENAMED} 100 120000.000"]
    told = letters.text_of(Notice.objects.get(step__name="buy_in_announced", recipient="defaulter"), "en")
    assert f"{RENAMED} · Missing, in new units: 100 · Remainder, in old units: 7" in told


def test_less_than_one_new_unit_is_only_rescinded():
    failing(SHARE, 9)
    split("2026-02-05", 1, 10)
    offer(1, 1200)
    close("2026-02-10")
    assert (report("offers", "filled"), charged("indemnity")) == (["0"], ["2026-02-10 540.000"])
    assert not Notice.objects.filter(recipient="broker").exists()


@pytest.mark.parametrize(
    ("offered", "filled", "indemnity"),
    [((1, 1), ["0", "0"], "600.000"), ((2, 2), ["2", "1"], "480.000"), ((7, 1), ["6", "0"], "360.000")],
)
def test_offers_are_taken_only_as_far_as_they_make_whole_lots(offered, filled, indemnity):
    failing(SHARE, 10)
    split("2026-02-05", 6, 4)
    offer(offered[0], 80)
    offer(offered[1], 80, broker="B04", at="09:01")
    close("2026-02-10")
    assert (report("offers", "filled"), charged("indemnity")) == (filled, [f"2026-02-10 {indemnity}"])


def test_each_trade_keeps_its_own_remainder():
    failing(SHARE, 15)
    load("trades", f"T2,2026-02-02,{SHARE},B04,B01,25,100")
    load("settlements", "2026-02-04,T2,securities_fail")
    split("2026-02-05", 1, 10)
    offer(4, 1200)
    close("2026-02-10")
    assert buy_ins() == [f"{SHARE} 1200.000 3 3"]
    assert charged("buy_in_difference") == ["2026-02-10 200.000", "2026-02-10 400.000"]


def test_a_change_of_isin_then_a_split_then_a_dividend():
    failing(SHARE, 300)
    split("2026-02-04", "", "", RENAMED)
    split("2026-02-05", 5, 1, isin=RENAMED)
    load("corporate_actions", f"{RENAMED},dividend,2026-02-06,2026-02-06,0.1")
    load("settlements", "2026-02-09,T1,settled,100")
    offer(500, 24, RENAMED)
    close("2026-02-10")
    assert buy_ins() == [f"{RENAMED} 24.000 1000 500"]
    assert charged("corporate_action") == ["2026-02-09 50.000", "2026-02-10 50.000"]


def test_a_split_loaded_after_the_announcement_leaves_the_buy_in_as_announced():
    failing(SHARE, 300)
    close("2026-02-09")
    split("2026-02-10", 5, 1)
    offer(300, 120)
    close("2026-02-10")
    assert (buy_ins(), charged("buy_in_difference")) == (
        [f"{SHARE} 120.000 300 300"],
        ["2026-02-10 6000.000"],
    )


def test_replacements_are_bought_in_new_units():
    failing(SHARE, 300, venue="off_market")
    split("2026-02-05", 5, 1)
    close("2026-02-10")
    for quantity, cause in ((1001, "multiples of 5"), (1505, "more than is missing: 1500")):
        with pytest.raises(BadInput, match=cause):
            load("replacements", f"2026-02-11,T1,{quantity},21")
    load("replacements", "2026-02-11,T1,1000,21")
    close("2026-02-12")
    assert (charged("buy_in_difference"), charged("indemnity")) == (
        ["2026-02-11 1000.000"],
        ["2026-02-12 1000.000"],
    )


def test_the_prospects_see_a_split_still_to_come():
    failing(SHARE, 1007)
    split("2026-02-09", 1, 10)
    close("2026-02-04")
    # On the 1,000 that make whole lots. The 7 left over are rescinded, for 60% of 700.
    charges = {"buy_in_difference": "20000.000", "damages": "249.667", "indemnity": "420.000"}
    assert projected()["bought_in"] == (1200, charges)


@pytest.mark.parametrize(
    ("line", "column"),
    [
        (f"{SHARE},split,,,1", "new"),
        (f"{SHARE},split,,2,", "old"),
        (f"{SHARE},split,,2,2", "new"),
        (f"{SHARE},split,1,2,1", "value"),
        (f"{SHARE},split,,2,1,{RENAMED}", "new_isin"),
        (f"{SHARE},split,,2,1,{BOND}", "new_isin"),
        (f"{BOND},split,,2,1", "new"),
        (f"{SHARE},dividend", "value"),
        (f"{SHARE},dividend,1,2", "new"),
        (f"{SHARE},right,1,,,{OTHER_SHARE}", "new_isin"),
    ],
)
def test_a_row_that_makes_no_sense_names_its_column(line, column):
    header = "ex_date,record_date,isin,kind,value,new,old,new_isin"
    with pytest.raises(BadInput) as refusal:
        rows("corporate_actions", header, f"2026-02-05,2026-02-06,{line}")
    assert [problem.column for problem in refusal.value.problems] == [column]
    assert not CorporateAction.objects.exists()


def position(on, code="B02"):
    held = Position.objects.get(date=on, broker__code=code)
    return (
        held.security.isin,
        held.quantity,
        held.price,
        Assessment.objects.get(date=on, broker__code=code).risk,
    )


@pytest.mark.parametrize("priced", [True, False])
def test_a_split_does_not_change_the_funds_risk(priced):
    failing(SHARE, 1005)
    if priced:
        load("prices", f"2026-02-02,{SHARE},100")
    split("2026-02-03", 1, 10, RENAMED)
    close("2026-02-04")
    assert position("2026-02-02") == (SHARE, 1005, 100, D("11698.2"))  # 100,500 × (1 − 0.94²)
    for on in ("2026-02-03", "2026-02-04"):
        assert position(on) == (RENAMED, 100, 1000, 6030)
        assert position(on, "B01") == (RENAMED, -100, 1000, 6030)


def test_the_funds_risk_is_at_a_price_less_its_dividend():
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,100")
    load("prices", f"2026-02-02,{SHARE},100")
    load("corporate_actions", f"{SHARE},dividend,2026-02-03,2026-02-04,2")
    close("2026-02-03")
    assert position("2026-02-03")[:3] == (SHARE, 1000, 98)


def test_the_risk_on_a_bond_is_on_what_is_outstanding():
    loan(**FIFTHS)
    load("trades", f"T1,2026-02-02,{LOAN},B02,B01,1000,100")
    close("2026-02-03")
    assert position("2026-02-03") == (LOAN, 1000, 100, 4800)


def test_the_fund_sells_in_new_units_what_it_paid_for_in_old_ones():
    cash_fail()
    split("2026-02-09", 2, 1, RENAMED)
    close("2026-02-06")
    assert Holding.objects.values_list("security__isin", "held").get() == (SHARE, 1000)
    close("2026-02-10")
    liquidation = Liquidation.objects.get()
    (line,) = worklist(liquidation)
    assert (line.key, line.left, line.exposure.price, line.value) == (
        f"{RENAMED}-held",
        2000,
        D("6.25"),
        12500,
    )
    sell(liquidation, 2000, "6.1", key=line.key)
    conclude(liquidation, "Sold", None)
    assert borne() == {"provision B02": "310.403"}


def test_a_split_in_the_middle_of_a_liquidation():
    cash_fail()
    split("2026-02-11", 1, 4)
    close("2026-02-10")
    split("2026-02-12", 3, 1)
    liquidation = Liquidation.objects.get()
    sale = sell(liquidation, 50, "48")
    close("2026-02-11")
    assert [line.left for line in worklist(liquidation)] == [600]
    with pytest.raises(Refused, match="split since"):
        reverse_deal(sale, "Mistyped", None)
    sell(liquidation, 600, "16", reference="S2")
    conclude(liquidation, "Sold", None)
    # 12,510.403 less 2,400 and 9,600.
    assert borne() == {"provision B02": "500.000", "contribution B02": "10.403"}


def test_a_defaulter_that_pays_gets_the_new_units():
    cash_fail()
    split("2026-02-09", 2, 1)
    pay("2026-02-09", "B02", "fund_call", 12500)
    close("2026-02-09")
    assert Holding.objects.values_list("released", "held").get() == (2000, 0)


def test_the_fund_values_and_sells_a_bond_as_it_stands_after_an_instalment():
    loan(**FIFTHS)
    load("trades", f"T1,2026-02-02,{LOAN},B02,B01,100,100")
    load("settlements", "2026-02-04,T1,cash_fail")
    close("2026-02-10")
    liquidation = Liquidation.objects.get()
    (line,) = worklist(liquidation)
    assert line.value == 6006  # 60, and 5 days by Wednesday 11
    assert sell(liquidation, 100, "99", key=line.key).cash == D("5948.4")  # 59.400, and 7 days by Friday


def test_the_prospect_of_a_buy_in_rescinds_what_makes_no_lot(verified):
    failing(SHARE, 1005, "10")
    split("2026-02-05", 1, 10)
    close("2026-02-05")
    assert projected()["bought_in"][1]["indemnity"] == "30.000"  # 60% of 5 × 10
