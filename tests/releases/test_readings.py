"""Stored trades and cases keep the reading under which they were priced. README.md lists them."""

import pytest

from bonnefin.verification import faults
from tests.securities.story import charged, rows
from tests.story import BOND, OTHER_SHARE, close, load, report

TERMS = "isin,code,name,kind,quote,nominal,coupon_rate,coupon_date"


@pytest.fixture(autouse=True)
def verified(upgraded):
    yield
    assert list(faults()) == []


def amounts():
    return dict(row.split() for row in report("trades", "trade_id amount"))


def correct_bond(rate="6.5", coupon_date="2000-03-10", name="Bond 6.5%"):
    rows("securities", TERMS, f"{BOND},OB65,{name},debt,percent,1000,{rate},{coupon_date}", replace=True)


def test_an_open_trade_keeps_its_amount_until_the_terms_are_corrected():
    before = amounts()
    # 20 × (1,005 + 62.329). Unrounded, 350 days would make it 21,346.575.
    assert before["T8"] == "21346.580"
    correct_bond(name="Renamed")
    load("rates", "2026-02-23,7.5")
    assert amounts() == before
    correct_bond(rate="7.3")
    assert amounts() == before | {"T8": "21500.000"}
    close("2026-02-23")


def test_an_old_case_claims_on_the_record_date_and_a_new_one_on_delivery():
    load("trades", f"T9,2026-02-23,{OTHER_SHARE},B01,B02,10,41")
    load("corporate_actions", f"{OTHER_SHARE},right,2026-02-24,2026-02-25,2")
    load("settlements", "2026-02-25,T9,securities_fail", "2026-02-27,T9,settled")
    close("2026-02-27")
    # T7's 200 shares are claimed for 1.200 and for 2, although they end rescinded.
    assert charged("corporate_action") == [
        *("2026-02-19 200.000", "2026-02-23 240.000", "2026-02-25 400.000", "2026-02-27 20.000")
    ]


def test_an_old_case_claims_a_coupon_only_from_a_row():
    correct_bond(coupon_date="2000-02-23")
    load("settlements", "2026-02-24,T6,settled")
    close("2026-02-24")
    assert charged("corporate_action")[2:] == []
    load("corporate_actions", f"{BOND},dividend,2026-02-23,2026-02-23,65")
    close("2026-02-25")
    assert charged("corporate_action")[2:] == ["2026-02-25 1950.000"]
