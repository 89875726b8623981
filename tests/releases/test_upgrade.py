"""Books kept with an earlier release open whole in this one, and work goes on in them."""

import csv

import pytest

from bonnefin.models import Seal
from bonnefin.verification import faults
from tests.production.fortnight import load
from tests.releases.conftest import RELEASE
from tests.story import BOND, close, report

TENTH_DAY = "2026-03-06"


def rows(text, columns=None):
    return [{name: row[name] for name in columns or row} for row in csv.DictReader(text.splitlines())]


def test_every_row_and_column_of_each_report_is_unchanged(upgraded_site, new_site, engine):
    books = new_site(engine, upgraded_site(engine)).books()
    released = {path.stem: path.read_text() for path in RELEASE.glob("*.csv")}
    assert len(released) == 9
    for name, text in released.items():
        columns = text.splitlines()[0].split(",")
        assert books[name].splitlines()[0].split(",")[: len(columns)] == columns, name
        assert rows(books[name], columns) == rows(text), name


def test_ten_more_days_close_and_verify(upgraded_site, new_site, engine):
    site = new_site(engine, upgraded_site(engine))
    books = site.books(
        # 100.500 and 4%
        load(site, "offers", f"2026-02-25,09:00:00,{BOND},B03,30,104.520"),
        [
            *load(site, "settlements", "2026-02-24,T5,settled", "2026-02-25,T7,settled,50"),
            "--through",
            TENTH_DAY,
        ],
        ["close_day", TENTH_DAY],
    )
    assert books["market_closedday"] == 15 + 10
    statuses = {row["trade_id"]: row["status"] for row in rows(books["trades"])}
    assert [statuses[name] for name in ("T6", "T7", "T8")] == ["bought_in", "rescinded", "settled"]
    assert all(row["ended_on"] for row in rows(books["cases"]))
    # T5's dividend was claimed before the upgrade, and its delivery must not claim it again.
    claims = [row for row in rows(books["charges"]) if row["kind"] == "corporate_action"]
    assert [row["amount"] for row in claims if row["trade_id"] == "T5"] == ["200.000"]


def test_the_fixture_gives_the_same_books_to_work_in(upgraded):
    released = rows((RELEASE / "charges.csv").read_text())
    assert report("charges", "charge amount") == [f"{row['charge']} {row['amount']}" for row in released]
    close("2026-02-24")
    assert list(faults()) == []


def test_the_days_closed_before_the_upgrade_are_sealed_and_marked(upgraded):
    close("2026-02-23")
    assert list(Seal.objects.order_by("date").values_list("at_upgrade", flat=True)) == [*[True] * 15, False]
    first = Seal.objects.earliest("date")
    assert (str(first.date), first.parts["trades"]["rows"]) == ("2026-02-02", 2)


@pytest.mark.parametrize(("source", "target"), [("sqlite", "postgresql"), ("postgresql", "sqlite")])
def test_a_seal_holds_on_the_other_database(upgraded_site, new_site, source, target):
    site, other = new_site(source, upgraded_site(source)), new_site(target)
    site.run(
        load(site, "trades", f"T9,2026-02-23,{BOND},B03,B04,20,100.5,central,09:15:00.250"),
        [*load(site, "settlements", "2026-02-24,T5,settled"), "--through", "2026-02-25"],
        ["close_day", "2026-02-25"],
        ["backup", site.folder / "sealed.zip"],
    )
    ((digest,),) = site.sql("SELECT digest FROM bonnefin_seal WHERE date = '2026-02-25'")
    said = other.run(["restore", site.folder / "sealed.zip"], ["verify", "--seal", f"2026-02-25:{digest}"])
    assert "holds each seal" in said[-1]
