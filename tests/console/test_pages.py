import hashlib
import io
from decimal import Decimal

import openpyxl
import pytest
from django.apps import apps
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from kombu.exceptions import OperationalError

from bonnefin.approvals.decisions import approve
from bonnefin.console.uploading import MODELS
from bonnefin.models import CloseRun, Upload
from bonnefin.tasks import carry_out_run
from clearing.completeness import declare_reports_complete, reported_through
from clearing.inputs import KINDS
from clearing.models import Case, Charge, Offer, Payment, SettlementReport
from market.books import last_closed_day
from market.models import AuditEntry, Broker, CalendarDay, Proposal, Security
from matching.models import Trade
from tests.console.conftest import signed_in, staff
from tests.story import SHARE, close, day, load, open_market, report, worked_example


def url(name, *args):
    return reverse(f"admin:{name}", args=args)


def case_url(page="change"):
    return url(f"clearing_case_{page}", Case.objects.get().pk)


def failing(venue="central", through="2026-02-04"):
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500,{venue}")
    load("settlements", "2026-02-04,T1,securities_fail")
    close(through)
    return {"trade_id": Case.objects.get().fails.get().pk}


def everything():
    return {model: list(model.objects.order_by("pk").values()) for model in apps.get_models()}


def send(client, kind, content, **more):
    file = SimpleUploadedFile("é <b>.csv", content)
    return client.post(url("upload"), {"kind": kind, "file": file, **more}, follow=True)


def test_a_new_installation_says_what_to_load(operator):
    assert "?kind=brokers" in operator.get(url("index")).text
    assert "no business date" in operator.get(url("preview")).text
    worked_example()
    assert "Ready to close" in operator.get(url("index")).text


def test_the_preview_stores_nothing_and_tells_what_the_close_does(operator):
    worked_example()
    close("2026-02-09")
    before = everything()
    preview = operator.get(url("preview")).context
    assert everything() == before
    assert preview["charged"] == Decimal("3740.604")
    assert [(buy_in.sought, buy_in.filled) for buy_in in preview["held"]] == [(800, 500)]


def test_a_second_click_does_not_close_the_next_day(operator):
    worked_example()
    for _ in range(2):
        operator.post(url("preview"), {"day": "2026-02-02"})
    assert last_closed_day() == day("2026-02-02")
    assert CloseRun.objects.get().user.username == "operator"


def test_a_day_to_come_closes_only_on_purpose(operator, monkeypatch):
    worked_example()
    monkeypatch.setattr("django.utils.timezone.localdate", lambda: day("2026-02-01"))
    operator.post(url("preview"), {"day": "2026-02-02"})
    assert last_closed_day() is None
    operator.post(url("preview"), {"day": "2026-02-02", "early": "on"})
    assert last_closed_day() == day("2026-02-02")


def test_a_queue_that_is_down_is_reported(operator, monkeypatch):
    def unreachable(run_id):
        raise OperationalError

    worked_example()
    monkeypatch.setattr(carry_out_run, "delay", unreachable)
    assert "queue cannot be reached" in operator.post(url("preview"), {"day": "2026-02-02"}, follow=True).text


def test_a_missing_rate_blocks_the_close_with_a_link(db):
    open_market(rate=None)
    worked_example()
    close("2026-02-05")
    client = signed_in("operator")
    for name in ("index", "preview"):
        assert url("market_rate_add") in client.get(url(name)).text
    assert "No money-market rate" in client.get(case_url()).text


def test_reports_cannot_be_declared_for_a_mistyped_year(operator):
    worked_example()
    assert "has not come" in operator.post(url("declare_complete"), {"through": "2206-02-04"}).text
    operator.post(url("declare_complete"), {"through": "2026-02-02"})
    assert reported_through() == day("2026-02-02") != reported_through(off_market=True)


def test_a_delivery_is_checked_recorded_and_withdrawn(operator):
    form = failing() | {"date": "2026-02-05"}
    assert "More than is missing" in operator.post(case_url("arrival"), form | {"quantity": "1 001"}).text
    assert "whole number" in operator.post(case_url("arrival"), form | {"quantity": "1.000"}).text
    assert operator.post(case_url("arrival"), form | {"quantity": "200"}).status_code == 302
    assert "already has a row" in operator.post(case_url("arrival"), form | {"quantity": "200"}).text
    delivery = SettlementReport.objects.get(status="settled")
    withdraw = url("clearing_settlementreport_withdraw", delivery.pk)
    assert withdraw in operator.get(case_url()).text
    operator.post(withdraw, {"reason": "Wrong trade"})
    assert AuditEntry.objects.get(action="withdraw_row").before["quantity"] == 200
    operator.post(case_url("arrival"), form)
    close("2026-02-05")
    assert Case.objects.get().stage == "resolved"
    counted = url("clearing_settlementreport_withdraw", SettlementReport.objects.get(status="settled").pk)
    assert "no longer be withdrawn" in operator.post(counted, {"reason": "Too late"}).text


