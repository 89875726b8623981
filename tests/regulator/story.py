"""February 2026: the worked example's fail of 12,500, and 37,500 that settle. Its last close is Friday 27."""

from bonnefin.models import RegulatorReport
from bonnefin.regulator.job import store_due_reports
from clearing.inputs.late_rows import late_kind
from market.intake import load_records
from portal.statements.period import Period
from tests.remembering import remembered
from tests.story import OTHER_SHARE, close, day, load, worked_example

FEBRUARY = Period.month_of(day("2026-02-01"))


@remembered
def february_closed(through="2026-02-27"):
    worked_example()
    load(
        "trades", f"T2,2026-02-23,{OTHER_SHARE},B04,B03,250,50", f"T3,2026-02-24,{OTHER_SHARE},B05,B04,500,50"
    )
    close(through)


@remembered
def _february_stored():
    february_closed()
    store_due_reports()


def february_stored():
    _february_stored()
    return RegulatorReport.objects.get()


def late_fail():
    """T2 turns out to have failed: 25,000 of the month's 50,000 now."""
    record = {"date": "2026-02-25", "trade_id": "T2", "status": "securities_fail"}
    load_records(late_kind("settlements", "Found"), [record])


def stored():
    return [str(report) for report in RegulatorReport.objects.order_by("id")]
