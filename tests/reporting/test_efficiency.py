"""Expected figures are worked by hand. Those of February are in docs/reports.md."""

import json
import re
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
from django.core.management import CommandError
from django.utils import translation
from openpyxl import load_workbook

from bonnefin.efficiency import period_figures, period_tables
from bonnefin.report_tables.efficiency import EFFICIENCY
from clearing import corrections
from clearing.models import Charge, Fail, Part
from clearing.undelivering import withdraw_delivery
from market.limits import change_limit
from market.models import Broker
from matching.models import Trade
from portal.models import Contest
from reporting.efficiency import LAYOUTS, Selection, cases_behind, own_figures
from reporting.efficiency.layouts import OUTCOMES, RATES
from reporting.efficiency.tallies import DailyTallies, Tallies, _frame, _sums
from tests.opening.conftest import stored_files  # noqa: F401
from tests.opening.story import open_at_s2
from tests.reporting.february import february
from tests.securities.story import split
from tests.story import OTHER_SHARE, SHARE, close, day, load, report, run
from treasury.rebooking import rebook, terms_of
from treasury.writing_off import write_off

pytestmark = pytest.mark.usefixtures("market")
MANUAL = Path(__file__).parents[2] / "docs" / "reports.md"
FEBRUARY = Selection(date(2026, 2, 1), date(2026, 2, 28))
COUNTED = "trades_due trades_failed value_due value_failed"


def lines(table, columns):
    return [" ".join(str(row[name]) for name in columns.split()) for row in table.rows]


def table_of(key, columns, **selected):
    return lines(period_figures(Selection(**selected)).table(key), columns)


def summary(**selected):
    return table_of("summary", f"{COUNTED} duration", **selected)[0]


def fails(*rows, quantity=1000):
    """B01 sells B02 shares at 10, due on 4 February."""
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,{quantity},10")
    load("settlements", *rows)


def test_the_manual_prints_what_the_commands_do():
    february()
    examples = re.findall(r"^\$ bonnefin (.*)\n([^$`]*)", MANUAL.read_text(), re.MULTILINE)
    assert len(examples) == 6
    for command, printed in examples:
        assert run(*command.split()) == printed, command


def test_the_manual_lists_each_report_with_its_columns():
    listed = dict(re.findall(r"^\| `(\w+)` \|.*\| ([\w, ]+) \|$", MANUAL.read_text(), re.MULTILINE))
    rates = ",".join(column.key for column in RATES)
    for name, each in EFFICIENCY.items():
        assert listed[name].replace("RATES", rates).replace(" ", "") == each.columns


def test_the_other_tables_of_february():
    february()
    tables = period_tables(FEBRUARY)
    assert lines(tables["by_side"], f"side {COUNTED}") == [
        "securities 5 2 100000.000 17500.000",
        "cash 5 1 100000.000 2500.000",
    ]
    assert tables["by_side"].total["value_due"] == 100_000
    assert lines(tables["by_venue"], "venue rate_by_value") == ["central 28.57", "block 0.00"]
    assert lines(tables["securities"], f"rank isin {COUNTED}") == [
        f"1 {SHARE} 3 2 52500.000 17500.000",
        f"2 {OTHER_SHARE} 2 1 47500.000 2500.000",
    ]
    assert lines(tables["buy_ins"], "held filled_whole sought filled fill_rate") == ["1 0 800 500 62.50"]
    assert lines(tables["systematic"], "broker active_days poor_days") == ["B01 2 1", "B04 2 1"]
    assert lines(tables["contests"], "outcome contests amount") == ["waived 1 100.000"]
    assert tables["endings"].total["trades_failed"] == 3


def test_a_selection_narrows_both_what_was_due_and_what_failed():
    february()
    assert summary(venue="block") == "1 0 30000.000 0.000 None"
    assert summary(isin=OTHER_SHARE) == "2 1 47500.000 2500.000 1.00"
    assert summary(kind="debt") == "0 0 0.000 0.000 None"
    assert summary(side="cash") == "5 1 100000.000 2500.000 1.00"
    assert summary(broker="B03") == "3 1 57500.000 5000.000 2.00"
    assert summary(broker="B03", side="securities") == "2 1 20000.000 5000.000 2.00"
    assert table_of("charges", "kind raised", isin=OTHER_SHARE) == ["damages 1.040"]
    assert table_of("buy_ins", "sought", broker="B01") == ["800"]
    assert table_of("buy_ins", "sought", side="cash") == table_of("contests", "amount", broker="B01") == []