def test_a_fail_is_not_withdrawn_from_under_its_delivery(operator):
    worked_example()
    fail = SettlementReport.objects.get(status="securities_fail")
    assert "first" in operator.post(url("clearing_settlementreport_withdraw", fail.pk), {"reason": "x"}).text
    assert SettlementReport.objects.count() == 2


def test_a_replacement_is_typed_with_a_decimal_comma(operator):
    form = failing("off_market", "2026-02-10") | {"date": "2026-02-11", "quantity": "1 000"}
    operator.post(
        case_url("replacement"), form | {"price": "13,000", "costs": "7,5"}, HTTP_ACCEPT_LANGUAGE="fr"
    )
    close("2026-02-11")
    assert {"buy_in_difference 500.000", "buy_in_costs 7.500"} < set(report("charges", "kind amount"))


def test_costs_and_notes(operator):
    failing(through="2026-02-09")
    assert (
        "at most 3 decimals" in operator.post(case_url("costs"), {"amount": "1.0001", "reason": "Fee"}).text
    )
    operator.post(case_url("costs"), {"amount": "45.5", "reason": "Fee"})
    assert Charge.objects.get(kind="buy_in_costs").amount == Decimal("45.500")
    assert "&lt;script&gt;" in operator.post(case_url("note"), {"text": "<script>"}, follow=True).text


def test_a_block_is_cancelled_for_default(operator):
    failing("block")
    assert "Cancelled for default" in operator.post(case_url("cancel"), {"reason": "9.4"}, follow=True).text
    assert Case.objects.get().ended_on == day("2026-02-05")


def test_the_desk_allocates_as_the_close_will(operator):
    failing(through="2026-02-09")
    load("settlements", "2026-02-10,T1,settled,100")
    offers = (
        "09:03:00,{},B04,700,15",
        "09:01:00,{},B01,50,15",
        "09:02:00,{},B03,500,15",
        "09:00:00,{},B05,9,16",
    )
    load("offers", *(f"2026-02-10,{offer.format(SHARE)}" for offer in offers))

    def seen(address):
        (desk,) = operator.get(address).context["desks"]
        return [(o.broker.code, o.filled, o.rejection) for o in desk.offers], [
            count for _, count in desk.served
        ]

    expected = [("B05", 0, "wrong_price"), ("B01", 0, "defaulter"), ("B03", 500, ""), ("B04", 400, "")], [900]
    assert seen(url("buy_in_desk")) == expected
    assert not Offer.objects.filter(filled__gt=0).exists()
    close("2026-02-10")
    assert (
        seen(url("clearing_buyin_change", Case.objects.get().steps.get(buy_in_round=1).buy_in_id)) == expected
    )


def test_an_upload_is_kept_checked_and_loaded_once(operator):
    content = "Date;Réf;Intermédiaire;Objet;Montant\r\n13/02/2026;V1;B01;frais;1 250,5\r\n".encode("cp1252")
    assert "é &lt;b&gt;.csv" in send(operator, "payments", content).text
    upload = Upload.objects.get()
    assert (upload.sha256, upload.counts["added"]) == (hashlib.sha256(content).hexdigest(), 1)
    assert not Payment.objects.exists()
    operator.post(url("bonnefin_upload_load", upload.pk))
    assert "already been loaded" in operator.post(url("bonnefin_upload_load", upload.pk), follow=True).text
    assert Payment.objects.get().amount == Decimal("1250.500")
    assert Upload.objects.get().loaded_by.username == "operator"
    assert b"".join(operator.get(url("bonnefin_upload_original", upload.pk))) == content
    assert "The same file was loaded" in send(operator, "payments", content).text


@pytest.mark.parametrize("content", [b"\x00\x01\xff" * 50, b"PK\x03\x04broken", b"code,name\nB\x009,\x00\n"])
def test_a_file_that_is_no_table_is_refused(operator, content):
    assert "Nothing was loaded" in send(operator, "brokers", content).text


def test_an_altered_copy_is_not_loaded(operator):
    send(operator, "brokers", b"code,name\nB09,Nine\n")
    upload = Upload.objects.get()
    upload.path.write_bytes(b"code,name\nB08,Eight\n")
    assert "has been altered" in operator.post(url("bonnefin_upload_load", upload.pk), follow=True).text
    assert Broker.objects.count() == 5


def test_a_contradiction_loads_once_it_is_called_a_correction(operator):
    assert "Contradicts" in send(operator, "brokers", b"code,name\nB01,Renamed\n").text
    pk = Upload.objects.get().pk
    operator.post(url("bonnefin_upload_check", pk), {"replace": "on"})
    operator.post(url("bonnefin_upload_load", pk))
    assert Broker.objects.get(code="B01").name == "Broker 1"
    approve(Proposal.objects.get(), staff("supervisor"))
    assert Broker.objects.get(code="B01").name == "Renamed"


