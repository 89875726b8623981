"""Which debt is paid first, who is served first, and the very day on which a late fact still counts."""

from decimal import Decimal as D

import pytest

from clearing import corrections
from clearing.ledger import balance_on
from clearing.models import Fail, FundCall, Repayment
from documents.problems import Refused
from fgm.models import Call
from matching.models import Trade
from tests.remembering import remembered
from tests.story import OTHER_SHARE, SHARE, balance, close, day, load, report
from tests.treasury.money_story import as_if_approved, bank_pays_everything, charge, funded, pay

pytestmark = pytest.mark.usefixtures("market")


def fails(status, *trades):
    load("trades", *trades)
    due = dict(Trade.objects.values_list("trade_id", "settlement_date"))
    load("settlements", *(f"{due[name]},{name},{status}_fail" for name in (t.split(",")[0] for t in trades)))


def test_charges_are_paid_oldest_first():
    fails("securities", f"T1,2026-02-02,{SHARE},B02,B01,10,10", f"T2,2026-02-03,{OTHER_SHARE},B02,B01,10,10")
    close("2026-02-05")
    pay("2026-02-06", "B01", "charges", 130)
    close("2026-02-06")
    assert report("charges", "date status") == ["2026-02-04 paid", "2026-02-05 part_paid"]
    assert [balance_on(day(each), ["exchange_cash"]) for each in ("2026-02-05", "2026-02-06")] == [0, 130]
    assert balance_on(day("2026-02-06"), ["charges"], Fail.objects.first().case.defaulter_id) == 70


def test_fund_calls_are_paid_oldest_first():
    fails("cash", f"T1,2026-02-02,{SHARE},B02,B01,100,10", f"T2,2026-02-03,{SHARE},B02,B01,100,10")
    close("2026-02-09")
    pay("2026-02-10", "B02", "fund_call", 1300)
    close("2026-02-10")
    assert [call.unpaid for call in FundCall.objects.order_by("date")] == [0, 700]


def provision_calls():
    calls = Call.objects.filter(broker__code="B02", kind="provision").order_by("number")
    return [(call.amount, call.paid, call.lapsed) for call in calls]


@remembered
def called_twice():
    """B02's risk is 10,000 × (1 − 0.94²) = 1,164 on Monday, and 600 + 2,328 on Tuesday."""
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,10", f"T2,2026-02-03,{OTHER_SHARE},B02,B01,2000,10")
    close("2026-02-03")
    assert provision_calls() == [(1164, 0, 0), (1764, 0, 0)]


def test_calls_that_are_no_longer_needed_lapse_newest_first():
    called_twice()
    close("2026-02-04")  # The risk falls to 1,200.
    assert provision_calls() == [(1164, 0, 0), (1764, 0, 1728)]


def test_a_deposit_pays_the_oldest_call():
    called_twice()
    pay("2026-02-04", "B02", "provision", 1000)
    close("2026-02-04")
    assert provision_calls() == [(1164, 1000, 0), (1764, 0, 1728)]


