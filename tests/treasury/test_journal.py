import csv
import io
from collections import Counter
from decimal import Decimal as D

import pytest
from django.core.management import CommandError
from openpyxl import load_workbook

from bonnefin.reports import REPORTS
from clearing.models import Account, Book
from market.models import AuditEntry
from tests.fund.story import liquidated
from tests.portal.helpers import client_of, staff
from tests.shared_stories import example_closed
from tests.story import close, day, load, report, run
from treasury.journal.chart import DEFAULT_NUMBERS, HOUSE_OF, LINKS, load_chart
from treasury.journal.entries import journal_lines

pytestmark = pytest.mark.usefixtures("market")


def lines():
    return list(csv.DictReader(run("report", "journal").splitlines()))


def net(rows, *columns):
    totals = Counter()
    for row in rows:
        totals[tuple(row[column] for column in columns)] += D(row["debit"]) - D(row["credit"])
    return {key: total for key, total in totals.items() if total}


def page(role, address="/admin/journal/", **query):
    client = client_of(staff(role))
    return client.get(address, query, headers={"Accept-Language": "en"})


def test_every_book_has_a_number_of_its_own():
    assert set(HOUSE_OF) == {*Book.values, *LINKS.values()}
    assert len({number for books in DEFAULT_NUMBERS.values() for number in books.values()}) == len(HOUSE_OF)


def test_a_penalty_and_its_payment():
    example_closed("2026-02-04")
    load("payments", "2026-02-05,VIR-1,B01,charges,100")
    close("2026-02-05")
    assert report("journal", "date entry account debit credit party reference channel") == [
        "2026-02-04 JE-0000001 457110 100.000 0.000 B01 C-0000001",
        "2026-02-04 JE-0000001 731100 0.000 100.000 B01 C-0000001",
        "2026-02-05 JE-0000002 532100 100.000 0.000 B01 VIR-1 bank",
        "2026-02-05 JE-0000002 457120 0.000 100.000 B01 VIR-1",
        "2026-02-05 JE-0000003 457120 100.000 0.000 B01 C-0000001",
        "2026-02-05 JE-0000003 457110 0.000 100.000 B01 C-0000001",
    ]


def test_each_house_balances_alone_and_agrees_with_the_ledger():
    liquidated()
    rows = lines()
    assert net(rows, "entry") == net(rows, "books") == {}
    assert all(HOUSE_OF[row["book"]] == row["books"] for row in rows)
    links = [row for row in rows if row["book"] in LINKS.values()]
    assert links
    assert net(links) == {}
    held = Counter()
    for book, balance in Account.objects.values_list("book", "balance"):
        held[book,] += balance
    assert net([row for row in rows if row not in links], "book") == {k: v for k, v in held.items() if v}
    advance = [row for row in rows if row["movement"] == "advance" and row["book"] == "fund_cash"]
    assert [(row["credit"], row["channel"]) for row in advance] == [("12500.000", "depository")]
    for prefix in ("JE", "JF"):
        numbers = sorted({int(row["entry"][3:]) for row in rows if row["entry"].startswith(prefix)})
        assert numbers == list(range(1, len(numbers) + 1))


def test_an_entry_keeps_its_number_in_any_period():
    example_closed("2026-02-12")
    first, last = day("2026-02-06"), day("2026-02-10")
    period = list(journal_lines(first, last))
    assert period
    assert period == [line for line in journal_lines() if first <= line[0] <= last]


def test_the_workbook_keeps_the_houses_apart_and_opens_with_earlier_balances():
    liquidated()
    response = page("auditor", first="2026-02-06", last="2026-02-06", format="xlsx")
    book = load_workbook(io.BytesIO(response.getvalue()))
    assert book.sheetnames[:4] == [
        "Exchange · Trial balance",
        "Exchange · Journal",
        "Exchange · By broker",
        "Fund · Trial balance",
    ]
    fund = {row[0]: row[2:] for row in book["Fund · Trial balance"].values}
    # 31,000 of contributions and 500 of provision came in before; the seller is paid 12,500 that day.
    assert fund["532200"] == (31500, 0, 0, 12500, 19000, 0)
    assert fund["457220"] == (0, 0, 12500, 0, 12500, 0)
    assert fund[None][::2] == fund[None][1::2]
    assert {row[1][:2] for row in list(book["Fund · Journal"].values)[1:]} == {"JF"}
    assert ("457220", "Fund calls owed", "B02", 0, 0, 12500, 0, 12500, 0) in book["Fund · By broker"].values


def test_the_page_is_reached_from_the_ledger_and_refuses_a_backward_period():
    example_closed("2026-02-04")
    assert 'href="/admin/journal/"' in page("auditor", "/admin/clearing/transfer/").text
    assert "731100" in page("auditor").text
    assert (
        "ends before it starts" in page("auditor", first="2026-02-06", last="2026-02-05", format="xlsx").text
    )


def test_staff_map_an_account_and_it_is_audited():
    example_closed("2026-02-04")
    client, address = client_of(staff("operator")), "/admin/journal/chart/"
    given = {
        "exchange_income-number": "7088",
        "exchange_income-name": "=Pénalités",
        "charges-number": "457110",
    }
    for _twice in range(2):
        assert client.post(address, given).status_code == 302
    assert report("journal", "account account_name")[1] == "7088 =Pénalités"
    entry = AuditEntry.objects.get(action="map_account")
    assert (entry.user.username, entry.before["number"], entry.after["number"]) == (
        "operator",
        "731100",
        "7088",
    )
    client.post(address, {"exchange_income-number": ""})
    assert report("journal", "account")[1] == "731100"


@pytest.mark.parametrize(("role", "number", "status"), [("auditor", "1", 403), ("operator", "=1+1", 200)])
def test_a_refused_mapping_stores_nothing(role, number, status):
    before, given = load_chart(), {"charges-number": "411", "held-number": number}
    assert client_of(staff(role)).post("/admin/journal/chart/", given).status_code == status
    assert load_chart() == before
    assert page(role, "/admin/journal/chart/").status_code == 200


def test_every_report_can_be_written_for_a_spreadsheet(tmp_path):
    example_closed("2026-02-12")
    for name in REPORTS:
        plain = list(csv.reader(run("report", name).splitlines()))
        assert run("report", name, "--output", tmp_path / "out.csv") == ""
        written = list(csv.reader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
        assert [[cell.removeprefix("'") for cell in row] for row in written] == plain, name
        run("report", name, "--output", tmp_path / "out.xlsx")
        assert load_workbook(tmp_path / "out.xlsx").active.max_row == len(plain), name


def test_only_the_spreadsheets_copy_defuses_a_formula(tmp_path):
    load("payments", "2026-02-02,=1+1,B01,charges,5")
    example_closed("2026-02-02")
    assert report("journal", "reference")[0] == "=1+1"
    run("report", "journal", "--output", tmp_path / "out.csv")
    assert ",'=1+1," in (tmp_path / "out.csv").read_text("utf-8-sig")
    run("report", "journal", "--output", tmp_path / "out.xlsx")
    sheet = load_workbook(tmp_path / "out.xlsx").active
    assert [(sheet[at].value, sheet[at].data_type) for at in ("E2", "H2")] == [(5, "n"), ("=1+1", "s")]


@pytest.mark.parametrize(("name", "cause"), [("out.pdf", "must end in"), ("nowhere/out.csv", "Cannot write")])
def test_a_refused_output_leaves_nothing(tmp_path, name, cause):
    with pytest.raises(CommandError, match=cause):
        run("report", "trades", "--output", tmp_path / name)
    assert list(tmp_path.iterdir()) == []
