"""The copies that tests start from are the stories themselves."""

from django.db import transaction

from bonnefin.reports import REPORTS
from bonnefin.verification import faults
from tests.remembering import remembered
from tests.story import close, load, run, worked_example


def test_a_story_runs_once_for_the_same_rows_and_arguments_and_its_copy_is_whole(market):
    lived = []

    @remembered
    def story(through):
        lived.append(through)
        worked_example()
        close(through)
        return through

    def books(through):
        with transaction.atomic():
            assert story(through) == through
            close("2026-02-05")
            assert list(faults()) == []
            reports = [run("report", name) for name in REPORTS if name != "seals"]
            transaction.set_rollback(True)
        return reports

    assert books("2026-02-04") == books("2026-02-04")
    assert lived == ["2026-02-04"]
    story("2026-02-02")
    load("rates", "2026-02-03,8")
    story("2026-02-02")
    assert lived == ["2026-02-04", "2026-02-02", "2026-02-02"]
