"""A correction is posted on the open day, and the calendar then changes under it."""

from decimal import Decimal

import pytest

from clearing import corrections, interventions
from clearing.models import Case, Charge, Fail
from clearing.rescheduling import set_day
from fgm.models import Holding
from matching.models import Trade
from tests.story import SHARE, close, day, load, report

pytestmark = pytest.mark.usefixtures("verified")


def substituted():
    """The fund has paid 12,500 for T1, and then the damages. The open day is Wednesday 11 February."""
    load("trades", *(f"T{n},2026-02-02,{SHARE},B02,B01,1000,12.500" for n in (1, 2)))
    load("trades", f"K1,2026-02-02,{SHARE},B03,B04,1000,12.500,block")
    load("settlements", "2026-02-04,T1,cash_fail")
    close("2026-02-10")


def corrected():
    corrections.correct_charge(Charge.objects.get(kind="damages"), Decimal(20), "Agreed", None)
    corrections.record_late_settlement(Fail.objects.get(), day("2026-02-05"), 400, "Found", None)
    for name in ("T2", "K1"):
        corrections.record_late_fail(Trade.objects.get(trade_id=name), "cash_fail", None, "Late", None)
    interventions.cancel_for_default(Case.objects.get(venue="block"), "No answer", None)


def first_notices():
    return [row[:10] for row in report("steps", "date step") if row.endswith("formal_notice")]


def test_the_day_becomes_a_holiday():
    substituted()
    corrected()
    set_day(day("2026-02-11"), False)
    close("2026-02-12")
    assert (Holding.objects.get().held, first_notices()) == (600, ["2026-02-04", "2026-02-12"])
    assert "2026-02-11 settlement B02 5000.000" in report("movements", "date reason payer amount")
    close("2026-02-20")


def test_the_holiday_before_it_is_called_off():
    set_day(day("2026-02-11"), False)
    substituted()
    corrected()
    set_day(day("2026-02-11"), True)
    close("2026-02-20")
    assert first_notices() == ["2026-02-04", "2026-02-11"]
