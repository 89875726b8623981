"""`bonnefin match` in Tunis: its files, and what it takes from the database."""

from datetime import date, time

import pytest
from django.core.management import CommandError

from market.models import AccessClosure, Broker, Security, Suspension
from matching.book.markets import TRADING_RULES
from matching.book.results import Cause
from matching.models import GroupChange, ShortHours
from matching.replaying.facts import season_of
from matching.replaying.wording import REASONS
from rulebook.trading.tunis_earlier import RULES_2007
from tests.markets.replays import HEADER, match, settle, statement, table, write
from tests.story import OTHER_SHARE, SHARE, close, load, report, run

ORDERS = (
    f"2026-02-02,08:41:10,new,1,{SHARE},B01,buy,300,12.500,until_cancelled",
    f"2026-02-02,08:52:00,new,7,{SHARE},B02,sell,200,12.480",
    f"2026-02-02,10:00:00.250,new,8,{SHARE},B03,sell,40",
    f"2026-02-02,10:01:00,new,9,{SHARE},B03,sell,40,12.485",
)


@pytest.fixture
def listed(market):
    Security.objects.filter(isin=SHARE).update(group="G11")
    load("prices", f"2026-01-30,{SHARE},12.450")


def test_from_orders_to_a_statement(listed, tmp_path):
    day = tmp_path / "day"
    assert "trades 2, rejections 1, carried 1" in match(day, *ORDERS)
    assert table(day / "rejections.csv", "line article reason") == ["5 8.1.4 The price is not on the tick"]
    assert table(day / "prices.csv", "price kind volume") == ["12.500 closing 240"]
    assert table(day / "carried.csv", "date time quantity expiry") == ["2026-02-02 08:41:10 60 2027-02-02"]
    settle(day, "2026-02-04")
    assert report("trades", "buyer seller amount settlement_date status") == [
        "B01 B02 2500.000 2026-02-04 settled",
        "B01 B03 500.000 2026-02-04 settled",
    ]
    assert "cash -3000.000" in table(statement(tmp_path, "B01", "2026-02-04"), "section total_cash")


def test_carried_orders_keep_their_priority_until_a_dividend_purges_them(listed, tmp_path):
    match(tmp_path / "monday", *ORDERS)
    run("load", "prices", tmp_path / "monday/prices.csv")
    tuesday = (
        f"2026-02-03,08:31:00,new,1,{SHARE},B04,buy,100,12.500",
        f"2026-02-03,08:32:00,new,1,{SHARE},B05,sell,10,12.500",
    )
    carried = ("--carried", tmp_path / "monday/carried.csv")
    match(tmp_path / "a", *tuesday, options=carried)
    assert table(tmp_path / "a/trades.csv", "buyer buy_order_date buy_left") == ["B01 2026-02-02 50"]

    load("corporate_actions", f"{SHARE},dividend,2026-02-03,2026-02-04,0.300")
    match(tmp_path / "b", *tuesday, options=carried)
    assert table(tmp_path / "b/trades.csv", "buyer") == ["B04"]
    assert table(tmp_path / "b/removals.csv", "broker cause article")[0] == "B01 corporate_action 4.2.1"
    assert table(tmp_path / "b/prices.csv", "reference_price") == ["12.200"]


def test_closed_access_comes_from_the_books(listed, tmp_path):
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,10,12.450")
    load("settlements", "2026-02-04,T1,cash_fail")
    close("2026-02-06")
    for name, day, expected in (("a", "06", []), ("b", "09", ["access_closed 11.2.2"])):
        match(tmp_path / name, f"2026-02-{day},10:00,new,1,{SHARE},B02,buy,1,12.450")
        assert table(tmp_path / name / "rejections.csv", "cause article") == expected


def test_compare_ignores_ids_and_splits_and_names_what_differs(listed, tmp_path):
    load(
        "trades",
        f"X1,2026-02-02,{SHARE},B01,B02,150,12.500",
        f"X2,2026-02-02,{SHARE},B01,B02,50,12.500",
        f"X3,2026-02-02,{SHARE},B04,B05,9000,12.000,block",
    )
    assert "agree" in match(tmp_path / "a", *ORDERS[:2], options=["--compare"])
    load("trades", f"X4,2026-02-02,{SHARE},B01,B03,40,12.490")
    assert match(tmp_path / "a", *ORDERS, options=["--compare"]).strip().splitlines()[-2:] == [
        f"{SHARE},B01,B03,12.490,0,40,X4",
        f"{SHARE},B01,B03,12.500,40,0,",
    ]


