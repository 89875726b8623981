import json
import re
from html import unescape

import pytest
from django.core.management import CommandError

from portal.statements import drawing
from tests.api.callers import Caller
from tests.portal.helpers import client_of, drawn, staff, statement
from tests.shared_stories import example_closed
from tests.story import run


@pytest.fixture(autouse=True)
def books(market):
    example_closed("2026-02-10")


def write(path, code="B01", first="2026-02-01", last="2026-02-10"):
    return run("statement", "settlement", code, "--from", first, "--to", last, "--output", path)


@pytest.mark.parametrize("format", ["xlsx", "csv", "pdf"])
def test_the_command_the_portal_and_the_console_give_the_same_file(tmp_path, format):
    path = tmp_path / f"statement.{format.upper()}"
    assert write(path) == ""
    assert path.read_bytes() == drawn("settlement", "B01", "2026-02-01", "2026-02-10", format)
    query = {"kind": "settlement", "first": "2026-02-01", "last": "2026-02-10", "format": format}
    portal = client_of("B01").get("/portal/statements/", query | {"broker": "B02"})
    console = client_of(staff("auditor")).get("/admin/statements/", query | {"broker": "B01"})
    assert portal.getvalue() == console.getvalue() == path.read_bytes()
    assert f"settlement_B01_2026-02-01_2026-02-10.{format}" in portal["Content-Disposition"]


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.csv", {"code": "B99"}, "no broker with the code “B99”"),
        ("a.csv", {"first": "2026-02-11"}, "before it begins"),
        ("a.csv", {"last": "2026-02-30"}, "not a date"),
        ("a.txt", {}, "must end in"),
        ("missing/a.csv", {}, "Cannot write"),
        ("folder.csv", {}, "not a file"),
    ],
)
def test_a_refusal_is_plain_and_leaves_nothing(tmp_path, name, options, cause):
    (tmp_path / "folder.csv").mkdir()
    with pytest.raises(CommandError, match=cause):
        write(tmp_path / name, **options)
    assert [each.name for each in tmp_path.iterdir()] == ["folder.csv"]


def test_a_pdf_too_long_is_refused_and_the_old_file_is_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(drawing, "LONGEST_PDF", 3)
    path = tmp_path / "a.pdf"
    path.write_text("yesterday's")
    with pytest.raises(CommandError, match="Take it as XLSX"):
        write(path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["yesterday's"]
    query = {"kind": "settlement", "first": "2026-02-01", "last": "2026-02-10", "format": "pdf"}
    assert "Take it as XLSX" in client_of("B01").get("/portal/statements/", query).text


def test_a_refused_pdf_points_to_its_totals_which_every_door_gives_alike(tmp_path, monkeypatch):
    monkeypatch.setattr(drawing, "LONGEST_PDF", 5)  # One security and three days fit.
    path, client = tmp_path / "a.pdf", client_of("B01")
    with pytest.raises(CommandError, match="--totals"):
        write(path)
    run(
        "statement", "settlement", "B01", "--from=2026-02-01", "--to=2026-02-10", "--output", path, "--totals"
    )
    query = {"kind": "settlement", "first": "2026-02-01", "last": "2026-02-10", "format": "pdf"}
    link = re.search(r'href="([^"]+)">Download the totals', client.get("/portal/statements/", query).text)
    portal = client.get(f"/portal/statements/{unescape(link[1])}")
    console = client_of(staff("auditor")).get("/admin/statements/", query | {"broker": "B01", "totals": "on"})
    assert portal.getvalue() == console.getvalue() == path.read_bytes()
    caller, asked = Caller("B01"), {"date_from": "2026-02-01", "date_to": "2026-02-10", "totals": "true"}
    assert caller.get("statements/settlement/file/", **asked, format="pdf").getvalue() == path.read_bytes()
    assert list(json.loads(caller.get("statements/journal/", **asked).getvalue())) == [
        "balances",
        "statement",
    ]
    assert "2026-02-10_totals.pdf" in portal["Content-Disposition"]


def test_totals_are_those_of_the_whole_statement():
    whole, totals = statement("settlement", "B02"), statement("settlement", "B02", totals=True)
    assert {row["section"] for row in totals.all} == {"securities", "cash", "statement"}
    # B02 paid for the 200 that came late and the 500 bought in, at 12.500.
    assert totals.total("cash", "total_cash") == whole.total("cash", "total_cash") == -8750
    whole, totals = statement("penalties", "B01"), statement("penalties", "B01", totals=True)
    assert totals.lines("summary", "entry change balance") == whole.lines("summary", "entry change balance")
    assert totals.total("kinds", "owed") == whole.total("charges", "amount") > 0
    assert not totals.rows("entries")
    whole, totals = statement("fund", "B01"), statement("fund", "B01", totals=True)
    assert totals.total("totals", "change") == whole.total("entries", "change") > 0


def test_replacing_a_private_file_keeps_it_private(tmp_path):
    path = tmp_path / "a.csv"
    path.touch(0o600)
    write(path)
    assert path.stat().st_size and path.stat().st_mode & 0o777 == 0o600
