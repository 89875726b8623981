from datetime import datetime, time
from random import Random
from zoneinfo import ZoneInfo

import pytest
from django.conf import settings
from django.core.management import CommandError
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from bonnefin import runs
from bonnefin.celery import app
from bonnefin.close import close_next_day, rehearsal
from bonnefin.models import CloseRun
from clearing.completeness import declare_reports_complete
from clearing.models import Charge, Step
from documents.problems import Refused
from market.books import last_closed_day
from market.models import Broker, Rate
from matching.models import Trade
from tests.story import BOND, HEADERS, OTHER_SHARE, SHARE, close, day, load, report, run, worked_example

pytestmark = pytest.mark.usefixtures("market")

REPORTS = ["trades", "steps", "charges", "buy_ins", "cases", "offers", "obligations", "cash", "balances"]


def test_securities_are_gross_and_cash_is_net():
    load(
        "trades",
        f"T1,2026-02-02,{SHARE},B02,B01,100,10",
        f"T2,2026-02-02,{SHARE},B01,B02,30,11",
        f"T3,2026-02-02,{OTHER_SHARE},B01,B03,5,2,off_market",
    )
    pending = [report("cash", "date broker net"), report("obligations", "broker venue to_deliver to_receive")]
    assert pending == [
        ["2026-02-04 B01 670.000", "2026-02-04 B02 -670.000"],
        ["B01 central 100 30", "B01 off_market 0 5", "B02 central 30 100", "B03 off_market 5 0"],
    ]
    close("2026-02-04")
    assert [
        report("cash", "date broker net"),
        report("obligations", "broker venue to_deliver to_receive"),
    ] == pending


def test_a_missing_report_stops_the_close_at_that_day_and_the_run_is_logged():
    worked_example()
    with pytest.raises(CommandError, match="report for 2026-02-04 has not been declared complete"):
        run("close_day", "2026-02-10")
    assert last_closed_day() == day("2026-02-03")
    declare_reports_complete(day("2026-02-04"))
    run("close_day", "2026-02-10")
    assert "No day to close" in run("close_day", "2026-02-10")
    logged = CloseRun.objects.order_by("id")
    assert [(r.outcome, r.days_closed, r.counts.get("charges")) for r in logged] == [
        ("stopped", 2, 0),
        ("done", 5, 5),
        ("done", 0, None),
    ]


def test_an_off_market_trade_needs_its_own_outcome():
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,100,10,off_market")
    declare_reports_complete(day("2026-02-04"), off_market=False)
    with pytest.raises(CommandError, match="no outcome from the clearing session"):
        run("close_day", "2026-02-04")
    load("settlements", "2026-02-04,T1,settled")
    run("close_day", "2026-02-04")
    assert report("trades", "status") == ["settled"]


def test_a_missing_rate_stops_the_close_and_leaves_nothing_of_that_day():
    Rate.objects.all().delete()
    load("rates", "2026-02-09,7")
    worked_example()
    declare_reports_complete(day("2026-02-10"))
    with pytest.raises(CommandError, match=r"No money-market rate .* 2026-02-06"):
        run("close_day", "2026-02-10")
    assert (last_closed_day(), report("trades", "missing")) == (day("2026-02-05"), ["1000"])


def test_a_mistyped_year_closes_nothing():
    worked_example()
    declare_reports_complete(day("2026-02-10"))
    with pytest.raises(CommandError, match="Check the date"):
        run("close_day", "2062-02-10")
    with pytest.raises(Refused, match="Check the date"):
        declare_reports_complete(day("2062-02-10"))
    assert last_closed_day() is None


def test_a_rehearsal_stores_nothing():
    worked_example()
    close("2026-02-03")
    with rehearsal() as closed:
        assert (closed.date, Charge.objects.count()) == (day("2026-02-04"), 1)
    assert (last_closed_day(), Charge.objects.count(), Step.objects.count()) == (day("2026-02-03"), 0, 0)


def test_the_schedule_closes_a_day_once_its_hour_has_come(settings):
    settings.CLOSE_AT = time(20)
    worked_example()

    def tick(hour, minute):
        runs.close_what_is_due(datetime(2026, 2, 3, hour, minute, tzinfo=ZoneInfo("Africa/Tunis")))
        return last_closed_day()

    assert [tick(19, 59), tick(20, 0), tick(20, 5)] == [
        day("2026-02-02"),
        day("2026-02-03"),
        day("2026-02-03"),
    ]
    assert CloseRun.objects.count() == 2


