from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from auctions import floor, minutes, sessions
from auctions.attachments import Attachment
from auctions.models import ClearingSession, Lot, Sale, SaleDocument
from bonnefin.demo.build import build_demo
from clearing.models import SettlementReport
from portal.tokens.issuing import issue_token
from tests.auctions.story import (
    CLIENT,
    FRIDAY,
    SETTLEMENT,
    a_pdf,
    announced,
    desk,
    file,
    go_to,
    sell,
    staff,
    status,
    text_of,
)
from tests.remembering import remembered
from tests.story import run

FORM = {
    "issuer": "Conserveries",
    "kind": "equity",
    "nominal": "10",
    "sellers": CLIENT,
    "quantity": "1000",
    "minimum_price": "12.000",
    "buyer": "B02",
    "sale_date": "2026-02-13",
    "holds_securities": True,
}


@remembered
def _sell_and_settle():
    papers = [Attachment("articles", "statuts.pdf", "application/pdf", a_pdf())]
    first, second = announced(documents=papers), announced("B03", issuer="Tissages")
    go_to(FRIDAY)
    trades = sell(first), sell(second, "B04")
    go_to(SETTLEMENT)
    for trade in trades:
        sessions.record_outcome(SETTLEMENT, trade, "settled", None, None)
    minutes.end_session(SETTLEMENT, None)


@pytest.fixture
def session(week_before):
    """V-000001 goes from B01 to B02, and V-000002 from B03 to B04."""
    _sell_and_settle()
    return ClearingSession.objects.get()


def bearer(code):
    return {"authorization": f"Bearer {issue_token('broker', code, user=desk(code))[1]}"}


def test_the_form_proposes_a_date_and_stores_nothing_with_a_bad_document(monday, client):
    client.force_login(desk("B01"))
    assert 'value="2026-02-13"' in client.get("/portal/auctions/new/").text
    assert 'value="2026-02-09"' in client.get("/portal/auctions/new/?procedure=judicial").text
    page = SimpleUploadedFile("statuts.pdf", b"<html></html>", "application/pdf")
    assert "not a whole PDF" in client.post("/portal/auctions/new/", FORM | {"articles": page}).text
    assert not Sale.objects.exists()

    french = FORM | {"minimum_price": "1 250,5", "articles": SimpleUploadedFile("statuts.pdf", a_pdf())}
    client.post("/portal/auctions/new/", french, headers={"accept-language": "fr"})
    client.post("/portal/auctions/1/", {"register_number": "B123", "other": SimpleUploadedFile("x", a_pdf())})
    sale = Sale.objects.get()
    assert (str(sale.minimum_price), sale.register_number, sale.documents.count()) == ("1250.500", "B123", 2)
    client.post("/portal/auctions/1/", {"withdraw": ""})
    assert status(sale) == "withdrawn"
    assert "too late" in client.post("/portal/auctions/1/", {"register_number": "B124"}).text


def test_a_broker_sees_only_its_own_business(session, client):
    document = f"/portal/auctions/1/documents/{SaleDocument.objects.get().pk}/"
    own = [
        "/portal/auctions/1/",
        document,
        "/portal/auctions/instructions/1.pdf",
        "/portal/clearing-sessions/certificates/1.pdf",
    ]
    assert {client.get(path).status_code for path in own} == {302}
    client.force_login(desk("B01"))
    assert {client.get(path).status_code for path in own} == {200}
    assert client.get("/portal/").context["to_sign"] == 1
    answer = client.get(document)
    assert (answer.getvalue(), answer["Content-Disposition"]) == (
        a_pdf(),
        'attachment; filename="statuts.pdf"',
    )
    for text in (
        client.get("/portal/clearing-sessions/1/").text,
        text_of(client.get("/portal/clearing-sessions/1.pdf")),
    ):
        assert "LOT-000001" in text
        assert not any(other in text for other in ("LOT-000002", "Tissages", "B03", "B04"))

    client.force_login(desk("B03"))
    assert {client.get(path).status_code for path in [*own, document.replace("/1/d", "/2/d")]} == {404}
    announced(sale_date=date(2026, 2, 27), issuer="Huileries")
    listing = client.get("/portal/auctions/").text
    assert "Huileries" in listing
    assert CLIENT not in listing
    client.force_login(desk("B05"))
    assert client.post("/portal/clearing-sessions/1/", {"revision": 1, "signatory": "x"}).status_code == 404


def test_each_role_has_its_own_part(session, client):
    sale = file(sale_date=date(2026, 2, 27))
    acts = [
        *(
            f"/admin/auctions/sale/{sale.pk}/{verb}/"
            for verb in ("postpone", "refuse", "withdraw", "complete", "announce")
        ),
        *(f"/admin/auctions/clearingsession/{session.pk}/{verb}/" for verb in ("sign", "reopen")),
        *("/admin/auctions/sale/add/", "/admin/off-market/session/"),
    ]
    client.force_login(staff("auditor"))
    assert {client.post(path).status_code for path in [*acts, "/admin/off-market/floor/"]} == {403}
    assert "LOT-000002" in text_of(client.get(f"/admin/auctions/clearingsession/{session.pk}/pdf/"))
    client.force_login(staff("operator"))
    assert {client.get(path).status_code for path in acts} == {200}
    assert client.get("/admin/off-market/floor/").status_code == 403

    client.post(acts[0], {"day": "2026-03-06", "reason": "No statements"})
    assert status(sale) == "postponed"
    client.post(acts[1], {"reason": "No approval"})
    assert status(sale) == "refused"
    client.post("/admin/auctions/sale/add/", FORM | {"broker": "B04", "sale_date": "2026-02-27"})
    assert Sale.objects.get(number=4).broker.code == "B04"
    report = SettlementReport.objects.first()
    answer = client.post(f"/admin/clearing/settlementreport/{report.pk}/withdraw/", {"reason": "x"})
    assert "stands in the minutes" in answer.text


