"""Reading a workbook, its faults, and its balance sheet."""

from io import BytesIO

import pytest
from django.core.management import CommandError
from django.utils import translation
from openpyxl import load_workbook

from bonnefin.opening import wording
from bonnefin.opening.proposing import check
from bonnefin.opening.sheets import IN_USE
from documents.columns import ReadOptions
from documents.problems import BadInput
from market.models import Proposal
from matching.models import Trade
from tests.opening.story import AT_S2, content, person
from tests.story import SHARE, run

pytestmark = pytest.mark.usefixtures("market")


@pytest.fixture
def checked(tmp_path):
    def check_content(workbook):
        (path := tmp_path / "opening.xlsx").write_bytes(workbook)
        return check(path, path.name, ReadOptions())

    return check_content


def faults_of(checked, **changes):
    with pytest.raises(BadInput) as refusal:
        checked(content(**AT_S2 | changes))
    assert not Trade.objects.exists()
    return [str(problem) for problem in refusal.value.problems]


def test_each_house_balances(checked):
    tables = {table.key: table for table in wording.tables(checked(content(**AT_S2)))}
    amounts = {
        key: [f"{row[1] or ''}|{row[2] or ''}" for row in tables[key].rows] for key in ("exchange", "fund")
    }
    assert amounts["exchange"] == ["2.081|", "5000.000|", "|2.081", "|5000.000"]
    assert amounts["fund"][:2] == ["100.000|", "170000.000|"]
    assert tables["fund"].total[1:] == (170100, 170100)
    assert [str(value) for value in tables["cases"].rows[0][5:]] == [
        *("800", "Formal notice", "Buy-in announced", "2026-02-09")
    ]


@pytest.mark.parametrize("language", ["fr", "ar"])
def test_a_workbook_in_another_language_says_the_same(checked, language):
    with translation.override(language):
        workbook = content(**AT_S2)
    assert checked(workbook) == checked(content(**AT_S2))


def test_untidy_cells_are_read_and_what_is_left_out_is_named(checked):
    book = load_workbook(BytesIO(content(**AT_S2)))
    book["Deposits"]["B2"], book["Deposits"]["D1"], book["Deposits"]["D2"] = " 50 000,000 ", "Guichet", "Sfax"
    book["Deposits"].title = " DEPOTS "
    book["Cases"]["A2"] = "s-000040"
    book["Turnover"].title = "Volumes 2025"
    book.save(output := BytesIO())
    summary = checked(output.getvalue())
    assert summary["brokers"][0]["figures"]["contribution"] == "50000.000"
    assert ("Deposits", 3, "Guichet") in wording.tables(summary)[-1].rows
    assert list(wording.warnings(summary)) == [
        "Sheets not read: Volumes 2025.",
        "The sheet “Turnover” is missing or empty, so its figures are taken as nil.",
    ]


def test_a_reworded_heading_does_not_pass_for_an_empty_column(checked):
    book = load_workbook(BytesIO(content(**AT_S2)))
    book["Debts"]["I1"] = "Garantie"
    book.save(output := BytesIO())
    assert checked(output.getvalue())["remarks"] == [["reworded", "debts"]]


def test_equal_debts_that_name_no_trade_are_pointed_out(checked):
    summary = checked(content(**AT_S2 | {"debts": ["7,B01,damages,2026-01-05,,B02,9,0,9,,cash"] * 2}))
    assert summary["remarks"] == [["twin_debts", "2, 3"]]


def test_the_exchange_may_be_named_as_the_payee(checked):
    named = ["40,B01,penalty,2026-02-04,2026-02-06,Bourse,100,0,100", AT_S2["debts"][1]]
    assert checked(content(**AT_S2 | {"debts": named})) == checked(content(**AT_S2))


def test_a_wrong_choice_is_answered_in_the_workbooks_words(checked):
    with translation.override("fr"):
        (fault,) = faults_of(checked, cases=["40,T1,,,Livraison,1000,formal_notice"])
    assert fault.endswith("Défaut titres, Défaut espèces")


def test_a_doubt_about_a_trade_is_shown(checked):
    twin = f"0T1,2026-02-06,,{SHARE},B02,B01,1,1250"
    summary = checked(content(**AT_S2 | {"trades": [*AT_S2["trades"], twin]}))
    assert any("confirms this doubt" in line and "1250" in line for line in wording.warnings(summary))