def test_the_beat_entry_runs_the_same_close():
    worked_example()
    app.loader.import_default_modules()
    app.tasks[settings.CELERY_BEAT_SCHEDULE["close-due-days"]["task"]].delay()
    assert (last_closed_day(), CloseRun.objects.get().outcome) == (day("2026-02-03"), "stopped")


def test_the_number_of_queries_does_not_depend_on_how_many_trades_settle():
    def queries(count):
        with transaction.atomic():
            worked_example()
            trades = (f"N{n},2026-02-02,{SHARE},B0{n % 5 + 1},B0{n % 3 + 1},{n + 1},10" for n in range(count))
            with CaptureQueriesContext(connection) as loading:
                load("trades", *trades)
            close("2026-02-03")
            declare_reports_complete(day("2026-02-04"))
            with CaptureQueriesContext(connection) as closing:
                assert close_next_day(day("2026-02-04")).counts["trades_due"] == count + 1
            transaction.set_rollback(True)
        return len(loading), len(closing)

    # From 1,000 on, a load of new trades is spared the search for repeated ones.
    few, many, more = map(queries, (30, 1000, 3000))
    assert many == more and many[0] <= few[0] and many[1] == few[1]


def random_history(seed):
    random = Random(seed)
    rows = {"trades": [], "settlements": [], "offers": [], "payments": [], "prices": []}
    for number in range(40):
        trade_day, isin = random.choice([2, 3]), random.choice([SHARE, BOND])
        buyer, seller = random.sample(["B01", "B02", "B03", "B04"], 2)
        venue = random.choice(["central", "central", "off_market", "block"])
        terms = (
            f"{buyer},{seller},{random.randint(10, 99)},{random.randint(95, 99)},{venue},09:00:0{number % 3}"
        )
        rows["trades"].append(f"T{number},2026-02-0{trade_day},{isin},{terms}")
        if random.random() < 0.6:
            side = random.choice(["securities", "securities", "cash"])
            rows["settlements"].append(f"2026-02-0{trade_day + 2},T{number},{side}_fail,")
            rows["settlements"].append(f"2026-02-06,T{number},settled,{random.randint(1, 10)}")
    for isin, price in ((SHARE, 120), (BOND, 104)):
        rows["prices"].append(f"2026-02-09,{isin},100")
        for broker in range(1, 6):
            rows["offers"] += [f"2026-02-{d},09:00:00,{isin},B0{broker},40,{price}" for d in (10, 11)]
    rows["payments"] = [f"2026-02-09,P{n},B0{n % 4 + 1},charges,{random.randint(1, 300)}" for n in range(8)]
    return rows


def reports_after(living_it):
    with transaction.atomic():
        living_it()
        printed = {name: run("report", name) for name in REPORTS}
        transaction.set_rollback(True)
    return printed


def write_folder(folder, rows):
    for kind, lines in rows.items():
        header = HEADERS[kind].split(",")[: lines[0].count(",") + 1]
        (folder / f"{kind}.csv").write_text("\n".join([",".join(header), *lines, ""]))


@pytest.mark.parametrize("seed", range(3))
def test_catching_up_and_shuffling_the_rows_give_the_books_of_a_day_by_day_run(seed, tmp_path):
    rows = random_history(seed)
    write_folder(tmp_path, rows)

    def catch_up(arrange):
        for kind, lines in rows.items():
            load(kind, *arrange(lines))
        close("2026-02-18")

    day_by_day = reports_after(lambda: run("replay", tmp_path, "--through", "2026-02-18"))
    assert "buy_in_difference" in day_by_day["charges"]
    assert reports_after(lambda: catch_up(list)) == day_by_day
    assert reports_after(lambda: catch_up(lambda lines: Random(seed).sample(lines, len(lines)))) == day_by_day


def test_a_replay_can_be_continued_and_repeated(tmp_path):
    write_folder(tmp_path, random_history(0))
    at_once = reports_after(lambda: run("replay", tmp_path, "--through", "2026-02-18"))
    in_steps = ("2026-02-05", "2026-02-18", "2026-02-18")
    assert reports_after(lambda: [run("replay", tmp_path, "--through", each) for each in in_steps]) == at_once


def test_a_replay_with_a_bad_row_stores_nothing(tmp_path):
    rows = random_history(0) | {"brokers": ["B09,Ninth"], "payments": ["2026-02-12,P1,B77,charges,1"]}
    write_folder(tmp_path, rows)
    with pytest.raises(CommandError, match=r"payments.csv: 1 error(.|\n)*line 2, column broker"):
        run("replay", tmp_path, "--through", "2026-02-18")
    assert (last_closed_day(), Trade.objects.count(), Broker.objects.count()) == (None, 0, 5)
