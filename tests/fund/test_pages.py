"""The console, the portal, the API and the statement, after the story's liquidation."""

import io
from decimal import Decimal as D

import openpyxl
import pytest
from django.core.exceptions import PermissionDenied
from pypdf import PdfReader

from bonnefin.approvals.decisions import approve
from clearing.models import Charge
from documents.problems import Refused
from fgm.models import Deal, ExceptionalCall
from fgm.policy import policy_on
from market.models import Proposal
from market.proposals import propose
from tests.api.callers import Caller
from tests.fund.story import HELD, borne, broker, deposits, liquidated, liquidation_opened, pay
from tests.portal.helpers import client_of, drawn, staff, statement
from tests.story import SHARE, close, day, load, run

pytestmark = pytest.mark.usefixtures("market")


def text(client, path, language="en"):
    answer = client.get(path, headers={"Accept-Language": language})
    assert answer.status_code == 200, path
    return answer.content.decode()


@pytest.fixture
def administrator():
    return client_of(staff("fund administrator"))


def test_the_pages_open_before_anything_has_happened(administrator):
    for path in ("", "policy/", "balance-sheet/", f"brokers/{broker('B01').pk}/"):
        text(administrator, f"/admin/fund/{path}")
    assert "next close" in text(client_of("B01"), "/portal/fund/")
    assert Caller("B01").get("fund/").json()["risk"] is None


def test_the_pages_show_the_loss_in_each_language(administrator):
    liquidation = liquidated()
    close("2026-02-11")
    for language, amount in (("en", "1,010.403"), ("fr", "1\u00a0010,403"), ("ar", "1\u00a0010,403")):
        for path in (
            "fund/",
            "fund/balance-sheet/",
            f"fund/brokers/{liquidation.broker_id}/",
            f"fgm/liquidation/{liquidation.pk}/change/",
            f"fgm/exceptionalcall/{ExceptionalCall.objects.get().pk}/change/",
        ):
            assert amount in text(administrator, f"/admin/{path}", language), path


def test_today_shows_the_funds_alerts():
    liquidation_opened(contributions={"B01": 1000}, provision=0)
    today = text(client_of(staff("operator")), "/admin/")
    for alert in (
        "short of cash by 11,510.403",
        "liquidation of B02 has been open",
        "overdue for 11,500.000",
    ):
        assert alert in today


def test_the_shock_is_the_users_and_a_bad_one_is_refused(administrator):
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,10")
    close("2026-02-02")
    assert "3,750.000" in text(administrator, "/admin/fund/?shock=37.5")
    for shock in ("101", "-1", "NaN", "a lot", ""):
        page = text(administrator, f"/admin/fund/?shock={shock}")
        assert "errorlist" in page and "The largest member</h2>" not in page


def test_the_balance_sheet_downloads(administrator):
    liquidation_opened()
    answer = administrator.get("/admin/fund/balance-sheet/?day=2026-02-06&format=xlsx")
    book = openpyxl.load_workbook(io.BytesIO(answer.getvalue()))
    assert [list(sheet.values)[-1] for sheet in book.worksheets[:2]] == [("Total", 31_500)] * 2


def test_a_change_of_policy_takes_a_second_person(administrator):
    change = {"name": "adverse_move", "value": "7.5", "from": "2026-03-02", "reason": "Volatile"}
    assert "between 0 and 50" in administrator.post("/admin/fund/policy/change/", change | {"value": 51}).text
    administrator.post("/admin/fund/policy/change/", change)
    proposal = Proposal.objects.get()
    with pytest.raises(Refused, match="different person"):
        approve(proposal, staff("fund administrator"))
    with pytest.raises(PermissionDenied):
        approve(proposal, staff("operator"))
    assert policy_on(day("2026-03-02")).adverse_move == 6
    approve(proposal, staff("supervisor"))
    assert [policy_on(day(on)).adverse_move for on in ("2026-02-27", "2026-03-02")] == [6, D("7.5")]