@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_every_kind_has_a_template_that_loads(operator, format):
    assert set(MODELS) >= set(KINDS)
    for kind in KINDS:
        blank = operator.get(url("blank_file", kind, format)).content
        assert "The file has no error" in send(operator, kind, blank).text


def test_a_holiday_moves_after_its_shifts_are_seen(operator):
    # The calendar proposes Wednesday 27 May 2026 for Eid al-Adha, with the two days after.
    load("trades", f"T1,2026-05-25,{SHARE},B02,B01,10,12.500")
    assert Trade.objects.get().settlement_date == day("2026-06-01")
    assert "To confirm" in operator.get(url("calendar")).text
    address, form = url("calendar_day", "2026-05-27"), {"decision": "moved", "moved_to": "2026-06-01"}
    (move,) = operator.post(address, form).context["shifts"].trades
    assert (move.old, move.new, CalendarDay.objects.count()) == (day("2026-06-01"), day("2026-05-27"), 0)
    operator.post(address, form | {"confirm": ""})
    assert Trade.objects.get().settlement_date == day("2026-05-27")
    assert not CalendarDay.objects.get(date="2026-06-01").open
    assert (
        "cancel them first" in operator.post(url("calendar_day", "2026-05-25"), {"decision": "holiday"}).text
    )


def test_months_that_cannot_be_shown(operator):
    assert operator.get(url("calendar"), {"month": "2026-13"}).status_code == 404
    assert "are not known" in operator.get(url("calendar"), {"month": "2500-01"}).text


def test_reference_data_is_edited_through_its_loader(operator):
    failing()
    broker = Broker.objects.get(code="B01")
    form = {"code": "B77", "name": "Renamed", "email": "wrong", "language": "ar"}
    assert "Not an email" in operator.post(url("market_broker_edit", broker.pk), form).text
    operator.post(url("market_broker_edit", broker.pk), form | {"email": broker.email})
    assert AuditEntry.objects.get(action="replace").after == {"name": "Renamed", "language": "ar"}
    share = Security.objects.get(isin=SHARE)
    form = {"code": "PALM", "name": "Palmeraie", "kind": "debt", "quote": "unit"}
    assert operator.post(url("market_security_edit", share.pk), form).status_code == 200
    assert Security.objects.get(isin=SHARE).kind == "equity"


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("t1", {"case", "trade"}),
        (SHARE.lower(), {"security", "case", "trade", "charge"}),
        ("broker 1", {"broker", "case", "trade", "charge"}),
        ("1", {"case", "charge"}),
        ("%' OR 1=1 \0", set()),
        ("9" * 40, set()),
    ],
)
def test_search(operator, text, found):
    failing()
    groups = operator.get(url("search"), {"q": text}).context["groups"]
    assert {group["opts"].model_name for group in groups} == found


def test_an_export_has_every_filtered_row_as_real_values(operator):
    load("trades", *(f"=T{n},2026-02-0{2 + n % 2},{SHARE},B02,B01,3,12.345" for n in range(130)))
    declare_reports_complete(day("2026-02-02"))
    query = {"trade_date__gte": "2026-02-03", "trade_date__lte": "", "status": "pending"}
    first, second = (operator.get(url("matching_trade_changelist"), query | {"p": p}).text for p in (1, 2))
    assert "Rows 1 to 50" in first and 'rel="next"' in first
    assert "Rows 51 to 65" in second and 'rel="next"' not in second
    sheet = openpyxl.load_workbook(
        io.BytesIO(b"".join(operator.get(url("matching_trade_export"), query)))
    ).active
    header, *rows = sheet.values
    row = dict(zip(header, rows[0], strict=True))
    assert len(rows) == 65
    assert (row["Trade date"].date(), row["Amount"], row["Status"]) == (day("2026-02-03"), 37.035, "Pending")
    assert sheet["A2"].data_type == "s"


@pytest.mark.parametrize("role", ["auditor", "fund administrator"])
def test_those_who_do_not_run_the_day_change_nothing(market, role):
    failing()
    client, broker, row = signed_in(role), Broker.objects.first(), SettlementReport.objects.get()
    for address in (
        url("preview"),
        url("declare_complete"),
        url("calendar_day", "2026-02-20"),
        url("matching_trade_add"),
        url("market_rate_add"),
        url("market_broker_edit", broker.pk),
        url("market_broker_change", broker.pk),
        url("market_broker_delete", broker.pk),
        url("clearing_settlementreport_withdraw", row.pk),
        url("bonnefin_upload_load", 1),
        url("upload"),
        *(case_url(page) for page in ("arrival", "replacement", "costs", "cancel", "note")),
    ):
        assert client.post(address, {"day": "2026-02-05"}).status_code == 403, address
    assert "Record a delivery" not in client.get(case_url()).text