def test_a_period_is_read_as_it_stood_at_its_end():
    february()
    # On the 9th, 200 had been missing at two closes, and 800 at four.
    assert table_of("endings", "ending value_failed duration", last=day("2026-02-09")) == [
        "settled_late 2500.000 2.00",
        "missing 10000.000 4.00",
    ]
    assert table_of("buy_ins", "held", last=day("2026-02-09")) == []
    moved = "kind brought_forward raised collected waived outstanding"
    the_19th = {"first": day("2026-02-19"), "last": day("2026-02-19")}
    assert table_of("charges", moved, **the_19th)[0] == "penalty 200.000 0.000 0.000 0.000 200.000"
    assert table_of("contests", "outcome", **the_19th) == ["open"]
    assert table_of("contests", "outcome", first=day("2026-02-20")) == ["waived"]
    assert table_of("contests", "outcome", first=day("2026-02-23")) == []
    # The damages of the 6th are 7 days old on the 13th, and the penalty is 9.
    assert table_of("ages", "age outstanding", last=day("2026-02-13"))[:2] == ["0-7 3742.685", "8-30 100.000"]


def test_march_says_what_became_of_what_february_left_missing():
    february()
    load("settlements", "2026-03-02,T5,settled,100")
    close("2026-03-03")
    columns, march = "ending trades_failed value_failed duration", {"first": day("2026-03-01")}
    assert table_of("earlier", columns, **march) == [
        "settled_late 1 1250.000 2.00",
        "missing 1 3750.000 4.00",
    ]
    assert table_of("earlier", columns, first=day("2026-03-03")) == ["missing 1 3750.000 4.00"]
    assert table_of("earlier", columns, side="cash", **march) == table_of("earlier", columns) == []
    assert summary(**march) == "0 0 0.000 0.000 None"
    behind = cases_behind(period_figures(Selection(**march)), "earlier", "settled_late")
    assert [case.defaulter.code for case in behind] == ["B03"]
    # T1's 200 came on the 6th, and the rest ended on the 10th.
    assert table_of("earlier", columns, first=day("2026-02-07"), last=day("2026-02-09")) == [
        "missing 1 10000.000 4.00"
    ]


def test_march_does_not_move_february():
    february()
    before = period_tables(FEBRUARY)
    load("settlements", "2026-03-02,T5,settled")
    load("payments", "2026-03-02,P2,B03,charges,100")
    corrections.waive_charge(Charge.objects.get(kind="indemnity"), "Agreed", None)
    change_limit("poor_day_efficiency", Decimal(100), "Stricter", None)
    close("2026-03-03")
    assert period_tables(FEBRUARY, before["systematic"].parameters) == before
    assert table_of("charges", "kind brought_forward waived", first=day("2026-03-01"))[-1] == (
        "indemnity 2250.000 2250.000"
    )


@pytest.mark.parametrize(
    ("limit", "value", "marked"),
    [
        # On the 18th B04's 75% is exactly 80% of the market's 93.75%.
        ("poor_day_efficiency", "80", ["B01 yes", "B04 yes"]),
        ("poor_day_efficiency", "79.99", ["B01 yes"]),
        ("poor_day_efficiency", "100", ["B01 yes", "B04 yes", "B03 yes"]),
        ("systematic_days", "50", ["B01 yes", "B04 yes"]),
        ("systematic_days", "50.01", ["B01 no", "B04 no"]),
    ],
)
def test_staff_set_both_figures_of_the_mark(limit, value, marked):
    february()
    change_limit(limit, Decimal(value), "Decided", None)
    table = period_figures(Selection(first=day("2026-02-27"), venue="block")).table("systematic")
    assert lines(table, "broker systematic") == marked
    assert f"{value}%" in table.note


@pytest.mark.parametrize(
    ("last", "first"),
    [("2027-02-03", "2026-02-04"), ("2028-02-28", "2027-03-01"), ("2028-02-29", "2027-03-01")],
)
def test_twelve_months_end_with_the_period(last, first):
    february()
    assert Selection(last=day(last)).twelve_months().first == day(first)


def test_each_figure_leads_to_its_cases():
    february()
    figures = period_figures(FEBRUARY)

    def behind(*keys):
        return " ".join(case.defaulter.code for case in cases_behind(figures, *keys))

    expected = {
        ("summary",): "B01 B04 B03",
        ("by_day", "2026-02-18"): "B04",
        ("by_month", "2026-03"): "",
        ("by_side", "securities"): "B01 B03",
        ("by_venue", "block"): "",
        ("endings", "settled_late"): "B01 B04",
        ("endings", "missing"): "B03",
        ("buy_ins", "equity.1", "filled"): "B01",
        ("buy_ins", "equity.1", "filled_whole"): "",
        ("securities", OTHER_SHARE): "B04",
        ("systematic",): "B01 B04",
        ("charges", "penalty", "waived"): "B04",
        ("charges", "penalty", "collected"): "B01",
        ("charges", "penalty", "outstanding"): "B03",
        ("charges", "", "brought_forward"): "",
        ("ages", "0-7"): "B03",
        ("ages", "", "owed_to_fund"): "B01 B04",
        ("contests", "waived"): "B04",
        ("by_day", "never"): "",
        ("brokers", "\0"): "",
        ("nothing",): "",
    }
    assert {keys: behind(*keys) for keys in expected} == expected


