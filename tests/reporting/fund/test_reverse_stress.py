from decimal import Decimal as D
from itertools import combinations

import pytest

from fgm.accounts import as_it_stands
from fgm.models import Liquidation
from fgm.stress import members, scenario_of, stress_test
from fgm.worklist import held_positions
from reporting.fund.reverse_stress import reverse_stress_test
from tests.fund.story import cash_fail, pay, sell
from tests.reporting.fund.story import example, purchase, random_weeks
from tests.securities.story import split
from tests.story import OTHER_SHARE, SHARE, close, day, load

pytestmark = pytest.mark.usefixtures("market")
STEP = D("0.01")


def found(through=None):
    return [
        (each.move, " ".join(sorted(one.broker.code for one in each.scenario.defaults)), each.others_pay_from)
        for each in reverse_stress_test(through and day(through))
    ]


def test_there_is_none_before_the_first_close():
    assert reverse_stress_test() == []


def test_the_stress_test_survives_one_step_less_and_not_the_move_itself():
    example(through="2026-02-03")
    assert found() == [(D("30.01"), "B01", D("10.01")), (D("15.01"), "B01 B02", D("10.01"))]
    for place, point in enumerate(reverse_stress_test()):
        assert stress_test(point.date, point.move - STEP)[place].survives
        assert stress_test(point.date, point.move)[place] == point.scenario
        assert point.scenario.cash_after == -1 - place


def test_no_move_exhausts_a_fund_with_no_position():
    example()
    assert [(move, shared) for move, _codes, shared in found()] == [(None, None)] * 2


def test_a_seller_can_lose_more_than_the_price_and_a_buyer_cannot():
    purchase()
    pay("2026-02-02", "B03", "contribution", 45_000)
    close("2026-02-02")
    assert found() == [(D("450.01"), "B01", STEP), (D("350.01"), "B01 B02", STEP)]


def test_a_fund_with_less_than_the_present_loss_needs_no_move():
    purchase()
    load("prices", f"2026-02-02,{SHARE},9")
    close("2026-02-02")
    assert found()[0] == (0, "B02", 0)


def test_the_member_that_needs_the_smallest_move_may_not_be_the_one_that_leaves_most_to_others():
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,10", f"T2,2026-02-02,{OTHER_SHARE},B02,B03,500,10")
    pay("2026-02-02", "B02", "provision", 3000)
    close("2026-02-02")
    assert found()[0] == (D("20.01"), "B02", D("20.01"))
    assert stress_test(day("2026-02-02"), D("20.01"))[0].defaults[0].broker.code == "B01"


def test_what_the_fund_has_paid_is_out_of_its_cash_already():
    cash_fail()
    close("2026-02-06")
    # It holds 12,500 of shares against 12,500 paid, and B02's 1,500 of deposits bear a fall of 12%.
    one, _two = reverse_stress_test()
    assert (one.move, one.scenario.cash, one.scenario.cash_after) == (None, 19_000, 19_000)


def test_an_earlier_day_is_tested_as_its_close_left_it():
    cash_fail()
    load("trades", f"T2,2026-02-10,{OTHER_SHARE},B02,B03,10000,10")
    close("2026-02-10")
    then = reverse_stress_test()
    assert then[0].scenario.defaults[0].held_value or then[1].scenario.defaults[1].held_value
    split("2026-02-12", 2, 1)
    sell(Liquidation.objects.get(), 400, 10)
    pay("2026-02-11", "B04", "contribution", 5000)
    close("2026-02-12")
    assert reverse_stress_test(day("2026-02-10")) == then


@pytest.mark.parametrize("seed", [1, 2])
def test_no_member_and_no_pair_exhausts_the_fund_with_a_smaller_move(seed):
    random_weeks(seed)
    ledger = as_it_stands()
    everyone = members(ledger, day("2026-02-13"), held_positions())
    for count, point in enumerate(reverse_stress_test(), start=1):
        assert point.move > 0 and not point.scenario.survives
        for group in combinations(everyone, count):
            assert scenario_of(ledger, [each.default(point.move - STEP) for each in group]).survives
