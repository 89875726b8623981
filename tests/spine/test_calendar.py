from datetime import date
from pathlib import Path

import pytest

from clearing.models import Case, Debt
from clearing.rescheduling import set_day
from documents.problems import BadInput, Refused
from market.calendar import load_calendar, unconfirmed_holidays
from market.models import AuditEntry, CalendarDay
from tests.story import BOND, SHARE, close, day, load, report, worked_example

pytestmark = pytest.mark.usefixtures("market")

REAL_DAYS = Path(__file__).parents[3] / "shared/data/tunis-trading-days-2016-2025.txt"


@pytest.mark.skipif(
    not REAL_DAYS.exists(), reason="the exchange's real trading days are not beside the checkout"
)
def test_proposed_holidays_are_nearly_right_and_staff_rows_make_every_day_right():
    traded = {day(line) for line in REAL_DAYS.read_text().split()}
    span = (date(2016, 1, 1), date(2025, 12, 31))
    wrong = traded ^ set(load_calendar().open_days(*span))
    assert 0 < len(wrong) <= 26
    load("calendar", *(f"{each},{'yes' if each in traded else 'no'}" for each in wrong))
    assert set(load_calendar().open_days(*span)) == traded


def test_a_lunar_holiday_is_unconfirmed_until_staff_speak_and_a_fixed_one_never_is():
    spring = (day("2026-04-01"), day("2026-05-31"))  # Martyrs' Day, Labour Day and Eid al-Adha
    proposed = [holiday.date for holiday in unconfirmed_holidays(*spring)]
    assert day("2026-05-27") in proposed
    assert min(proposed) > day("2026-05-01")
    set_day(day("2026-05-27"), False, "Aïd")
    assert day("2026-05-27") not in [holiday.date for holiday in unconfirmed_holidays(*spring)]


def test_a_holiday_declared_for_tomorrow_moves_settlement_but_not_the_accrued_interest():
    load("trades", f"T1,2026-02-02,{BOND},B02,B01,1,100")
    load("settlements", "2026-02-04,T1,securities_fail")
    assert "1 settlement dates" in load("calendar", "2026-02-03,no").remarks[0]
    load("trades", f"T2,2026-02-02,{BOND},B02,B01,1,100")

    assert report("trades", "settlement_date amount") == ["2026-02-05 1058.945"] * 2
    assert load("settlements", "2026-02-05,T1,securities_fail").held == 1
    close("2026-02-05")
    assert report("steps", "date due_date") == ["2026-02-05 2026-02-05"]


def test_it_moves_deadlines_buy_ins_and_due_dates_and_is_logged():
    worked_example()
    close("2026-02-09")
    assert set_day(day("2026-02-10"), False, dry_run=True).counts["buy_ins"] == 1
    assert not CalendarDay.objects.exists()

    set_day(day("2026-02-10"), False, "Sighted")
    assert (
        Case.objects.get().next_deadline
        == Debt.objects.get(charge__kind="damages").due_on
        == day("2026-02-11")
    )
    assert AuditEntry.objects.latest("id").before == {"open": True}
    close("2026-02-11")
    assert report("buy_ins", "date filled") == ["2026-02-11 500"]
    assert report("steps", "date step")[-1] == "2026-02-11 rescinded"


def test_calling_off_a_proposed_holiday_brings_settlement_forward():
    load("trades", f"T1,2026-04-07,{SHARE},B02,B01,1,10")
    assert report("trades", "settlement_date") == ["2026-04-10"]
    load("calendar", "2026-04-09,yes")
    assert report("trades", "settlement_date") == ["2026-04-09"]


def test_a_held_day_is_changed_only_on_request():
    load("calendar", "2026-02-03,yes")
    with pytest.raises(BadInput, match="--replace"):
        load("calendar", "2026-02-03,no")
    assert load("calendar", "2026-02-03,no", replace=True).replaced == 1
    assert not load_calendar().is_open(day("2026-02-03"))


@pytest.mark.parametrize(
    ("changed", "is_open", "cause"),
    [
        ("2026-02-03", False, "closed day never changes"),
        ("2026-02-07", True, "closed day never changes"),
        ("2026-02-10", False, "cancel them first"),
    ],
)
def test_days_that_cannot_change(changed, is_open, cause):
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1,10", f"T2,2026-02-10,{SHARE},B02,B01,1,10")
    close("2026-02-09")
    with pytest.raises(Refused, match=cause):
        set_day(day(changed), is_open)
    with pytest.raises(BadInput, match=cause):
        load("calendar", f"{changed},{'yes' if is_open else 'no'}", replace=True)


def test_a_year_of_unknown_holidays_is_not_guessed(monkeypatch):
    monkeypatch.setattr("market.intake.timezone.localdate", lambda: day("2150-01-01"))
    trade = f"T1,2150-02-02,{SHARE},B02,B01,1,10"
    with pytest.raises(BadInput, match="holidays of 2150 are not known"):
        load("trades", trade)
    load("calendar", *(f"2150-02-0{n},yes" for n in (2, 3, 4)))
    assert load("trades", trade).added == 1
