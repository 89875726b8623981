from datetime import date
from io import BytesIO

import openpyxl
import pytest
from django.core.management import CommandError

from bonnefin.approvals import decisions
from clearing.models import Charge
from documents.problems import Refused
from market.models import Comparison
from tests.controls.conftest import client_of
from tests.start.story import OLD_CHARGES, ending, two_rescissions, upload, url
from tests.story import close, report, run
from tests.treasury.paying import agreed

DISAGREEING = """date,kind,payer,payee,trade_id,amount
2026-02-10,indemnity,B01,B02,T1,7499.999
2026-02-10,indemnity,B01,B03,T2,3000.000
2026-02-09,damages,B04,B05,=1+1,12.345
2026-02-12,penalty,B01,EXCHANGE,,100.000
"""


@pytest.fixture
def compare(people, tmp_path):
    run("start", "parallel")
    two_rescissions()

    def compared(text, *flags):
        (path := tmp_path / "old.csv").write_text(text)
        return run("start", "compare", path, *flags)

    return compared


def test_each_charge_is_placed_and_the_totals_add_up(compare, tmp_path):
    printed = compare(DISAGREEING, "--output", tmp_path / "out.xlsx")
    assert report("comparison", "outcome kind amount old_amount difference old_lines") == [
        "only_here penalty 100.000 100.000",
        "only_there damages 12.345 -12.345 4",
        "different indemnity 7500.000 7499.999 0.001 2",
        "matched indemnity 3000.000 3000.000 0.000 3",
    ]
    assert "Total · 4, for 10,600.000 in Bonne Fin and 10,512.344 in the old system" in printed
    assert "not compared: 1" in printed
    cell = openpyxl.load_workbook(tmp_path / "out.xlsx")["Only in the old system"]["D2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_the_products_own_report_matches_reversals_and_all(compare, people):
    charge = Charge.objects.get(payee__code="B03")
    agreed(people, "waive_charge", charge, charge=charge.number)
    close("2026-02-12")
    compare(run("report", "charges"))
    assert report("comparison", "outcome") == ["matched"] * 4
    compare(OLD_CHARGES, "--from", "2026-02-11")
    assert report("comparison", "outcome amount") == ["only_here -3000.000"]


def test_a_french_workbook_by_the_page(compare, people):
    book = openpyxl.Workbook()
    for row in (
        ["État des sommes dues"],
        ["Date", "Nature", "Débiteur", "Bénéficiaire", "N° transaction", "Montant (TND)", "Statut", "Agent"],
        [date(2026, 2, 4), "Pénalité", "b01", "Bourse", None, 100, "Payée", "A"],
        [date(2026, 2, 10), "Indemnité", "B01", "B02", "T1", 7500, "Impayée", "A"],
        [date(2026, 2, 10), "Indemnité", "B01", "B03", "T2", 2999.5, "Annulée", "A"],
        [date(2026, 2, 10), "Indemnité", "B01", "B03", "T2", 3000, "Payée", "A"],
    ):
        book.active.append(row)
    book.save(content := BytesIO())
    operator = client_of(people.operator)
    page = operator.post(url("compare_charges"), {"file": upload(content.getvalue(), "a.xlsx")}, follow=True)
    assert report("comparison", "outcome") == ["matched"] * 3
    assert "Columns not read: Agent" in page.text and "Annulée × 1" in page.text
    assert "C-0000002" in operator.get(url("parallel_run"), {"outcome": "matched"}).text
    download = b"".join(operator.get(url("comparison_workbook")).streaming_content)
    assert openpyxl.load_workbook(BytesIO(download))["Matched"].max_row == 4
    assert client_of(people.auditor).get(url("compare_charges")).status_code == 403


def test_every_fault_names_its_line_and_nothing_is_stored(compare, people):
    bad = OLD_CHARGES.replace("B02", "B99").replace("3000.000", "much").replace("penalty", "fee")
    with pytest.raises(CommandError) as error:
        compare(bad)
    page = client_of(people.operator).post(url("compare_charges"), {"file": upload(bad)}).text
    for place in (
        "old.csv: 3 errors",
        "line 2, column kind",
        "line 3, column payee",
        "line 4, column amount",
    ):
        assert place in str(error.value) and place in page
    with pytest.raises(CommandError, match="Cannot write"):
        compare(OLD_CHARGES, "--output", "no-such-folder/out.xlsx")
    assert not Comparison.objects.exists()


def test_the_approver_reads_the_comparison_and_a_newer_one_needs_a_new_proposal(compare, people):
    compare(DISAGREEING)
    proposal = ending(people)
    page = client_of(people.supervisor).get(url("market_proposal_change", proposal.pk)).text
    assert "disagree: 3" in page and "10,512.344" in page
    compare(OLD_CHARGES)
    with pytest.raises(Refused, match="Propose it again"):
        decisions.approve(proposal, people.supervisor)
