from bonnefin.mail.collecting import mark
from bonnefin.models import RegulatorReport
from bonnefin.regulator.job import store_due_reports
from market.models import ClosedDay
from tests.story import close, day


def test_an_upgrade_passes_over_the_past_and_reports_the_month_under_way_whole(upgraded):
    assert mark().reports_after == ClosedDay.objects.latest("date").date
    close("2026-02-27")
    store_due_reports()
    assert RegulatorReport.objects.get().first_close == day("2026-02-02")