def test_a_broker_sees_its_rank_and_nobody_else():
    february()
    found = {broker.code: own_figures(broker) for broker in Broker.objects.all()}
    assert {code: own.rank for code, own in found.items()} == {
        "B02": 1,
        "B04": 2,
        "B03": 3,
        "B01": 4,
        "B05": None,
    }
    own = found["B04"]
    assert own.ranked == 4
    assert lines(own.tables["comparison"], "whose rate_by_value") == [
        "own 5.26",
        "brokers 10.00",
        "market 20.00",
    ]
    assert lines(own.tables["by_day"], "rate_by_value market_rate_by_value") == [
        "0.00 25.00",
        "25.00 6.25",
        "None 50.00",
    ]
    assert lines(own.tables["by_day"], "brokers_rate_by_value") == ["12.50", "3.13", "25.00"]
    assert set(re.findall(r"B0\d", json.dumps([table.as_data() for table in own.tables.values()]))) == {"B04"}


def test_only_the_worst_are_listed(monkeypatch):
    february()
    monkeypatch.setattr("reporting.efficiency.figures.MOST_BROKERS", 2)
    monkeypatch.setattr("reporting.efficiency.figures.MOST_SECURITIES", 1)
    assert table_of("brokers", "broker") == ["B01", "B03"]
    assert table_of("securities", "isin value_due") == [f"{SHARE} 52500.000"]


def test_tables_are_stored_and_worded_without_loss():
    february()
    tables = period_tables(FEBRUARY)
    assert list(tables) == list(LAYOUTS)
    for key, table in tables.items():
        assert LAYOUTS[key].restored(json.loads(json.dumps(table.as_data()))) == table
    with translation.override("fr"):
        month, total = tables["by_month"].as_section().rows
        assert (month[0], total[0], total[5]) == ("février 2026", "Total", 20_000)
        assert tables["by_month"].columns[3].shown(month[3]) == "60,00\u00a0%"


def test_every_outcome_of_a_contest_has_a_row():
    assert list(OUTCOMES) == Contest.Status.values


def test_what_is_cured_on_the_day_itself_has_not_failed():
    fails("2026-02-04,T1,securities_fail", "2026-02-04,T1,settled,400", "2026-02-05,T1,settled")
    load("trades", f"T2,2026-02-02,{SHARE},B02,B03,100,10")
    load("settlements", "2026-02-04,T2,securities_fail", "2026-02-04,T2,settled")
    close("2026-02-05")
    assert summary() == "2 1 11000.000 6000.000 1.00"
    assert [case.defaulter.code for case in cases_behind(period_figures(Selection()), "summary")] == ["B01"]


def test_the_marks_daily_tallies_are_those_of_the_full_reading():
    load("trades", *(f"T{n},2026-02-02,{SHARE},B05,B0{n % 3 + 1},{n}01,10.007" for n in range(1, 9)))
    load("trades", f"T9,2026-02-03,{OTHER_SHARE},B04,B01,7,33.333")
    load(
        "settlements",
        *(f"2026-02-04,T{n},securities_fail" for n in range(1, 7)),
        "2026-02-04,T7,securities_fail,33",
        "2026-02-04,T2,settled",
        "2026-02-04,T3,settled,100",
        "2026-02-05,T4,settled,150",
        "2026-02-05,T9,cash_fail",
    )
    close("2026-02-06")
    corrections.record_late_settlement(
        Fail.objects.get(trade__trade_id="T5"), day("2026-02-04"), 1, "Found", None
    )
    corrections.withdraw_fail(Fail.objects.get(trade__trade_id="T6"), "A mistake", None)
    assert Part.objects.filter(ending="withdrawn").exists()
    for selection in (Selection().closed(), Selection(last=day("2026-02-04")).twelve_months()):
        for names in (["date"], ["broker", "date"]):
            full = {key: each._replace(value_days=0) for key, each in Tallies(selection).by(*names).items()}
            assert DailyTallies(selection).by(*names) == full
            assert any(each.trades_failed for each in full.values())


def test_a_fail_on_both_sides_is_the_sellers_and_a_self_trade_counts_once():
    fails("2026-02-04,T1,securities_fail,300", "2026-02-04,T1,cash_fail")
    load("trades", f"T2,2026-02-02,{SHARE},B01,B01,100,10")
    close("2026-02-04")
    assert summary() == "2 1 11000.000 3000.000 1.00"
    assert table_of("brokers", f"broker {COUNTED}") == ["B01 3 1 12000.000 3000.000"]


