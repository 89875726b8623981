from datetime import date
from decimal import Decimal as D
from pathlib import Path

import pytest

from auctions.models import Bulletin
from documents.problems import BadInput
from market.calendar import load_calendar, unconfirmed_holidays
from market.models import Price, Security
from matching.prices import reference_price, session_price
from tests.markets.replays import match, write
from tests.securities.story import FIFTHS, LOAN, RENAMED, loan, rows, split
from tests.story import OTHER_SHARE, SHARE, close, day, load, run

pytestmark = pytest.mark.usefixtures("verified")

DATA = Path(__file__).parents[3] / "shared" / "data"


def prices(*lines, **options):
    return rows("prices", "date,isin,price,kind", *lines, **options)


def traded():
    return [price.is_traded for price in Price.objects.order_by("date", "security__isin")]


def in_bulletin(on, columns, isin=SHARE):
    pk = Security.objects.get(isin=isin).pk
    (line,) = (line for line in Bulletin.objects.get(date=on).content["quotations"] if line["id"] == pk)
    return [line.get(key) for key in columns.split()]


def test_a_price_is_traded_unless_it_says_otherwise():
    kinds = ("traded", "closing", "", "indicative")
    prices(*(f"2026-02-0{n},{SHARE},10,{kind}" for n, kind in enumerate(kinds, 2)))
    assert traded() == [True, True, True, False]
    pk = Security.objects.get(isin=SHARE).pk
    assert [session_price(pk, date(2026, 2, n)) for n in (4, 5)] == [10, None]
    with pytest.raises(BadInput, match="kind"):
        prices(f"2026-02-05,{SHARE},10,traded")
    assert prices(f"2026-02-05,{SHARE},10").held == 1


@pytest.mark.parametrize("none", ["0", ""])
def test_a_quotation_line_with_no_quantity_is_indicative(tmp_path, none):
    lines = (f"02/02/2026;{isin};12,5;{n}" for isin, n in ((SHARE, 5), (OTHER_SHARE, none)))
    run("load", "prices", write(tmp_path / "q.csv", "SEANCE;CODE;CLOTURE;QUANTITE_NEGOCIEE", *lines))
    assert traded() == [True, False]


@pytest.mark.parametrize(
    ("year", "on", "with_trades", "without"),
    [
        (2019, "2019-01-02", "TN0007250012", "TN0007670011"),
        (2021, "2021-05-11", "TN0006560254", "TN0006610349"),
    ],
)
def test_the_exchanges_own_quotation_files(year, on, with_trades, without):
    if not (path := DATA / f"histo_cotation_{year}-excerpt.txt").exists():
        pytest.skip(f"{path.name} is not beside the checkout")
    load("securities", f"{with_trades},A,First,equity", f"{without},B,Second,equity")
    run("load", "prices", path)
    kinds = dict(Price.objects.filter(date=on).values_list("security__isin", "kind"))
    assert kinds == {with_trades: "traded", without: "indicative"}


def test_the_prices_that_match_writes_keep_their_kind(tmp_path):
    Security.objects.filter(kind="equity").update(group="11")
    load("prices", f"2026-01-30,{SHARE},10", f"2026-01-30,{OTHER_SHARE},10")
    match(
        tmp_path / "day",
        f"2026-02-02,08:40:00,new,A1,{OTHER_SHARE},B01,buy,100,20",
        f"2026-02-02,08:41:00,new,V1,{OTHER_SHARE},B02,sell,100,20",
        f"2026-02-02,10:10:00,new,A2,{SHARE},B01,buy,100,10",
        f"2026-02-02,10:20:00,new,V2,{SHARE},B02,sell,100,10",
    )
    run("load", "prices", tmp_path / "day" / "prices.csv")
    # The second is reserved all day: 20 is far outside its limits.
    assert traded()[2:] == [True, False]


def test_a_price_held_with_no_kind_stays_traded_until_it_is_replaced():
    prices(f"2026-02-02,{SHARE},10")
    again = prices(f"2026-02-02,{SHARE},10,indicative")
    assert (again.held, traded()) == (1, [True])
    assert "--replace" in again.remarks[0]
    assert (prices(f"2026-02-02,{SHARE},10,indicative", replace=True).replaced, traded()) == (1, [False])


def test_an_indicative_price_is_no_close_but_is_the_next_reference():
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,10,10")
    prices(f"2026-02-02,{SHARE},10.6,indicative", f"2026-02-03,{SHARE},11,indicative")
    close("2026-02-03")
    assert in_bulletin("2026-02-02", "high close indicative") == ["10.000", "10.000", "10.600"]
    assert in_bulletin("2026-02-03", "reference close indicative") == ["10.600", None, "11.000"]


def test_a_reference_is_adjusted_for_all_that_was_detached_since_its_date():
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,10,100")
    load(
        "corporate_actions",
        f"{SHARE},dividend,2026-02-02,2026-02-03,7",
        f"{SHARE},dividend,2026-02-04,2026-02-05,2",
        f"{SHARE},right,2026-02-05,2026-02-06,8",
        f"{SHARE},other,2026-02-05,2026-02-06,30",
    )
    split("2026-02-06", 4, 1)
    close("2026-02-09")
    days, share = [f"2026-02-0{n}" for n in (3, 4, 5, 6, 9)], Security.objects.get(isin=SHARE)
    expected = ["100.000", "98.000", "90.000", "22.500", "22.500"]
    assert [in_bulletin(on, "reference")[0] for on in days] == expected
    assert [reference_price(share, day(on)) for on in days] == list(map(D, expected))


def test_a_new_isin_keeps_the_old_ones_last_trade_as_its_reference_until_it_has_a_price():
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,10,100", f"T2,2026-02-05,{SHARE},B02,B01,10,1")
    split("2026-02-03", 4, 1, RENAMED)
    prices(f"2026-01-30,{SHARE},80", f"2026-02-06,{RENAMED},26")
    close("2026-02-09")
    found = [in_bulletin(f"2026-02-0{n}", "reference", RENAMED)[0] for n in (3, 4, 6, 9)]
    assert found == ["25.000", "25.000", "25.000", "26.000"]


def test_the_bulletin_gives_a_bonds_nominal_and_interest_of_the_day():
    loan(**FIFTHS)
    prices(f"2026-02-02,{LOAN},99")
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,10,100")
    close("2026-02-06")
    assert in_bulletin("2026-02-03", "nominal reference accrued", LOAN) == ["80.000", "99.000", "5.824"]
    assert in_bulletin("2026-02-06", "nominal reference accrued", LOAN) == ["60.000", "99.000", "0.048"]


def test_the_day_of_arafah_is_a_trading_day():
    calendar = load_calendar()
    arafah = ("2018-08-20", "2020-07-30", "2021-07-19", "2022-07-08", "2023-06-27", "2025-06-05")
    assert [text for text in arafah if not calendar.is_open(day(text))] == []
    assert not calendar.is_open(date(2025, 6, 6))
    assert [each.date.day for each in unconfirmed_holidays(date(2025, 6, 1), date(2025, 6, 7))] == [6]
