from dataclasses import replace
from decimal import Decimal as D

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from clearing.models import Transfer
from clearing.rescheduling import set_day
from documents.problems import Refused
from fgm import night
from fgm.calls import standing_calls
from fgm.deposits import refund
from fgm.models import Assessment, Call, ExceptionalCall, FundDay, Holding, Position, Refund, Substitution
from fgm.policy import change_policy
from market.models import Mail
from tests.fund.story import books_are_sound, broker, calls, cash_fail, deposits, pay
from tests.story import BOND, OTHER_SHARE, SHARE, balance, close, day, load

pytestmark = pytest.mark.usefixtures("market")


def risk(code, on):
    return Assessment.objects.get(broker__code=code, date=on).risk


def purchase():
    """B02 has 1,164 at risk on Monday and 600 on Tuesday; B01 has 1,236 and 600."""
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,10")


def test_positions_net_within_a_security_and_date_and_gains_offset_nothing():
    load(
        "trades",
        f"T1,2026-02-02,{SHARE},B02,B01,1000,10",
        f"T2,2026-02-02,{SHARE},B03,B02,400,10",
        f"T3,2026-02-02,{OTHER_SHARE},B02,B01,100,10",
        f"T4,2026-02-03,{SHARE},B03,B02,600,10",
        f"T5,2026-02-02,{SHARE},B02,B01,9000,10,block",
        f"T6,2026-02-02,{SHARE},B02,B01,9000,10,off_market",
    )
    load("prices", f"2026-02-02,{SHARE},10", f"2026-02-02,{OTHER_SHARE},20")
    close("2026-02-03")
    assert risk("B02", "2026-02-02") == D("698.400")  # 6,000 × (1 − 0.94²); Tuesday's trade is not made yet
    assert risk("B02", "2026-02-03") == D("1101.600")  # 6,000 × 6% + 6,000 × (1.06² − 1)
    books_are_sound()


def test_with_no_recent_price_the_trades_own_stands_in_and_says_so():
    load("trades", f"T1,2026-02-02,{BOND},B02,B01,10,99", f"T2,2026-02-02,{BOND},B02,B01,30,101")
    load("prices", f"2026-01-30,{BOND},80")
    close("2026-02-02")
    position = Position.objects.get(broker__code="B02")
    assert (position.price, position.priced_on, position.loss) == (D("100.5"), None, D("4679.280"))


def test_an_absurd_price_does_not_stop_the_close():
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,100000000,10")
    load("prices", f"2026-02-02,{SHARE},999999999")
    close("2026-02-02")
    assert risk("B01", "2026-02-02") == 123_600_000


def test_what_is_missing_in_a_fail_counts_one_day_for_both_sides():
    purchase()
    load("settlements", "2026-02-04,T1,securities_fail", "2026-02-05,T1,settled,400")
    close("2026-02-05")
    assert [risk(code, "2026-02-05") for code in ("B01", "B02", "B03")] == [360, 360, 0]


def test_the_contribution_follows_the_average_day_of_the_period():
    purchase()
    change_policy("contribution_months", day("2026-02-02"), D(1), "Shorter", None)
    close("2026-03-04")
    required = dict(
        Assessment.objects.filter(broker__code="B02").values_list("date", "contribution_required")
    )
    assert required[day("2026-02-04")] == 412  # 10,000 over three days × 12.36%
    assert required[day("2026-03-03")] == D("61.800")  # over the twenty days from 4 February
    assert required[day("2026-03-04")] == 0


def test_a_call_is_made_once_then_paid_or_overdue_until_no_longer_needed():
    purchase()
    pay("2026-02-03", "B01", "provision", 1236)
    close("2026-02-03")
    assert calls("provision") == ["B01 1236.000 paid", "B02 1164.000 overdue"]
    assert [call.unpaid for call in standing_calls(broker("B02"))] == [600]
    close("2026-02-04")
    assert calls("provision", "B02") == ["B02 1164.000 lapsed"]
    told = Mail.objects.filter(key__startswith="fund-", to="b02@broker.example").order_by("id")
    assert [mail.key.split(":")[0] for mail in told] == ["fund-call", "fund-overdue", "fund-call"]
    assert "1\u00a0164,000" in told[0].body


def test_a_holiday_moves_a_due_date_not_yet_reached():
    purchase()
    close("2026-02-02")
    set_day(day("2026-02-03"), False, "Sighted")
    assert {call.due_on for call in standing_calls()} == {day("2026-02-04")}
    close("2026-02-04")
    assert set(Call.objects.values_list("due_on", flat=True)) == {day("2026-02-04")}


def test_a_large_surplus_of_provision_is_refunded():
    purchase()
    pay("2026-02-02", "B01", "provision", "26235.999")
    pay("2026-02-02", "B02", "provision", "26164")
    close("2026-02-02")
    assert list(Refund.objects.values_list("broker__code", "amount")) == [("B02", 25_000)]
    assert (deposits("B02"), balance("fund_cash")) == ((1164, 0), D("27399.999"))