def test_late_facts_count_on_the_days_that_they_are_about():
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,10")
    close("2026-02-09")
    corrections.record_late_fail(Trade.objects.get(), "securities_fail", 500, "Found", None)
    assert summary() == "1 1 10000.000 5000.000 4.00"
    corrections.record_late_settlement(Fail.objects.get(), day("2026-02-05"), None, "Found", None)
    assert summary() == "1 1 10000.000 5000.000 1.00"
    withdraw_delivery(Fail.objects.get(), day("2026-02-05"), 250, "Reversed", None)
    assert summary() == "1 1 10000.000 5000.000 2.50"
    corrections.withdraw_fail(Fail.objects.get(), "In error", None)
    assert summary() == "1 0 10000.000 0.000 None"


def test_a_mistyped_block_and_its_opposite_count_nowhere():
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,900000,10,block")
    close("2026-02-04")
    wrong = Trade.objects.get()
    rebook(wrong, terms_of(wrong) | {"quantity": 9000}, "Two zeros too many", None)
    close("2026-02-05")
    assert report("efficiency", f"date {COUNTED}") == ["2026-02-05 1 0 90000.000 0.000"]
    assert summary(broker="B01", side="securities") == "1 0 90000.000 0.000 None"


def test_a_split_changes_no_value():
    fails("2026-02-04,T1,securities_fail")
    split(day("2026-02-05"), 5, 1, isin=SHARE)
    close("2026-02-10")
    assert table_of("endings", "ending value_failed") == ["rescinded 10000.000"]


def test_a_corrected_charge_is_not_a_waived_one_and_a_write_off_is_not_a_payment():
    fails("2026-02-04,T1,securities_fail", "2026-02-05,T1,settled")
    load("trades", f"T2,2026-02-02,{SHARE},B02,B03,100,10,off_market")
    load("settlements", "2026-02-04,T2,securities_fail", "2026-02-05,T2,settled")
    close("2026-02-09")
    write_off(Charge.objects.get(kind="penalty", payer__code="B03"), "Hopeless", None)
    corrections.correct_charge(Charge.objects.get(kind="penalty", payer__code="B01"), Decimal(60), "No", None)
    close("2026-02-10")
    moved = "raised collected waived reversed written_off outstanding"
    assert table_of("charges", moved)[0] == "260.000 0.000 0.000 100.000 100.000 60.000"


def test_a_case_brought_forward_has_its_charges_and_no_rate():
    open_at_s2()
    assert summary() == "0 0 0.000 0.000 None"
    load("prices", f"2026-02-09,{SHARE},12.870")
    close("2026-02-10")
    assert summary() == "1 0 925000.000 0.000 None"
    assert table_of("buy_ins", "sought filled") == ["800 0"]
    assert table_of("charges", "kind brought_forward raised") == [
        "penalty 100.000 0.000",
        "damages 2.081 0.000",
        "indemnity 0.000 6000.000",
    ]


def test_sums_pass_what_64_bits_hold():
    rows = [("B01", 2**62 + 1)] * 4
    assert _sums(_frame(rows, ["broker", "value"]), ["broker"], ["value"]) == {("B01",): (2**64 + 4,)}


def test_empty_books_and_periods_give_headers_alone():
    def rows(*options):
        return {name: len(run("report", name, *options).splitlines()) - 1 for name in EFFICIENCY}

    nothing = dict.fromkeys(EFFICIENCY, 0) | {"efficiency_summary": 1}
    assert rows() == rows("--to", "2026-02-28") == nothing
    february()
    assert rows("--to", "0001-01-01") == rows("--to", "2025-12-31") == nothing
    assert rows("--from", "2026-04-01") == rows("--from", "9999-12-31") == nothing


def test_rates_are_grouped_as_asked(tmp_path):
    february()
    assert run("report", "fail_rates", "--by", "month, Venue").splitlines()[1:] == [
        ",2026-02,block,,,1,0,0.00,30000.000,0.000,0.00,",
        ",2026-02,central,,,4,3,75.00,70000.000,20000.000,28.57,2.88",
    ]
    run("report", "fail_rates", "--by", "day", "--output", tmp_path / "rates.xlsx")
    *_above, last = load_workbook(tmp_path / "rates.xlsx").worksheets[0].values
    assert last[5:] == (1, 1, 100, 10_000, 5000, 50, 2)
    with pytest.raises(CommandError, match=r"Cannot group by “week”\. Choose among: day, month"):
        run("report", "fail_rates", "--by", "week")
