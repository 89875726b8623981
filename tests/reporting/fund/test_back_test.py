from decimal import Decimal as D

import pytest

from clearing.rescheduling import set_day
from fgm.models import Assessment, Position
from reporting.fund.back_test import Coverage, back_test, workings
from tests.fund.story import broker
from tests.reporting.fund.story import example, prices, purchase, random_weeks
from tests.securities.story import FIFTHS, LOAN, RENAMED, loan, split
from tests.story import BOND, OTHER_SHARE, SHARE, close, day, load

pytestmark = pytest.mark.usefixtures("market")


def days_of(code):
    """The day of the month, what was required, the loss and the outcome."""
    return [(d.date.day, d.required, d.loss, d.outcome) for d in back_test().days if d.broker.code == code]


def losses(night=2):
    return {d.broker.code: d.loss for d in back_test().days if d.date.day == night}


def test_only_a_broker_with_a_position_has_a_day_and_a_gain_is_no_loss():
    example()
    assert days_of("B02") == [(2, 1164, 1000, "covered"), (3, 600, 1000, "breach")]
    assert days_of("B01") == [(2, 1236, 0, "covered"), (3, 600, 0, "covered")]
    found = back_test()
    assert (found.coverage, found.coverage.percent) == (Coverage(3, 1, 0, 0), 75)
    assert [(each.shortfall, each.deposits) for each in found.breaches] == [(400, 1000)]


def test_the_period_is_that_of_the_nights_and_later_prices_test_them():
    example()
    assert back_test(day("2026-02-03"), day("2026-02-03")).coverage == Coverage(1, 1, 0, 0)
    assert back_test(broker=broker("B02")).coverage == Coverage(1, 1, 0, 0)
    assert back_test(last=day("2026-02-02")).coverage == Coverage(2, 0, 0, 0)
    assert back_test(known_on=day("2026-02-03")).coverage == Coverage(0, 0, 0, 4)
    assert back_test().first == day("2025-02-05")
    assert back_test(first=day("2026-03-01")).coverage.percent is None


@pytest.mark.parametrize(("price", "outcome"), [("9.400", "covered"), ("9.399", "breach")])
def test_a_loss_equal_to_the_requirement_is_covered(price, outcome):
    purchase(quantity=1)
    prices(SHARE, feb4=price)
    close("2026-02-04")
    assert days_of("B02")[1] == (3, D("0.6"), 10 - D(price), outcome)


def test_a_share_just_under_the_target_is_not_rounded_up_to_it():
    assert (Coverage(98_999, 1_001, 0, 0).percent, Coverage(98_999, 1_001, 0, 0).meets_target) == (
        D("98.99"),
        False,
    )
    assert Coverage(99, 1, 50, 50).meets_target


def test_a_price_loaded_for_a_day_still_open_tests_nothing():
    example(through="2026-02-03")
    assert back_test().coverage == Coverage(0, 0, 0, 4)


def test_a_missing_price_is_named_and_no_other_day_stands_in_until_it_is_loaded():
    purchase()
    prices(SHARE, feb2=10, feb3=10, feb5=5)
    close("2026-02-05")
    assert back_test().coverage == Coverage(0, 0, 4, 0)
    missing = [(str(m.date), m.security.isin, m.broker_days) for m in back_test().missing_prices]
    assert missing == [("2026-02-04", SHARE, 4)]
    prices(SHARE, feb4=9)
    assert back_test().coverage == Coverage(3, 1, 0, 0)


def test_a_missing_price_hides_no_breach_that_is_certain():
    purchase()
    purchase(OTHER_SHARE, 100)
    prices(SHARE, feb4=9)
    close("2026-02-04")
    assert days_of("B02") == [(2, D("1280.4"), 1000, "unpriced"), (3, 660, 1000, "breach")]


def test_a_gain_on_one_position_offsets_no_loss_on_another():
    purchase()
    purchase(OTHER_SHARE)
    prices(SHARE, feb4=9)
    prices(OTHER_SHARE, feb4=12)
    close("2026-02-04")
    assert losses() == {"B01": 2000, "B02": 1000}