def test_the_listings_file_introduces_a_security(market, tmp_path):
    listings = write(tmp_path / "l.csv", "isin,group,reference_price,listed_on", f"{SHARE},11,10,2026-02-02")
    match(tmp_path / "day", *ORDERS[:2], options=["--listings", listings])
    assert table(tmp_path / "day/prices.csv", "price kind") == ["12.500 closing"]
    assert table(tmp_path / "day/events.csv", "time")[0].startswith("14:05")


def test_a_french_file(listed, tmp_path):
    match(
        tmp_path / "day",
        f"26/01/2027;10:00:00;1;{SHARE};B01;Achat;1 000;12,50",
        f"26/01/2027;10:01:00;2;{SHARE};B02;Vente;10;",
        header="Date;Heure;N° ordre;Code ISIN;Intermédiaire;Sens;Quantité;Cours",
    )
    assert table(tmp_path / "day/trades.csv", "quantity price sell_left buy_left") == ["10 12.500 0 990"]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([], "no row that gives the day"),
        ([ORDERS[0], ORDERS[1].replace("02-02", "02-03")], "line 3, column date.*not the day replayed"),
        ([ORDERS[0].replace("02-02", "02-01")], "no session on 2026-02-01"),
        ([ORDERS[0].replace("02-02", "01-30")], "no reference price"),
        ([ORDERS[0].replace(SHARE, OTHER_SHARE)], "its group"),
        ([ORDERS[0].replace("B01", "")], "line 2, column broker"),
        ([ORDERS[0].replace(",1,", ",=1,")], "column order_id"),
        ([ORDERS[2]], "no order has a price"),
        ([ORDERS[0].replace("buy", "hold")], "column side"),
        ([ORDERS[0], ORDERS[1].replace("new", "carried")], "dated before the day"),
    ],
)
def test_bad_input_writes_nothing(listed, tmp_path, lines, message):
    with pytest.raises(CommandError, match=message):
        match(tmp_path / "day", *lines)
    assert not (tmp_path / "day").exists()


def test_an_input_is_never_overwritten(listed, tmp_path):
    with pytest.raises(CommandError, match="would be overwritten"):
        run("match", write(tmp_path / "trades.csv", HEADER, *ORDERS), "--output", tmp_path)


def test_ramadan_and_summer_keep_the_short_timetable(db):
    # Ramadan 2025 ran from 1 to 29 March.
    days = (date(2025, 2, 27), date(2025, 3, 3), date(2025, 3, 28), date(2025, 4, 2), date(2025, 7, 1))
    assert [season_of(day) for day in days] == ["winter", "summer", "summer", "winter", "summer"]
    ShortHours.objects.create(first_day=date(2025, 2, 27), last_day=date(2025, 3, 3))
    assert [season_of(day) for day in days] == ["summer", "summer", "winter", "winter", "winter"]


@pytest.mark.parametrize(
    ("day", "said", "expected"),
    [
        ("2017-05-05", "rules of 2007-11-20", "10:15"),
        ("2017-05-08", "rules of 2017-05-08", "09:15"),
        ("2023-09-29", "rules of 2017-05-08", "09:15"),
        ("2023-10-02", "Winter timetable", "09:00"),
    ],
)
def test_a_day_is_replayed_by_the_version_of_its_date(market, tmp_path, day, said, expected):
    listings = write(tmp_path / "l.csv", "isin,group,reference_price", f"{SHARE},11,10")
    at = "09:10" if day < "2017-05-08" else "08:40"
    rows = (f"{day},{at},new,1,{SHARE},B01,buy,5,10.400", f"{day},{at},new,1,{SHARE},B02,sell,5,10.400")
    assert said in match(tmp_path / "day", *rows, options=["--listings", listings])
    assert table(tmp_path / "day/trades.csv", "time")[0].startswith(expected)


def test_a_freeze_and_the_depth_in_their_files(market, tmp_path):
    day = tmp_path / "day"
    listings = write(tmp_path / "l.csv", "isin,group,reference_price", f"{SHARE},G51,10")
    match(
        day,
        f"2018-02-05,08:40,new,1,{SHARE},B01,sell,50,10.400",
        f"2018-02-05,10:00,new,2,{SHARE},B02,buy,20,10.450",
        f"2018-02-05,10:02,confirm,2,{SHARE},B02",
        options=["--listings", listings, "--depth-at", "10:10"],
    )
    assert table(day / "events.csv", "time cause low high")[1:5] == [
        "10:00:00 order_frozen",
        "10:02:00 static_threshold",
        "10:02:00 thresholds_moved 9.550 10.450",
        "10:17:00 priced",
    ]
    assert table(day / "depth.csv", "moment theoretical_price side rank price orders quantity")[1:3] == [
        "asked 10.400 buy 1 10.400 1 20",
        "asked 10.400 sell 1 10.400 1 50",
    ]
    assert table(day / "depth_orders.csv", "time side price quantity")[1] == "10:10:00 buy 10.450 20"


