"""The other reading of 11.1.4 and OM 3.3.2.2: a percentage "of the original trade"."""

from decimal import Decimal

import pytest

from bonnefin.verification import faults
from clearing.corrections import record_late_settlement
from clearing.letters import text_of
from clearing.models import Fail, Notice
from clearing.parameters import change_parameter
from clearing.undelivering import withdraw_delivery
from documents.problems import Refused
from tests.story import SHARE, close, day, load, report, worked_example

pytestmark = pytest.mark.usefixtures("market")


def switch_on(name="central_indemnity_on_whole", since="2026-02-02"):
    change_parameter(name, day(since), Decimal(1), "Notice 12", None)


def indemnities():
    return [row for row in report("charges", "kind trade_id amount") if row.startswith("indemnity")]


def said(step):
    return " ".join(text_of(Notice.objects.filter(step__name=step).earliest("id"), "en").split())


def test_300_rescinded_of_1000_bear_the_indemnity_of_all():
    switch_on()
    worked_example()
    close("2026-02-10")
    assert report("charges", "kind amount") == [
        "penalty 100.000",
        "damages 2.081",
        "buy_in_difference 1475.000",
        "damages 15.604",
        "indemnity 7500.000",  # 12,500 × 60%
    ]
    assert "60% of the whole trade's amount" in said("formal_notice")
    assert "60% of the whole trade's amount" in said("rescinded")
    assert list(faults()) == []


def test_an_earlier_trade_and_another_venue_keep_the_usual_reading():
    switch_on(since="2026-02-03")
    load(
        "trades",
        f"T1,2026-02-02,{SHARE},B02,B01,1000,10",
        f"T2,2026-02-03,{SHARE},B02,B01,1000,10",
        f"T3,2026-02-03,{SHARE},B02,B01,1000,10,off_market",
    )
    fails = ("04,T1", "05,T2", "05,T3")
    load("settlements", *(f"2026-02-{each},securities_fail,100" for each in fails))
    close("2026-02-13")
    assert indemnities() == ["indemnity T1 600.000", "indemnity T2 6000.000", "indemnity T3 100.000"]


def test_off_market_it_is_ten_percent_of_the_trade():
    switch_on("off_market_indemnity_on_whole")
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,10,off_market")
    load("settlements", "2026-02-04,T1,securities_fail,100")
    close("2026-02-12")
    assert indemnities() == ["indemnity T1 1000.000"]


def test_it_stands_until_the_last_part_is_found_delivered():
    switch_on()
    worked_example()
    close("2026-02-10")
    record_late_settlement(Fail.objects.get(), day("2026-02-09"), 299, "Found", None)
    assert indemnities() == ["indemnity T1 7500.000"]
    record_late_settlement(Fail.objects.get(), day("2026-02-09"), 1, "Found", None)
    assert indemnities() == ["indemnity T1 7500.000", "indemnity T1 -7500.000"]
    assert list(faults()) == []


@pytest.mark.parametrize("value", ["2", "0.5", "-1"])
def test_it_is_yes_or_no(value):
    with pytest.raises(Refused, match="whole number from 0 to 1"):
        change_parameter("central_indemnity_on_whole", day("2026-02-02"), Decimal(value), "", None)


def test_a_second_rescission_of_the_same_trade_owes_it_no_more():
    switch_on()
    worked_example()
    close("2026-02-10")
    withdraw_delivery(Fail.objects.get(), day("2026-02-06"), None, "Never delivered", None)
    close("2026-02-20")
    assert Fail.objects.get().parts.filter(ending="rescinded").count() == 2
    assert indemnities() == ["indemnity T1 7500.000"]
    assert list(faults()) == []
