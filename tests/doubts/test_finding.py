from datetime import date, timedelta
from decimal import Decimal
from random import Random

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from bonnefin.verification import faults
from documents.problems import BadInput, Refused
from market.limits import change_limit
from market.models import Doubt
from matching.models import Trade
from rulebook.doubts import far_from_most
from tests.doubts.story import doubted, judged, trades
from tests.story import BOND, OTHER_SHARE, SHARE, close, load, report

pytestmark = pytest.mark.usefixtures("market")

RIGHT, LOAN = "TN8000000045", "TN8000000052"
SPLIT = "isin,kind,ex_date,record_date,new,old,new_isin"


@pytest.mark.parametrize(
    ("price", "is_doubted"), [("62.499", False), ("62.500", True), ("2.501", False), ("2.500", True)]
)
def test_a_price_is_doubted_from_five_times_the_last_either_way(price, is_doubted):
    judged("prices", f"2026-01-30,{SHARE},12.500")
    trades(price)
    judged("prices", f"2026-01-30,{OTHER_SHARE},12.500", f"2026-02-02,{OTHER_SHARE},{price}")
    assert doubted() == ([f"trade_price {price}", f"price {price}"] if is_doubted else [])


def test_a_right_may_move_up_to_fifty_times():
    load("securities", f"{RIGHT},DS,Right,right")
    judged("prices", f"2026-01-30,{RIGHT},0.100")
    trades("4.990", "5.000", isin=RIGHT)
    assert doubted() == ["trade_price 5.000"]


@pytest.mark.parametrize(
    ("prices", "odd"),
    [
        ("12.500 12.600 12500.000", "12500.000"),
        ("12.500 12500.000", "12.500 12500.000"),
        ("12500.000 12600.000", ""),
        ("0.012 12.500 12.600 12.700 12500.000", "0.012 12500.000"),
    ],
)
def test_with_no_last_price_a_trade_is_judged_by_the_days_others(prices, odd):
    trades(*prices.split())
    assert doubted() == [f"trade_price {price}" for price in odd.split()]


def test_trades_near_the_last_price_can_still_be_far_from_each_other():
    judged("prices", f"2026-01-30,{SHARE},12.500")
    trades("3.000", "3.100", "60.000")
    assert doubted() == ["trade_price 60.000"]


def test_a_doubt_is_no_yardstick_and_a_held_row_is_not_judged_again():
    trades("12.500")
    trades("12500", "12600", name="U")
    trades("12700", "12.400", name="V", day="2026-02-03")
    trades("12500", "12600", name="U")
    assert doubted() == ["trade_price 12500.000", "trade_price 12600.000", "trade_price 12700.000"]


def test_a_files_own_earlier_days_count():
    closes = enumerate(["12.500", "50.000", "200.000", "200000.000", "210.000"], start=2)
    judged("prices", *reversed([f"2026-02-0{day},{SHARE},{price}" for day, price in closes]))
    doubt = Doubt.objects.get()
    assert (doubt.date, doubt.line) == (date(2026, 2, 5), 2)
    assert doubt.cause == "the price 200000.000 is far from the last price, 200.000"


def test_an_off_market_trade_is_no_last_price():
    judged("prices", f"2026-01-30,{SHARE},10.000")
    judged(
        "trades",
        f"T1,2026-02-02,{SHARE},B02,B01,1,40.000,off_market",
        f"T2,2026-02-03,{SHARE},B02,B01,1,55.000",
    )
    assert doubted() == ["trade_price 55.000"]


@pytest.mark.parametrize(("successor", "traded"), [("", SHARE), (OTHER_SHARE, OTHER_SHARE)])
def test_a_split_is_allowed_for(successor, traded):
    judged("prices", f"2026-01-30,{SHARE},100.000")
    judged("corporate_actions", f"{SHARE},split,2026-02-02,2026-02-02,10,1,{successor}", names=SPLIT)
    trades("10.000", "100.000", isin=traded)
    assert doubted() == ["trade_price 100.000"]


