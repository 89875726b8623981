"""Totals against the reports that list each row. Each seed of the simulation ends with these checks."""

import csv
from collections import Counter
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

from django.db.models import Sum

from bonnefin.efficiency import period_figures
from clearing.dossier import standing_parts
from clearing.models import Debt, Fail, Part
from market.exchange import CURRENCY
from reporting.efficiency import Selection, cases_behind
from tests.story import run

COUNTED = ("trades_due", "trades_failed", "value_due", "value_failed")


def listed(name):
    return list(csv.DictReader(run("report", name).splitlines()))


def total(table, column):
    return table.total[column] if table.total else 0


def owed_now():
    return sum(Debt.objects.aggregate(a=Sum("unpaid", default=0), b=Sum("owed_to_fund", default=0)).values())


def missing_on_their_day():
    """Each fail, with the quantity that had neither settled nor been withdrawn by the close of S."""
    parts = standing_parts(Part.objects.all())
    for fail in Fail.objects.select_related("trade", "case"):
        cured = (part for part in parts[fail.pk] if part.ending in ("settled_late", "withdrawn"))
        if missing := fail.quantity - sum(part.quantity for part in cured if part.date <= fail.case.due_date):
            yield fail, missing


def rates_agree(figures, tables):
    first, last = map(str, figures.selection.days)
    due = [row for row in listed("trades") if first <= row["settlement_date"] <= last]
    due = [row for row in due if row["status"] != "cancelled"]
    failed = {f: missing for f, missing in missing_on_their_day() if first <= str(f.case.due_date) <= last}
    values = (CURRENCY.round(Fraction(f.trade.amount) * n / f.trade.quantity) for f, n in failed.items())
    expected = [len(due), len(failed), sum(Decimal(row["amount"]) for row in due), sum(values)]
    assert all(expected), "too little happened to show anything"
    assert [tables["summary"].rows[0][name] for name in COUNTED] == expected
    for key in ("by_day", "by_month", "by_venue", "by_kind"):
        assert [sum(row[name] for row in tables[key].rows) for name in COUNTED] == expected
    for key in ("by_side", "endings", "brokers", "securities"):
        assert sum(row["value_failed"] for row in tables[key].rows) == expected[-1]

    references = {fail.case.reference for fail in failed}
    cases = [row for row in listed("cases") if first <= row["due_date"] <= last]
    assert {row["stage"] for row in cases if row["case"] not in references} <= {"withdrawn", "resolved"}
    cases = [row for row in cases if row["case"] in references]
    assert tables["summary"].rows[0]["cases"] == len(cases)
    for key, column in {
        "by_day": "due_date",
        "by_venue": "venue",
        "by_side": "fail",
        "brokers": "defaulter",
    }.items():
        for row in tables[key].rows:
            behind = [case.reference for case in cases_behind(figures, key, row.key)]
            assert behind == [each["case"] for each in cases if each[column] == row.key]
    for row in tables["endings"].rows:
        assert 0 < cases_behind(figures, "endings", row.key).count() <= row["trades_failed"]


def charges_agree(figures, tables, owed):
    first, last = figures.selection.days
    charged = Counter()
    for row in listed("charges"):
        charged[row["kind"]] += Decimal(row["amount"]) * (str(first) <= row["date"] <= str(last))
    charges = tables["charges"]
    assert (
        Counter({row.key: row["raised"] - row["waived"] - row["reversed"] for row in charges.rows}) == charged
    )
    assert total(charges, "outstanding") == total(tables["ages"], "outstanding") == owed[last]
    assert total(charges, "brought_forward") == owed.get(first - timedelta(1), 0)


def totals_agree(owed):
    """`owed` is what `owed_now` gave after each close, by its day. Nothing has been posted since the last."""
    days = sorted(owed)
    middle = Selection(days[len(days) // 4] + timedelta(1), days[-len(days) // 3])
    for selection in (middle, Selection()):
        figures = period_figures(selection)
        tables = figures.tables()
        rates_agree(figures, tables)
        charges_agree(figures, tables, owed)

    before = period_figures(Selection(last=middle.first - timedelta(1))).table("endings")
    left = sum(row["value_failed"] for row in before.rows if row.key == "missing")
    assert total(period_figures(middle).table("earlier"), "value_failed") == left

    still_open = [row["case"] for row in listed("cases") if not row["ended_on"]]
    assert [case.reference for case in cases_behind(figures, "endings", "missing")] == still_open
    held = [row for row in listed("buy_ins") if row["date"] <= str(days[-1])]
    for column in ("sought", "filled"):
        assert total(tables["buy_ins"], column) == sum(int(row[column]) for row in held)