def test_a_holiday_declared_in_the_console_tells_the_parties(monday, client):
    sale = announced()
    client.force_login(staff("operator"))
    client.post("/admin/calendar/2026-02-13/", {"decision": "holiday", "name": "Aïd"})
    assert sale.events.last().kind == "announced"
    client.post("/admin/calendar/2026-02-13/", {"decision": "holiday", "name": "Aïd", "confirm": ""})
    assert (sale.events.last().kind, str(sale.events.last().sale_date)) == ("moved", "2026-02-16")


def test_a_request_through_the_api(monday, client):
    own, other = bearer("B01"), bearer("B03")

    def post(path, body, headers=own):
        return client.post(f"/api/v1/{path}", body, "application/json", headers=headers)

    assert client.get("/api/v1/sales/first-date/", headers=own).json()["sale_date"] == "2026-02-13"
    for wrong in (
        {"sale_date": "2026-02-06"},
        {"minimum_price": "12.0001"},
        {"byer": "B02"},
        {"buyer": "B99"},
    ):
        answer = post("sales/", FORM | {"key": "k"} | wrong)
        assert (answer.status_code, [each["field"] for each in answer.json()["error"]["problems"]]) == (
            400,
            [*wrong],
        )
    filed = post("sales/", FORM | {"key": "k"}).json()
    assert (filed["number"], filed["isin"], filed["minimum_price"]) == (1, None, "12.000")
    assert post("sales/", FORM | {"key": "k"}).json() == filed

    assert post("sales/", FORM | {"key": "k", "quantity": 5}).status_code == 409

    def send(content):
        body = {"kind": "articles", "file": SimpleUploadedFile("a.pdf", content)}
        return client.post("/api/v1/sales/1/documents/", body, headers=own)

    assert send(b"text").status_code == 400
    document = f"/api/v1/sales/1/documents/{send(a_pdf()).json()['id']}/"
    assert client.get(document, headers=own).getvalue() == a_pdf()
    assert (
        client.get(document, headers=other).status_code
        == post("sales/1/withdraw/", {}, other).status_code
        == 404
    )
    announced()
    listed = client.get("/api/v1/announced-sales/", headers=other)
    assert [each["number"] for each in listed.json()["results"]] == [2]
    assert CLIENT not in listed.text
    assert post("sales/1/withdraw/", {}).json()["status"] == "withdrawn"
    assert post("sales/1/withdraw/", {}).json()["events"][-2]["kind"] == "filed"


def test_minutes_instructions_certificates_and_bulletins_through_the_api(session, client):
    headers = bearer("B02")

    def get(path):
        return client.get(f"/api/v1/{path}", headers=headers)

    (instruction,) = get("auction-instructions/").json()["results"]
    assert (instruction["side"], instruction["amount"], instruction["isin"]) == ("pay", "12500.000", None)
    assert [each["trade_id"] for each in get("certificates/").json()["results"]] == ["LOT-000001"]
    (extract,) = get("clearing-sessions/").json()["results"]
    assert ([each["trade_id"] for each in extract["lines"]], extract["signatory"]) == (["LOT-000001"], None)
    for path in ("auction-instructions/2", "certificates/1", "clearing-sessions/1"):
        assert "LOT-000001" in text_of(get(f"{path}/pdf/"))
    assert get("certificates/2/pdf/").status_code == get("auction-instructions/1/").status_code == 404
    signature = {"revision": 1, "signatory": "Desk"}
    answer = client.post("/api/v1/clearing-sessions/1/sign/", signature, "application/json", headers=headers)
    assert answer.json()["signatory"] == "Desk"
    (issue,) = get("bulletins/?date_from=2026-02-13&date_to=2026-02-13").json()["results"]
    assert [each["price"] for each in get(f"bulletins/{issue['number']}/").json()["content"]["results"]] == [
        "12.500"
    ] * 2


def test_the_demo_has_work_at_every_stage_and_still_closes(db, client):
    today = date(2026, 3, 4)
    stage = build_demo(today, trades_a_day=5)
    assert set(Sale.objects.values_list("status", flat=True)) == set(Sale.Status.values) - {"bidding"}
    assert set(ClearingSession.objects.values_list("status", flat=True)) == {"signing", "frozen"}
    assert len(floor.programme(today)) == 3
    assert sum(item.awaits_outcome for item in sessions.agenda(today)) == 2

    client.force_login(stage.users["supervisor"])
    home = client.get("/admin/").text
    assert all(words in home for words in ("to review: 3.", "to be called today: 3.", "in any minutes: 2."))
    for name in ("sale", "lot", "instruction", "clearingsession", "certificate"):
        listing = client.get(f"/admin/auctions/{name}/?q=B01")
        assert (
            client.get(
                f"/admin/auctions/{name}/{listing.context['cl'].result_list[0].pk}/change/"
            ).status_code
            == 200
        )
    assert Lot.objects.filter(trade__fail__outcome="settled_late").exists()
    assert f"{today} closed" in run("close_day", today)