@pytest.mark.parametrize(("listed_on", "kind"), [("2018-02-05", "closing"), ("2018-02-02", "indicative")])
def test_before_2023_a_listing_is_new_for_three_sessions(market, tmp_path, listed_on, kind):
    listings = write(tmp_path / "l.csv", "isin,group,reference_price,listed_on", f"{SHARE},12,10,{listed_on}")
    rows = (f"2018-02-07,08:40,new,1,{SHARE},B01,{side},5,11" for side in ("buy", "sell"))
    match(tmp_path / "day", next(rows), next(rows).replace("B01", "B02"), options=["--listings", listings])
    assert table(tmp_path / "day/prices.csv", "kind") == [kind]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--box"], "--box has no place"),
        (["--reduction-by-decision"], "has no place"),
        (["--depth-at", "25:00"], "write the time"),
        (["--depth-at", "10:00+01"], "write the time"),
    ],
)
def test_bad_options_write_nothing(listed, tmp_path, options, message):
    with pytest.raises(CommandError, match=message):
        match(tmp_path / "day", *ORDERS, options=options)
    assert not (tmp_path / "day").exists()


MONDAY = date(2026, 2, 2)


def suspend(**terms):
    return Suspension.objects.create(security=Security.objects.get(isin=SHARE), ground="News.", **terms)


def test_stored_suspensions_that_touch_are_one_and_end_through_a_fixing(listed, tmp_path):
    suspend(starts_on=date(2026, 1, 29), ends_on=MONDAY, ends_at=time(10))
    suspend(starts_on=MONDAY, starts_at=time(10), ends_on=MONDAY, ends_at=time(11), bars_orders=True)
    suspend(starts_on=MONDAY, withdrawn_on=MONDAY)
    assert f"From the books: 11:00:00 resume {SHARE}" in match(tmp_path / "day", *ORDERS[:3])
    assert table(tmp_path / "day/trades.csv", "time quantity phase") == ["11:00:00 200 fixing"]
    assert table(tmp_path / "day/rejections.csv", "order_id article") == ["8 4.3.3"]


def test_a_suspension_comes_before_a_fixing_of_the_same_instant(listed, tmp_path):
    fixing = f"2026-02-02,09:00:00,fixing,,{SHARE}"
    held = suspend(starts_on=MONDAY, starts_at=time(9))
    assert "trades 0" in match(tmp_path / "day", *ORDERS[:2], fixing)
    held.delete()
    Security.objects.update(group="12")
    suspend(starts_on=MONDAY, ends_on=MONDAY, ends_at=time(9))
    match(tmp_path / "day", *ORDERS[:2], fixing)
    assert table(tmp_path / "day/trades.csv", "time") == ["09:00:00"]


def test_a_protective_closure_stops_instructions_while_it_lasts_and_leaves_resting_orders(listed, tmp_path):
    terms = {"bars_floor": False, "article": "2.2.3", "case_number": 0, "closed_at": time(8, 45)}
    first, third = Broker.objects.filter(code__in=("B01", "B03")).order_by("code")
    AccessClosure.objects.create(
        broker=first, closed_on=MONDAY, reopened_on=MONDAY, reopened_at=time(11), **terms
    )
    AccessClosure.objects.create(broker=third, closed_on=date(2026, 1, 30), **terms)
    cancels = (f"2026-02-02,{at},cancel,1,{SHARE},B01" for at in ("10:59:59", "11:00:00"))
    match(tmp_path / "day", *ORDERS[:3], *cancels)
    assert table(tmp_path / "day/rejections.csv", "broker article") == ["B03 2.2.3", "B01 2.2.3"]
    assert table(tmp_path / "day/removals.csv", "time quantity cause") == ["11:00:00 100 cancelled"]


def test_the_group_is_that_of_the_day_and_a_transfer_purges_the_book(listed, tmp_path):
    security = Security.objects.get(isin=SHARE)
    GroupChange.objects.create(
        security=security, date=MONDAY, first_day=date(2026, 2, 3), previous="G11", group="12"
    )
    Security.objects.update(group="12")
    match(tmp_path / "monday", *ORDERS)
    assert table(tmp_path / "monday/trades.csv", "phase") == ["fixing", "continuous"]
    match(
        tmp_path / "tuesday", options=["--date", "2026-02-03", "--carried", tmp_path / "monday/carried.csv"]
    )
    assert table(tmp_path / "tuesday/removals.csv", "cause") == ["corporate_action"]


def test_every_cause_has_words_and_an_article_somewhere():
    cited = {cause for rules in (*TRADING_RULES.values(), RULES_2007) for cause in rules.articles}
    assert set(REASONS) == cited == set(Cause)