def test_a_position_that_nets_to_no_quantity_needs_no_price():
    purchase()
    load("trades", f"T2,2026-02-02,{SHARE},B03,B02,1000,9.900")
    close("2026-02-04")
    assert days_of("B02") == [(2, 100, 100, "covered"), (3, 100, 100, "covered")]


def test_what_is_missing_in_a_fail_is_tested_at_the_next_close():
    purchase()
    load("settlements", "2026-02-04,T-TN8000000011,securities_fail,400")
    prices(SHARE, feb4=10, feb5=11, feb6="11.500")
    close("2026-02-06")
    # 400 × 10 × 6%, then 400 × (11 × 1.06 − 10), then 400 × (11.5 × 1.06 − 10).
    assert days_of("B01")[2:] == [(4, 240, 400, "breach"), (5, 664, 600, "covered"), (6, 876, 0, "pending")]


def test_a_holiday_declared_after_the_night_moves_the_test_with_the_settlement():
    purchase()
    close("2026-02-02")
    set_day(day("2026-02-03"), False, "Sighted")
    prices(SHARE, feb4=9, feb5=8)
    close("2026-02-05")
    assert Position.objects.latest("date").settlement_date == day("2026-02-05")
    assert losses()["B02"] == 2000


def test_a_dividend_that_goes_ex_in_between_is_no_loss():
    purchase()
    load("corporate_actions", f"{SHARE},dividend,2026-02-04,2026-02-05,0.800")
    prices(SHARE, feb4=9)
    close("2026-02-04")
    assert losses() == {"B01": 0, "B02": 200}


def test_a_split_is_followed_to_its_new_isin_with_the_part_of_a_unit():
    purchase(quantity=1005)
    split("2026-02-03", 1, 10, RENAMED)
    prices(RENAMED, feb4=98)
    close("2026-02-04")
    assert losses(2) == losses(3) == {"B01": 0, "B02": 201}  # 10,050 − 100.5 × 98


def test_a_bond_loses_on_its_nominal_and_never_on_its_interest():
    purchase(BOND, 10, 100)
    prices(BOND, feb4="98.5")
    close("2026-02-04")
    assert losses() == {"B01": 0, "B02": 150}


def test_an_instalment_in_between_is_worth_par():
    loan(**FIFTHS)
    load("trades", f"T1,2026-02-04,{LOAN},B02,B01,100,100")
    prices(LOAN, feb6=95)
    close("2026-02-06")
    assert losses(4) == {"B01": 0, "B02": 300}  # 100 × (80 − 20 − 60 × 95%)


def test_a_bond_repaid_in_between_needs_no_price():
    loan(issue_date="2024-02-06", maturity="2026-02-06")
    load("trades", f"T1,2026-02-02,{LOAN},B02,B01,100,99")
    load("settlements", "2026-02-04,T1,securities_fail")
    close("2026-02-06")
    assert days_of("B01")[3] == (5, 594, 100, "covered")


def test_a_mistyped_price_overflows_nothing():
    purchase(quantity=900_000_000)
    close("2026-02-04")
    prices(SHARE, feb4=900_000_000)
    assert losses()["B01"] == 900_000_000 * (900_000_000 - 10)


@pytest.mark.parametrize("seed", [1, 2])
def test_each_day_is_the_sum_of_the_positions_shown_behind_it(seed):
    random_weeks(seed)
    found = back_test()
    for each in found.days:
        lines = workings(Assessment.objects.get(date=each.date, broker=each.broker))
        assert sum(line.loss or 0 for line in lines) == each.loss
        assert any(line.loss is None for line in lines) == bool(each.lacks or each.is_pending)
    assert len(found.days) == Position.objects.values("date", "broker").distinct().count()
    assert found.coverage.covered and found.coverage.unpriced and found.coverage.pending