def test_the_faults_of_every_sheet_are_named_together(checked):
    assert faults_of(
        checked, deposits=["B09,1,1", "B01,-1,0"], cases=["4x,T1,,,securities,1000,formal_notice"]
    ) == [
        "sheet “Deposits”, line 2, column Broker, value “B09”: unknown broker",
        "sheet “Deposits”, line 3, column Initial contribution, value “-1.000”: cannot be negative",
        "sheet “Cases”, line 2, column Case, value “4X”: not the number of a case, such as 41 or S-000041",
    ]


@pytest.mark.parametrize(
    ("sheet", "rows", "cause"),
    [
        ("general", ["2026-02-07,1,41,1"], "not a trading day"),
        ("general", [], "exactly one row"),
        ("general", ["2026-02-06,1,39,1"], "above the last number of a case, 39"),
        ("general", ["2026-02-09,1,41,1"], "give the price announced for the buy-in of 2026-02-10"),
        ("deposits", ["B01,1,1", "B01,2,2"], "already given on line 2"),
        ("turnover", ["B01,2026-02-02,2026-02-06,5", "B01,,2026-02-03,5"], "already given on line 2"),
        ("trades", [f"T1,2026-02-09,,{SHARE},B02,B01,1000,12.500"], "after the day as of which"),
        ("cases", ["40,T1,,,securities,1000,rescinded"], "by 2026-02-06 the rules give “Formal notice”"),
        ("cases", ["40,T1,,,securities,1001,formal_notice"], "more than the trade's 1000"),
        ("cases", ["40,T1,,,securities,1000,formal_notice,,,5"], "the rules give 0.000"),
        ("cases", [*AT_S2["cases"], "40,T2,,,securities,1,formal_notice"], "not the same case as line 2"),
        ("deliveries", ["T1,,,2026-02-06,settled_late,1001"], "more than is missing: 1000"),
        ("deliveries", ["T1,,,2026-02-06,bought_in,200,15"], "no buy-in that day"),
        ("debts", ["40,B01,penalty,2026-02-04,,,100,100"], "the fund had to pay this on 2026-02-06"),
        ("debts", ["40,B01,damages,2026-02-06,2026-02-12,B02,2.081,1"], "the rules give 2026-02-10"),
        ("debts", ["40,B03,penalty,2026-02-04,,,100,0,100"], "the defaulter in this case is B01"),
        ("debts", ["40,B01,indemnity,2026-02-05,,B02,9,9"], "no such charge on that day"),
        ("debts", ["7,B01,penalty,2026-01-05,,,100,100"], "needed for a case that is not on the sheet"),
        ("debts", ["7,B01,penalty,2026-01-05,,,100,100,,,cash"] * 2, "already given on line 2"),
        ("debts", ["7,B01,damages,2026-01-05,,B02,9,0,9,X9,cash"] * 2, "already given on line 2"),
        ("debts", ["7,B01,penalty,1926-01-05,,,100,100,,,cash"], "cannot be before 2007-11-20"),
        ("calls", ["B01,provision,1926-01-05,100"], "cannot be before 2007-11-20"),
        ("access", ["B02,2026-02-06,40"], "the defaulter in this case is B01"),
    ],
)
def test_a_row_that_the_rules_do_not_bear_out(checked, sheet, rows, cause):
    assert cause in " ".join(faults_of(checked, **{sheet: rows}))


@pytest.mark.parametrize("language", ["en", "fr", "ar"])
def test_the_blank_workbook_is_read_and_no_example_row_passes(tmp_path, language):
    run("opening", "template", path := tmp_path / "blank.xlsx", "--language", language)
    with pytest.raises(BadInput) as refusal:
        check(path, path.name, ReadOptions())
    assert [str(problem) for problem in refusal.value.problems] == [
        f"sheet “{sheet.title}”, line 2: this is the example row: replace it or delete it" for sheet in IN_USE
    ]


def test_the_command_checks_and_proposes_but_overwrites_nothing(tmp_path):
    (path := tmp_path / "opening.xlsx").write_bytes(content(**AT_S2))
    assert "170,100.000" in run("opening", "check", path) and not Proposal.objects.exists()
    with pytest.raises(CommandError, match="must not exist yet"):
        run("opening", "template", path)
    with pytest.raises(CommandError, match="name an operator"):
        run("opening", "propose", path, "--user", person("auditor"))
    run("opening", "propose", path, "--user", person("operator"))
    assert Proposal.objects.get().is_pending and not Trade.objects.exists()


@pytest.mark.parametrize("data", [b"", b"a,b\n1,2\n", b"PK\x03\x04broken"])
def test_another_kind_of_file_is_refused(checked, data):
    with pytest.raises(BadInput):
        checked(data)