def test_a_detached_right_is_allowed_for_and_a_doubted_dividend_is_not():
    judged("prices", f"2026-01-30,{SHARE},100.000", f"2026-01-30,{OTHER_SHARE},12.500")
    judged(
        "corporate_actions",
        f"{SHARE},right,2026-02-02,2026-02-03,90",
        f"{OTHER_SHARE},dividend,2026-02-02,2026-02-03,450",
    )
    trades("10.000")
    trades("12500.000", isin=OTHER_SHARE)
    assert doubted() == ["dividend 450.000", "trade_price 12500.000"]


@pytest.mark.parametrize(
    ("price", "is_doubted"), [("19.999", True), ("20.000", False), ("200.000", False), ("1012.500", True)]
)
def test_a_price_in_percent_is_from_20_to_200(price, is_doubted):
    trades(price, isin=BOND)
    judged("prices", f"2026-02-03,{BOND},{price}")
    assert doubted() == [f"percent_price {price}"] * 2 * is_doubted


def test_rates_outside_their_bounds_or_three_points_from_the_last_believed():
    rates = enumerate(["0.0749", "10.48", "7.48", "8", "30.01", "10.99"], start=1)
    judged("rates", *(f"2026-0{month}-01,{rate}" for month, rate in rates))
    assert doubted() == ["rate 0.0749", "rate 7.48", "rate 30.01"]


def test_a_dividend_is_set_against_what_a_unit_is_worth():
    judged("prices", f"2026-01-30,{SHARE},12.500", f"2026-01-30,{BOND},100")
    judged(
        "corporate_actions",
        f"{SHARE},dividend,2026-02-04,2026-02-05,12.500",
        f"{SHARE},dividend,2026-03-04,2026-03-05,12.501",
        f"{BOND},dividend,2026-02-04,2026-02-05,265",
        f"{OTHER_SHARE},dividend,2026-02-04,2026-02-05,450",
    )
    assert [(doubt.value, str(doubt.date)) for doubt in Doubt.objects.all()] == [("12.501", "2026-03-04")]


def _loan(maturity):
    names = "isin,code,name,kind,nominal,coupon_rate,maturity"
    judged("securities", f"{LOAN},L,Loan,debt,100,7.3,{maturity}", names=names)


def test_a_bond_that_is_repaid_by_the_settlement_date():
    _loan("2026-02-05")
    for day in ("02", "03", "06"):
        trades("100", isin=LOAN, day=f"2026-02-{day}")
    assert doubted() == ["matured_bond 2026-02-05", "matured_bond 2026-02-10"]
    # Nothing is left of its nominal on the 6th, until its terms are put right.
    assert report("trades", "amount")[-1] == "0.000"
    names = "isin,code,name,kind,nominal,coupon_rate,maturity"
    judged("securities", f"{LOAN},L,Loan,debt,100,7.3,2027-02-05", names=names, replace=True)
    assert report("trades", "amount")[-1] == "100100.000"


@pytest.mark.parametrize("fail", ["securities_fail", "cash_fail"])
def test_a_confirmed_trade_in_a_repaid_bond_can_fail_like_any(fail):
    _loan("2026-01-20")
    trades("100", isin=LOAN)
    Doubt.objects.update(status="confirmed")
    load("settlements", f"2026-02-04,T1,{fail}")
    close("2026-02-16")
    assert report("charges", "kind amount") == ["penalty 100.000"]
    assert list(faults()) == []


def test_an_id_that_differs_by_leading_zeros_alone():
    line = f"{{}},2026-02-02,{SHARE},B02,B01,{{}},12.500"
    judged("trades", line.format("000123", 10), line.format("0045", 10), line.format("7", 10))
    assert doubted() == []
    judged("trades", *(line.format(*each) for each in [("123", 10), ("00045", 10), ("07", 11), ("1230", 10)]))
    assert doubted() == ["twin_trade 123", "twin_trade 00045"]


@pytest.mark.parametrize(
    ("kind", "line"),
    [
        ("trades", f"T9,{{}},{SHARE},B02,B01,1,12.500"),
        ("settlements", "{},T1,settled"),
        ("payments", "{},V1,B01,charges,100"),
    ],
)
def test_a_row_over_a_year_ahead_is_refused(kind, line):
    trades("12.500")
    load("settlements", "2026-02-04,T1,securities_fail")
    with pytest.raises(BadInput, match="check the year"):
        judged(kind, line.format(timezone.localdate() + timedelta(367)))


