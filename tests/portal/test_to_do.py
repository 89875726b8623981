"""Figures are those of the rules' worked example, or worked out beside each test."""

from decimal import Decimal as D

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from stdnum import isin

from clearing.inputs import KINDS
from clearing.models import Debt
from market.intake import load_records
from market.models import Rate
from portal.to_do import Kind, to_do
from tests.portal.helpers import broker, client_of
from tests.shared_stories import example_closed
from tests.story import SHARE, close, day, load, worked_example

pytestmark = pytest.mark.usefixtures("market")


def items(code, *kinds):
    return [item for item in to_do(broker(code)).items if item.kind in kinds]


def follows(item):
    return [(each.date.day, each.risk, each.amount) for each in item.consequences]


def test_there_is_nothing_to_do_before_the_first_trade_or_for_a_bystander():
    assert to_do(broker("B01")).items == ()
    example_closed("2026-02-04")
    assert to_do(broker("B05")).items == ()


def test_a_securities_fail_says_what_to_deliver_by_when_and_at_what_cost():
    example_closed("2026-02-09")
    deliver, pay, *_calls, notices = to_do(broker("B01")).items
    assert (notices.kind, notices.deadline) == (Kind.ACKNOWLEDGE, None)
    assert (deliver.kind, deliver.deadline, deliver.quantity) == (Kind.DELIVER, day("2026-02-10"), 800)
    assert deliver.sentence == f"Deliver 800 Palmeraie ({SHARE})."
    assert "4.161" in deliver.note
    # Bought in: 800 × 2.950, and 10,000 × 14.98% × 6/360 of damages. Rescinded: 60% of 10,000.
    assert follows(deliver) == [(10, "buy_in", D("2384.967")), (10, "rescission", D(6000))]
    # The fund paid the penalty on the 6th. The damages on 200 shares fall due tonight.
    assert (pay.amount, pay.deadline) == (D("102.081"), day("2026-02-06"))
    assert follows(pay) == [(10, "substitution", D("2.081"))]
    assert pay.route.payment_reference == broker("B01").payment_reference("charges")
    assert not items("B02", Kind.DELIVER, Kind.REPLACE)


def test_a_recorded_delivery_is_not_asked_for_again_unless_it_is_dated_later():
    example_closed("2026-02-04")
    assert items("B01", Kind.DELIVER)[0].quantity == 1000
    close("2026-02-05")
    [deliver] = items("B01", Kind.DELIVER)
    assert (deliver.quantity, deliver.deadline) == (800, day("2026-02-09"))
    assert [each.risk for each in deliver.consequences] == ["step", "buy_in", "rescission"]
    assert [each.quantity for each in to_do(broker("B01")).received] == [200]
    close("2026-02-06")
    load("settlements", "2026-02-09,T1,settled")
    assert not items("B01", Kind.DELIVER)


def test_a_cash_fail_warns_of_the_fund_of_access_and_of_liquidation():
    load("trades", f"T1,2026-02-02,{SHARE},B01,B02,100,10")
    close("2026-02-03")
    assert [(item.amount, item.quantity) for item in items("B01", Kind.SETTLE)] == [(1000, 0)]
    assert [(item.amount, item.quantity) for item in items("B02", Kind.SETTLE)] == [(0, 100)]
    load("settlements", "2026-02-04,T1,cash_fail")
    assert "reports that you failed: 1" in items("B01", Kind.SETTLE)[-1].sentence
    close("2026-02-04")
    [cure] = items("B01", Kind.PAY_TRADES)
    assert (cure.amount, cure.deadline) == (1000, day("2026-02-06"))
    assert follows(cure) == [(6, "substitution", 1000), (6, "access", None), (10, "liquidation", None)]
    close("2026-02-09")
    call = to_do(broker("B01")).items[0]
    assert (call.amount, call.route.paid_to, follows(call)) == (1000, "FUND", [(10, "liquidation", None)])


def test_off_market_the_buyer_may_replace_and_an_unpaid_indemnity_costs_access():
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,100,10,off_market")
    close("2026-02-03")
    assert "clearing session: 1" in items("B02", Kind.SETTLE)[0].sentence
    load("settlements", "2026-02-04,T1,securities_fail")
    close("2026-02-09")
    assert not items("B02", Kind.REPLACE)
    close("2026-02-10")
    assert [(item.quantity, item.deadline.day) for item in items("B02", Kind.REPLACE)] == [(100, 12)]
    close("2026-02-12")
    # Damages: 1,000 × 14.98% × 8/360. The fund does not cover the indemnity.
    assert follows(items("B01", Kind.PAY)[-1]) == [(16, "substitution", D("3.329")), (16, "access", None)]


def test_a_split_is_asked_for_in_new_units():
    example_closed("2026-02-06")
    split = {"isin": SHARE, "kind": "split", "ex_date": "2026-02-09", "record_date": "2026-02-10"}
    load_records(KINDS["corporate_actions"], [split | {"new": "5", "old": "1"}])
    assert items("B01", Kind.DELIVER)[0].quantity == 4000


def test_a_debt_that_stands_ahead_of_tonights_must_be_paid_tonight_too():
    example_closed("2026-02-06")
    Debt.objects.filter(charge__kind="penalty").update(due_on=day("2026-02-12"))  # as after a reversal
    [first] = [item for item in items("B01", Kind.PAY) if item.route.purpose == "charges"]
    assert (first.amount, first.deadline) == (D("102.081"), day("2026-02-10"))


def test_the_deadlines_stand_when_no_rate_can_price_them():
    example_closed("2026-02-04")
    Rate.objects.all().delete()
    assert follows(items("B01", Kind.DELIVER)[0]) == [(9, "step", None), (10, "rescission", None)]


def test_the_first_page_is_calm_only_when_nothing_is_due():
    load("payments", "2026-02-02,V1,B03,contribution,500000")  # or the fund would call on every broker
    worked_example()
    close("2026-02-06")
    assert "You have nothing to do" in client_of("B05").get("/portal/").text
    close("2026-02-09")  # Every broker is sent the announcement of the buy-in.
    assert "Nothing is due today" in client_of("B05").get("/portal/").text
    page = client_of("B01").get("/portal/").text
    assert "callout ok" not in page
    assert page.index("Deliver 800") < page.index("Pay 102.081") < page.index("Read and acknowledge")


def test_the_queries_do_not_grow_with_the_cases():
    isins = [isin.from_natid("TN", f"9000000{n:02}") for n in range(14)]
    load("securities", *(f"{each},S{n},Share {n},equity" for n, each in enumerate(isins)))
    sales = [(seller, each) for seller, count in (("B01", 6), ("B02", 14)) for each in isins[:count]]
    load("trades", *(f"T{n},2026-02-02,{each},B03,{seller},10,10" for n, (seller, each) in enumerate(sales)))
    load("settlements", *(f"2026-02-04,T{n},securities_fail" for n in range(len(sales))))
    close("2026-02-04")
    load("settlements", *(f"2026-02-05,T{n},settled,1" for n in range(len(sales))))
    counts = []
    for code, cases in (("B01", 6), ("B02", 14)):
        with CaptureQueriesContext(connection) as queries:
            found = items(code, Kind.DELIVER)
        counts.append(len(queries))
        # 9 shares at 10, rescinded at 60%, and a day's damages on the one delivered.
        assert [follows(item)[-1] for item in found] == [(10, "rescission", D("54.004"))] * cases
        assert all("buy_in" in {each.risk for each in item.consequences} for item in found)
    assert counts[0] == counts[1]
