import pytest

from bonnefin.verification import faults
from clearing.models import SettlementReport
from documents.problems import BadInput
from tests.messages.samples import ISIN, capture, status_advice
from tests.securities.story import FIFTHS, LOAN, loan
from tests.story import close, load, report


def test_a_corrected_capture_report_is_priced_by_the_bonds_table(send):
    loan(**FIFTHS)
    send("trades", capture(price="100", isin=LOAN))
    send("trades", capture("571=R2 572=R1 487=2", 500, "99", isin=LOAN))
    # 500 × (99% of 80 + 5.808)
    assert report("trades", "accrued amount") == ["5.808 42504.000"]
    close("2026-02-04")
    assert list(faults()) == []


@pytest.fixture
def fail_of(send):
    """1,000 units of a bond on 100, of which four sevenths are still owed."""
    loan(maturity="2030-01-20", instalments="7")
    load("trades", f"T1,2026-02-02,{LOAN},B1,B2,1000,100")

    def fail_of(measure, value):
        advice = status_advice().replace(ISIN, LOAN)
        send("settlements", advice.replace("<Unit>1000</Unit>", f"<{measure}>{value}</{measure}>"))
        return SettlementReport.objects.get().quantity

    return fail_of


@pytest.mark.parametrize(("measure", "value"), [("Unit", 300), ("FaceAmt", 30000), ("AmtsdVal", "17142.857")])
def test_a_quantity_of_bonds_in_each_measure(fail_of, measure, value):
    assert fail_of(measure, value) == 300
    close("2026-02-04")
    assert list(faults()) == []


def test_an_amortised_value_that_is_no_whole_number_of_bonds_is_refused(fail_of):
    with pytest.raises(BadInput):
        fail_of("AmtsdVal", "17142.859")
    assert not SettlementReport.objects.exists()
