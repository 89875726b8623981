"""Shares with a known number of trades, on books that are closed without living through each night."""

from itertools import count

from bonnefin.approvals.decisions import approve, submit
from bonnefin.demo.cast import sample_isin
from clearing.inputs import KINDS
from market.calendar import load_calendar
from market.intake import load_records
from market.models import ClosedDay, Security
from matching.groups import group_on
from tests.remembering import remembered
from tests.story import day, load

ISINS = {
    code: sample_isin(number)
    for number, code in enumerate(("UP", "SHORT", "BURST", "BUSY", "DOWN", "YOUNG", "MADE", "NEW"), start=1)
}
# One session in each quarter of the period reviewed in December 2026, the first and the last among them.
QUARTER_DAYS = ("2025-12-01", "2026-03-02", "2026-08-31", "2026-11-30")


def listed(code, group, **options):
    record = {"isin": ISINS[code], "code": code, "name": code.title(), "kind": "equity", "group": group}
    return load_records(KINDS["securities"], [record], **options)


def share(code):
    return Security.objects.get(code=code)


def group(code, on):
    return group_on(share(code), day(on))


def traded(code, on, times, venue="central"):
    ids = (f"{venue[0]}{n}" for n in count())
    load("trades", *(f"{next(ids)},{on},{ISINS[code]},B02,B01,1,10,{venue}" for _ in range(times)))


def skip(first, last):
    days = load_calendar().open_days(day(first), day(last))
    ClosedDay.objects.bulk_create(ClosedDay(date=each, counts={}) for each in days)


def agreed(people, action, arguments):
    return approve(submit(action, arguments, "test", "Avis 12", people.operator), people.supervisor)


@remembered
def year_2026(closed_from="2025-12-01", through="2026-12-29"):
    for code, in_group, quarters in (
        ("UP", "12", (300, 300, 301, 299)),  # exactly 1,200
        ("SHORT", "12", (300, 300, 300, 299)),
        ("BURST", "11", (1, 299, 901, 0)),  # 1,201, but only one busy quarter
        ("DOWN", "11", (2, 0, 0, 1)),
        ("YOUNG", "11", (0, 5, 0, 0)),
        ("MADE", "11", (1, 0, 0, 0)),
    ):
        listed(code, in_group)
        for on, times in zip(QUARTER_DAYS, quarters, strict=True):
            if times and on >= closed_from:
                traded(code, on, times)
    # None of these is the 1,200th trade of SHORT.
    traded("SHORT", "2026-11-27", 1, "block")
    traded("SHORT", "2026-11-27", 1, "off_market")
    traded("SHORT", "2026-12-01", 1)
    skip(closed_from, through)
