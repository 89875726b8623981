import io
import zipfile

import pytest
from django.contrib.auth.models import Group, User
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from bonnefin.approvals.actions import ACTIONS
from bonnefin.approvals.decisions import approve
from bonnefin.models import Upload
from market.models import BrokerUser, Mail, Proposal, Security
from matching.fix.unpaired import unpaired_executions
from matching.models import BlockDeclaration, CancellationRequest, Trade
from tests.messages.samples import ISIN, execution
from tests.messages.test_cancellations import at, broker, trade
from tests.story import load, report

pytestmark = pytest.mark.usefixtures("exchange")
ORDER = {"order_id": "O1", "order_origin": "client", "client_agrees": "on"}
BLOCK = {
    "side": "seller",
    "counterparty": "B2",
    "security": ISIN,
    "quantity": "100 000",
    "price": "10.5",
} | ORDER


@pytest.fixture(autouse=True)
def stored_files(settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path


@pytest.fixture
def clock(monkeypatch):
    return lambda time: monkeypatch.setattr("django.utils.timezone.now", lambda: at(time))


def signed_in(name):
    user, new = User.objects.get_or_create(username=name, is_staff=not name.startswith("B"))
    if user.is_staff:
        user.groups.add(Group.objects.get(name=name))
    elif new:
        BrokerUser.objects.create(user=user, broker=broker(name))
    client = Client(headers={"accept-language": "en"})
    client.force_login(user)
    return client


def post(name, path, **data):
    return signed_in(name).post(path, data, follow=True)


def approve_the_proposal():
    proposal = Proposal.objects.get(status="pending")
    details = dict(ACTIONS[proposal.action].describe(proposal))
    approve(proposal, User.objects.get_or_create(username="second", is_superuser=True)[0])
    return details


def test_a_request_goes_from_one_portal_to_the_other_and_then_to_two_of_the_staff(clock):
    made = trade()
    clock("10:04")
    asking = {"trade": made.pk, "reason": "<b>typo</b>", "signed": "on"}
    post("B3", "/portal/cancellations/ask/", **asking)
    assert not CancellationRequest.objects.exists()
    post("B1", "/portal/cancellations/ask/", **asking)
    asked = CancellationRequest.objects.get()
    assert Mail.objects.get().to == "b2@broker.example"
    assert "&lt;b&gt;typo" in signed_in("B2").get("/portal/cancellations/").text
    answer, grant = f"/portal/cancellations/{asked.pk}/answer/", f"/admin/cancel/request/{asked.pk}/grant/"
    assert post("B3", answer, answer="consents").status_code == 404
    assert "Only the counterparty" in post("B1", answer, answer="consents").text
    assert "has not consented" in post("operator", grant, reason="clear").text
    post("B2", answer, answer="consents")
    post("operator", grant, reason="clear")
    assert report("trades", "status") == ["pending"]
    approve_the_proposal()
    assert report("trades", "status") == ["cancelled"]
    outsider = signed_in("B3").get("/portal/cancellations/").text
    assert "100 × 10.000" in outsider and "typo" not in outsider and "B1" not in outsider.split("<main")[1]


def test_staff_record_a_written_request_its_answer_and_its_rejection(clock):
    path = f"/admin/cancel/trade/{trade().pk}/request/"
    clock("11:00")
    given = {"broker": broker("B2").pk, "reason": "typo"}
    assert post("auditor", path, received="10:03:00", **given).status_code == 403
    assert "within 5 minutes" in post("operator", path, received="10:06:00", **given).text
    post("operator", path, received="10:03:00", **given)
    base = f"/admin/cancel/request/{CancellationRequest.objects.get().pk}"
    assert (
        "Awaiting the exchange" in post("operator", f"{base}/answer/", answer="consents", evidence="fax").text
    )
    assert "Rejected by the exchange" in post("operator", f"{base}/reject/", reason="no error").text


@pytest.mark.parametrize(
    ("path", "given", "cancelled", "mails"),
    [
        ("trade/{pk}/", {}, 1, 2),
        ("fixing/", {"day": "2026-02-02", "first": "09:00:00"}, 2, 8),
        ("day/", {"day": "2026-02-02"}, 3, 8),
    ],
)
def test_the_exchange_cancels_with_four_eyes_and_tells_brokers(path, given, cancelled, mails):
    first, *_others = trade("T1", "09:00:00"), trade("T2", "09:00:00"), trade("T3")
    post("operator", "/admin/cancel/" + path.format(pk=first.pk), reason="early opening", **given)
    assert (Trade.objects.standing().count(), Mail.objects.count()) == (3, 0)
    assert 1000 * cancelled in approve_the_proposal().values()
    assert Mail.objects.filter(body__contains="early opening").count() == mails
    listed = signed_in("auditor").get(
        "/admin/matching/trade/", {"cancellation": Trade.objects.get(pk=first.pk).cancellation_id}
    )
    assert len(listed.context["cl"].result_list) == cancelled


def test_a_block_is_declared_confirmed_published_and_cancelled(clock):
    load("prices", f"2026-01-30,{ISIN},10")
    clock("14:20")
    assert "9.000 and 11.000" in post("B1", "/portal/blocks/declare/", **BLOCK | {"price": "12"}).text
    post("B1", "/portal/blocks/declare/", **BLOCK)
    assert "Awaiting your answer" in signed_in("B2").get("/portal/blocks/").text
    assert "100,000" not in signed_in("B3").get("/portal/blocks/").text
    assert post("B3", "/portal/blocks/1/", answer="confirm", **ORDER).status_code == 404
    assert [">O1<" in signed_in(name).get("/portal/blocks/1/").text for name in ("B1", "B2")] == [True, False]
    post("B2", "/portal/blocks/1/", answer="confirm", **ORDER)
    assert report("trades", "buyer seller amount") == ["B2 B1 1050000.000"]
    assert "1,050,000.000" in signed_in("B3").get("/portal/blocks/").text
    post("B1", "/portal/blocks/1/", answer="cancel", reason="client withdrew")
    assert report("trades", "status") == ["cancelled"]


def test_staff_enter_an_authorised_block_which_expires_unless_confirmed(clock):
    clock("14:20")
    parties = {"buyer": broker("B1").pk, "declarer": broker("B1").pk, "seller": broker("B2").pk}
    terms = BLOCK | parties | {"security": Security.objects.get(isin=ISIN).pk, "authorisation": "CMF 7"}
    post("operator", "/admin/blocks/declare/", **terms)
    declaration = BlockDeclaration.objects.get()
    clock("14:36")
    assert (
        "Expired"
        in signed_in("auditor").get(f"/admin/matching/blockdeclaration/{declaration.pk}/change/").text
    )
    clock("14:34")
    post("operator", f"/admin/blocks/{declaration.pk}/answer/", answer="B2 confirm", **ORDER)
    assert report("trades", "venue") == ["block"]


def test_an_uploaded_log_shows_its_unpaired_execution():
    post("operator", "/admin/upload/", kind="trades", file=SimpleUploadedFile("copy.log", execution(1, "B1")))
    post("operator", f"/admin/bonnefin/upload/{Upload.objects.get().pk}/load/")
    assert "copy.log:1" in signed_in("auditor").get("/admin/matching/unpairedexecution/").text
    post(
        "operator",
        f"/admin/matching/unpairedexecution/{unpaired_executions().get().pk}/set_aside/",
        reason="test",
    )
    assert not unpaired_executions()


def test_a_broker_downloads_only_its_own_instructions():
    trade()

    def names(name, path):
        response = signed_in(name).post(path, {"message": "sese.023", "broker": ""})
        return [each[-8:] for each in zipfile.ZipFile(io.BytesIO(response.getvalue())).namelist()]

    assert [names(name, "/portal/iso20022/") for name in ("B1", "B3")] == [["R-T1.xml"], []]
    assert names("auditor", "/admin/iso20022/") == ["D-T1.xml", "R-T1.xml"]
    assert "name the broker" in post("auditor", "/admin/iso20022/", message="semt.018").text