def test_a_refund_takes_a_second_person(administrator):
    liquidation_opened()
    asked = {"account": "contribution", "amount": "4000", "reason": "It does not trade"}
    administrator.post(f"/admin/fund/brokers/{broker('B04').pk}/refund/", asked)
    assert deposits("B04") == (0, 10_000)
    approve(Proposal.objects.get(), staff("supervisor"))
    assert deposits("B04") == (0, 6000)


def test_an_approved_correction_reaches_the_waterfall_at_once():
    liquidated()
    charge = Charge.objects.get(kind="damages")
    approve(
        propose("waive_charge", {"charge": charge.number}, charge, "Agreed", staff("operator")),
        staff("supervisor"),
    )
    assert sum(map(D, borne().values())) == 2500


def test_only_the_funds_administrator_records_and_a_double_click_sells_once(administrator):
    liquidation = liquidation_opened()
    path = f"/admin/fund/liquidations/{liquidation.pk}/trade/?line={HELD}"
    sale = {"quantity": "400", "price": "10", "reference": "AO-1"}
    for role in ("operator", "supervisor", "auditor"):
        assert client_of(staff(role)).post(path, sale).status_code == 403
    assert administrator.post(path, sale).status_code == 302
    assert "already recorded" in administrator.post(path, sale).text
    expense = {"kind": "expense", "amount": "5", "reference": "V-1", "note": "Custody"}
    administrator.post(f"/admin/fund/liquidations/{liquidation.pk}/cash/", expense)
    administrator.post(
        f"/admin/fund/entries/{Deal.objects.earliest('id').pk}/reverse/", {"reason": "Mistyped"}
    )
    assert list(Deal.objects.order_by("id").values_list("cash", flat=True)) == [4000, -5, -4000]


def test_a_broker_sees_its_share_and_never_who_defaulted():
    liquidated()
    close("2026-02-11")
    caller = Caller("B03")
    lists = [
        caller.rows(f"fund/{name}/") for name in ("calls", "assessments", "positions", "holdings", "refunds")
    ]
    seen = [
        text(client_of("B03"), "/portal/fund/"),
        drawn("fund", "B03", "2026-02-01", "2026-02-28").decode(),
        caller.get("fund/").text,
        caller.get("statements/fund/", date_from="2026-02-01", date_to="2026-02-28").getvalue().decode(),
        str(lists),
    ]
    for each in seen:
        assert "336.801" in each and "B02" not in each and "S-000001" not in each
    assert [len(rows) for rows in lists] == [1, 8, 0, 0, 0]
    assert "calling 336.801" in text(client_of("B03"), "/portal/")
    assert Caller("B04").get(f"fund/calls/{lists[0][0]['number']}/").status_code == 404
    assert Caller("B02").rows("fund/holdings/")[0]["sold"] == 1000
    assert Caller("engine").get("fund/").status_code == 403


def test_the_statement_reconciles_and_a_closed_period_never_changes(tmp_path):
    liquidated()
    close("2026-02-11")
    table = statement("fund", "B02", last="2026-02-11")
    assert table.lines("summary", "account closing") == [
        "contribution 0.000",
        "provision 0.000",
        "fund_call 0.000",
        "charges_to_fund 0.000",
        "liquidation 0.000",
        "default 1010.403",
    ]
    assert table.total("entries", "change") == D("1010.403")
    assert table.lines("securities", "kind quantity") == ["received 1000", "sold -1000"]
    assert table.lines("waterfall", "layer borne") == ["provision 500.000", "contribution 1000.000"]

    before = [drawn("fund", code, "2026-02-01", "2026-02-11") for code in ("B02", "B03")]
    pay("2026-02-12", "B02", "fund_call", 5000)
    close("2026-02-16")
    assert [drawn("fund", code, "2026-02-01", "2026-02-11") for code in ("B02", "B03")] == before

    run(
        "statement",
        "fund",
        "B02",
        "--from=2026-02-01",
        "--to=2026-02-11",
        "--language=en",
        f"--output={tmp_path}/f.pdf",
    )
    assert "1,010.403" in PdfReader(tmp_path / "f.pdf").pages[0].extract_text()