def test_a_limit_is_a_parameter():
    change_limit("price_times", Decimal(2), "A calm market.", None)
    judged("prices", f"2026-01-30,{SHARE},12.500")
    trades("24.999", "25.000")
    assert doubted() == ["trade_price 25.000"]
    with pytest.raises(Refused, match="from 2 to"):
        change_limit("price_times", Decimal(1), "Everything.", None)


def test_an_ordinary_load_asks_no_more_for_being_larger():
    def queries(name, days):
        lines = [
            f"{name}{n},2026-02-{day:02},{isin},B02,B01,10,{100 + day + n}"
            for day in days
            for isin in (SHARE, OTHER_SHARE)
            for n in range(3)
        ]
        with CaptureQueriesContext(connection) as captured:
            judged("trades", *lines)
        return sum("matching_trade" in query["sql"] for query in captured)

    queries("A", [2])
    assert queries("B", [3]) == queries("C", [4, 5, 6, 9, 10, 11])
    assert doubted() == []


def test_the_middle_price_is_the_median_of_the_others():
    random = Random(8)
    for _ in range(300):
        day = sorted(Decimal(random.choice([1, 2, 9, 10, 60, 1000])) for _ in range(random.randint(1, 6)))
        others = list(day)
        others.remove(price := random.choice(day))
        middles = others[(len(others) - 1) // 2 : len(others) // 2 + 1]
        is_odd = bool(others) and all(max(price, m) / min(price, m) >= 5 for m in middles)
        assert bool(far_from_most(price, day, Decimal(5), among=True)) == is_odd
        assert bool(far_from_most(price, others, Decimal(5), among=False)) == is_odd


@pytest.mark.parametrize("seed", range(4))
def test_every_slip_of_a_thousand_is_found_and_nothing_else(seed):
    """A price that drifts by up to 6% a trade, with slips planted, loaded in files of random lengths."""
    random, price, lines, slips = Random(seed), 50.0, [], set()
    judged("prices", f"2026-01-30,{SHARE},50.000")
    for number in range(60):
        price *= random.uniform(0.94, 1.06)
        factor = random.choice([1] * 8 + [1000, 0.001])
        day = date(2026, 2, 2) + timedelta(number // 20 * 7 + number // 4 % 5)
        lines.append(f"T{number:02},{day},{SHARE},B02,B01,10,{price * factor:.3f}")
        slips |= {f"T{number:02}"} if factor != 1 else set()
    while lines:
        count = random.randint(1, 25)
        judged("trades", *lines[:count])
        del lines[:count]
    found = Trade.objects.filter(pk__in=Doubt.objects.values("first_id"))
    assert slips and {trade.trade_id for trade in found} == slips


@pytest.mark.parametrize(
    ("quantity", "price", "absurd"),
    [
        (
            90_000_000,
            "12.500",
            {
                "prices": [f"2026-02-09,{SHARE},500000000000"],
                "offers": [f"2026-02-10,09:01:00,{SHARE},B03,90000000,600000000000"],
            },
        ),
        (
            9_000_000_000,
            "12.500",
            {
                "corporate_actions": [f"{SHARE},dividend,2026-02-03,2026-02-04,900000000"],
                "settlements": ["2026-02-06,T1,settled"],
            },
        ),
        (
            900_000_000_000,
            "0.001",
            {"splits": [f"{SHARE},split,2026-02-0{n},2026-02-0{n},100000,1" for n in (5, 6)]},
        ),
    ],
)
def test_an_absurd_value_that_was_confirmed_ends_in_a_plain_stop(quantity, price, absurd):
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,{quantity},{price}")
    load("settlements", "2026-02-04,T1,securities_fail")
    for kind, lines in absurd.items():
        judged("corporate_actions", *lines, names=SPLIT) if kind == "splits" else load(kind, *lines)
    with pytest.raises(Refused, match="too large for the books"):
        close("2026-02-16")
    assert list(faults()) == []