def test_a_broker_that_fails_to_pay_is_refunded_nothing_and_then_only_what_exceeds_its_debts():
    cash_fail(provision=0)
    pay("2026-02-04", "B02", "provision", 90_000)
    close("2026-02-05")
    assert not Refund.objects.exists()
    close("2026-02-09")
    # The fund paid 12,500 on the 6th, and covers damages of 10.403.
    assert Refund.objects.get().amount == D("77489.597")
    with pytest.raises(Refused, match="owes the fund"):
        refund(broker("B02"), "provision", D(1), "Asked", None)


def test_staff_refund_only_what_is_beyond_the_requirement():
    purchase()
    pay("2026-02-02", "B02", "contribution", 1000)
    close("2026-02-04")
    with pytest.raises(Refused, match=r"588\.000"):
        refund(broker("B02"), "contribution", D("588.001"), "Asked", None)
    refund(broker("B02"), "contribution", D(588), "Asked", None)
    assert deposits("B02") == (0, 412)
    books_are_sound()


def test_a_change_of_policy_counts_from_its_day_and_never_before():
    purchase()
    change_policy("adverse_move", day("2026-02-03"), D(10), "Volatile", None)
    close("2026-02-03")
    assert (risk("B02", "2026-02-02"), risk("B02", "2026-02-03")) == (1164, 1000)
    for name, since, value in [
        ("adverse_move", "2026-02-03", "7"),
        ("adverse_move", "2026-02-04", "100"),
        ("adverse_move", "2026-02-04", "NaN"),
        ("provision_due_days", "2026-02-04", "1.5"),
        ("cycle", "2026-02-04", "1"),
    ]:
        with pytest.raises(Refused):
            change_policy(name, day(since), D(value), "No", None)


def test_the_securities_are_held_until_the_call_is_paid_in_full():
    cash_fail()
    pay("2026-02-09", "B02", "fund_call", "12499.999")
    pay("2026-02-10", "B02", "fund_call", "0.001")
    close("2026-02-09")
    assert Holding.objects.get().held == 1000
    close("2026-02-10")
    assert list(Holding.objects.get().moves.order_by("id").values_list("kind", "quantity")) == [
        ("received", 1000),
        ("released", -1000),
    ]


def test_a_fund_short_of_cash_pays_calls_the_others_and_gives_it_back():
    cash_fail({"B01": 3000, "B02": 1000, "B03": 1000}, provision=0)
    close("2026-02-09")
    assert (Substitution.objects.get().amount, balance("fund_cash")) == (12_500, -7500)
    assert calls("exceptional") == ["B01 5625.000 unpaid", "B03 1875.000 unpaid"]
    pay("2026-02-10", "B01", "exceptional", 5625)
    pay("2026-02-10", "B02", "fund_call", 12_500)
    pay("2026-02-10", "B02", "charges", "110.403")
    close("2026-02-10")
    assert calls("exceptional") == ["B01 5625.000 paid", "B03 1875.000 lapsed"]
    assert list(Refund.objects.values_list("broker__code", "amount")) == [("B01", 5625)]
    assert (balance("fund_cash"), ExceptionalCall.objects.count()) == (5000, 1)
    books_are_sound()


def test_a_corporate_action_claim_passes_through_the_fund():
    purchase()
    load("settlements", "2026-02-04,T1,securities_fail", "2026-02-05,T1,settled")
    load("corporate_actions", f"{SHARE},dividend,2026-02-03,2026-02-04,0.5")
    # The penalty, the claim, and damages of 10,000 × 14.98% × 1/360.
    pay("2026-02-06", "B01", "charges", "604.161")
    close("2026-02-06")
    through = Transfer.objects.filter(charge__kind="corporate_action", amount=500).order_by("id")
    assert list(through.values_list("debit__book", "credit__book"))[-2:] == [
        ("fund_cash", "exchange_cash"),
        ("receivable", "fund_cash"),
    ]
    assert balance("fund_cash") == balance("receivable", "B02") == 0


def test_the_nights_queries_do_not_depend_on_how_many_trades_are_unsettled():
    def queries(count):
        with transaction.atomic():
            load("trades", *(f"N{n},2026-02-02,{SHARE},B0{n % 2 + 1},B03,{n + 1},10" for n in range(count)))
            with CaptureQueriesContext(connection) as captured:
                night.close_fund(day("2026-02-02"), [])
            assert Position.objects.count() == 3
            transaction.set_rollback(True)
        return len(captured)

    assert queries(2) == queries(2000)


def test_a_market_without_a_fund_does_nothing(monkeypatch, django_assert_num_queries):
    purchase()
    monkeypatch.setattr(night, "EXCHANGE", replace(night.EXCHANGE, has_fund=False))
    with django_assert_num_queries(0):
        night.close_fund(day("2026-02-02"), [])
        night.catch_up(day("2026-02-02"))
    assert not FundDay.objects.exists()
