"""What staff have recorded shows at once, exactly as the close will count it."""

import random
import re
from decimal import Decimal as D

import pytest

from bonnefin.close import rehearsal
from clearing.models import Book, Debt, Transfer
from portal.money import debts_in_order, dues_of
from portal.to_do import Kind, to_do
from tests.fund.story import liquidated
from tests.portal.helpers import broker, charge, client_of
from tests.remembering import remembered
from tests.shared_stories import example_closed
from tests.story import OTHER_SHARE, SHARE, close, load

pytestmark = pytest.mark.usefixtures("market")


def words(code, path):
    return " ".join(re.sub(r"<[^>]*>", " ", client_of(code).get(f"/portal/{path}").text).split())


@remembered
def two_cash_fails():
    """On 10 February B01 owes the fund 1,000 (case 1) and 300 (case 2), two penalties, and damages."""
    load("trades", f"T1,2026-02-02,{SHARE},B01,B02,100,10", f"T2,2026-02-03,{OTHER_SHARE},B01,B03,30,10")
    load("settlements", "2026-02-04,T1,cash_fail", "2026-02-05,T2,cash_fail")
    close("2026-02-09")


def test_a_payment_meets_the_oldest_charge_on_every_page_and_changes_no_book():
    example_closed("2026-02-06")
    books = Transfer.objects.count(), list(Debt.objects.values())
    load("payments", "2026-02-09,V1,B01,charges,101", "2026-02-10,LATER,B01,charges,50")
    owed = [each for each in debts_in_order(broker("B01")) if each.purpose == "charges"]
    assert [(each.unpaid, each.received, each.left) for each in owed] == [
        (100, 100, 0),
        (D("2.081"), 1, D("1.081")),
    ]
    for path in ("charges/", "payments/", "fails/1/"):
        page = words("B01", path)
        assert "Received Waiting for the close" in page and "1.000 received, waiting for the close" in page
        assert "Unpaid" not in page
    assert "Left to pay 1.081" in words("B01", f"charges/{charge('damages').number}/")
    today = words("B01", "")
    assert "Pay 1.081 TND (Damages)" in today and "The fund pays 1.081" in today
    assert "Your payment: 101.000" in today and "Balance of charges 1.081" in today
    # The payee learns of it when it is paid.
    assert "eceived" not in words("B02", "charges/")
    assert (Transfer.objects.count(), list(Debt.objects.values())) == books


def test_a_call_paid_at_the_bank_or_at_the_depository_is_no_longer_asked_for():
    two_cash_fails()
    load("payments", "2026-02-10,V1,B01,fund_call,600")
    assert "You owe it 400.000" in words("B01", "fails/1/")
    load("settlements", "2026-02-10,T1,settled,40")
    page = words("B01", "fails/1/")
    assert "1,000.000 TND was received" in page and "You owe it" not in page and "Liquidation" not in page
    assert "You owe it 300.000" in words("B01", "charges/")
    assert "Received, waiting for the close 1,000.000" in words("B01", "fund/")
    assert [i.amount for i in to_do(broker("B01")).items if i.route and i.route.purpose == "fund_call"] == [
        300
    ]


def test_a_deposit_shows_on_its_call():
    example_closed("2026-02-04")
    calls = [each for each in debts_in_order(broker("B02")) if each.purpose != "charges"]
    assert calls
    load("payments", *(f"2026-02-05,V{n},B02,{each.purpose},{each.unpaid}" for n, each in enumerate(calls)))
    page = words("B02", "fund/")
    assert "Calls to pay 0.000" in page and page.count("Received Waiting for the close") == len(calls)
    assert Kind.PAY not in {item.kind for item in to_do(broker("B02")).items}


def test_a_delivery_shows_on_the_case_and_leaves_no_step_to_come():
    example_closed("2026-02-06")
    assert "if nothing changes" in words("B01", "fails/1/")
    load("settlements", "2026-02-09,T1,settled")
    for code in ("B01", "B02"):
        page = words(code, "fails/1/")
        assert "Received Waiting for the close" in page
        assert "if nothing changes" not in page and "Buy-in announced" not in page


@pytest.mark.parametrize("seed", range(6))
def test_what_is_shown_as_left_is_what_the_close_leaves(seed):
    two_cash_fails()
    chance = random.Random(seed)
    for number in range(chance.randint(1, 4)):
        purpose, most = chance.choice([("charges", 120_000), ("fund_call", 500_000)])
        day, amount = chance.choice((10, 10, 11)), D(chance.randint(1, most)) / 1000
        load("payments", f"2026-02-{day},V{number},B01,{purpose},{amount}")
    load("settlements", f"2026-02-10,T{chance.randint(1, 2)},settled,{chance.randint(1, 30)}")
    shown = {
        key: each.left
        for key, each in dues_of(broker("B01")).items()
        if each.purpose in ("charges", "fund_call")
    }
    with rehearsal():
        after = {key: each.unpaid for key, each in dues_of(broker("B01")).items()}
    assert shown == {key: after.get(key, 0) for key in shown}


def test_after_a_liquidation_money_of_any_purpose_meets_what_is_left():
    liquidated()
    today = to_do(broker("B02")).today
    load("payments", f"{today},V1,B02,fund_call,10", f"{today},V2,B02,provision,5")
    [shown] = [each for each in debts_in_order(broker("B02")) if each.kind == Book.DEFAULT]
    assert shown.received == 15
    with rehearsal():
        assert dues_of(broker("B02"))[shown.reference].unpaid == shown.left