@remembered
def rescinded_on_tuesday():
    """1,000 at 12.500 were due on 4 February. 200 came on the 6th, and 800 were rescinded on the 10th."""
    funded()
    fails("securities", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    load("settlements", "2026-02-06,T1,settled,200")
    close("2026-02-10")


def found(date, quantity):
    corrections.record_late_settlement(Fail.objects.get(), day(date), quantity, "Found", None)
    return [row.split(" ", 1)[1] for row in report("charges", "date kind amount") if "02-11" in row]


def test_a_delivery_found_on_the_very_day_of_the_rescission_undoes_it():
    rescinded_on_tuesday()
    # 10,000 × 14.98% × 6/360
    assert found("2026-02-10", None) == ["indemnity -6000.000", "damages 24.967"]
    assert report("steps", "step")[-2:] == ["corrected", "resolved"]


def test_part_of_it_found_on_the_settlement_date_bears_no_damages_and_resolves_nothing():
    rescinded_on_tuesday()
    assert found("2026-02-04", 300) == ["indemnity -6000.000", "indemnity 3750.000"]
    assert report("steps", "step")[-1] == "corrected"


@pytest.mark.parametrize(("date", "quantity"), [("2026-02-03", 1), ("2026-02-11", 1), ("2026-02-10", 0)])
def test_a_late_delivery_is_of_something_on_a_closed_day_since_settlement(date, quantity):
    rescinded_on_tuesday()
    with pytest.raises(Refused):
        found(date, quantity)


def test_a_part_found_while_more_is_missing_leaves_the_case_open():
    fails("securities", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    close("2026-02-05")
    found("2026-02-05", 1)
    assert (report("steps", "step"), Fail.objects.get().missing) == (["formal_notice", "corrected"], 999)


def test_a_fail_of_the_last_closed_day_can_be_reported_late_but_not_one_of_nothing():
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    close("2026-02-04")
    for quantity in (0, -1):
        with pytest.raises(Refused, match="above zero"):
            corrections.record_late_fail(Trade.objects.get(), "securities_fail", quantity, "Late", None)
    corrections.record_late_fail(Trade.objects.get(), "securities_fail", 1, "Late", None)
    assert Fail.objects.get().missing == 1


def test_a_rate_may_be_corrected_to_nil_but_not_to_a_hundred():
    for rate in ("100", "-0.01", "NaN"):
        with pytest.raises(Refused, match="percentage"):
            corrections.correct_rate(day("2007-01-02"), D(rate), "Slip", None)
    rescinded_on_tuesday()
    corrections.correct_rate(day("2007-01-02"), D(0), "Slip", None)
    assert report("charges", "kind amount")[-1] == "damages -2.081"


def test_a_charge_decided_by_hand_falls_with_the_part_that_it_was_for():
    rescinded_on_tuesday()
    corrections.correct_charge(charge("indemnity"), D(5000), "Agreed", None)
    assert found("2026-02-10", None)[-2:] == ["indemnity -5000.000", "damages 24.967"]


def test_a_payment_meets_the_payee_before_the_fund_and_a_repayment_only_up_to_what_is_owed():
    rescinded_on_tuesday()
    close("2026-02-12")
    bank_pays_everything()
    corrections.correct_charge(charge("indemnity"), D(6500), "More", None)
    pay("2026-02-13", "B01", "charges", "702.081")  # the penalty, the damages, and 600 of the indemnity
    close("2026-02-13")
    assert (balance("charges", "B01"), balance("charges_to_fund", "B01")) == (0, 5900)

    corrections.waive_charge(charge("damages"), "Waived", None)
    as_if_approved()
    pay("2026-02-16", "B02", "charges", 1)
    close("2026-02-16")
    assert Repayment.objects.get().unpaid == D("1.081")


def test_offers_are_taken_in_order_at_a_price_that_no_missing_trade_exceeds():
    """The floor is T2's price. T1, the earlier, is served first, and the first offer is taken whole."""
    fails(
        "securities",
        f"T1,2026-02-02,{SHARE},B02,B01,100,10,,09:00",
        f"T2,2026-02-02,{SHARE},B03,B01,100,15,,10:00",
    )
    load("prices", f"2026-02-09,{SHARE},10")
    load("offers", f"2026-02-10,09:02,{SHARE},B04,20,15", f"2026-02-10,09:01,{SHARE},B05,130,15")
    close("2026-02-10")
    assert report("buy_ins", "price filled") == ["15.000 150"]
    assert report("charges", "kind payee trade_id amount")[1:] == [
        "buy_in_difference EXCHANGE T1 500.000",
        "damages B02 T1 2.497",
        "damages B03 T2 1.873",
        "indemnity B03 T2 450.000",
    ]


def test_the_last_offer_to_come_is_the_one_filled_in_part():
    fails("securities", f"T1,2026-02-02,{SHARE},B02,B01,100,10")
    load("offers", f"2026-02-10,09:02,{SHARE},B04,80,12", f"2026-02-10,09:01,{SHARE},B05,80,12")
    close("2026-02-10")
    assert report("offers", "broker filled") == ["B05 80", "B04 20"]
