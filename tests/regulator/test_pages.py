"""Staff read, send and revise a report."""

import pytest
from django.urls import reverse

from bonnefin.mail.sending import send_again, send_due
from bonnefin.models import RegulatorReport, Submission
from bonnefin.regulator.submitting import send
from bonnefin.verification.regulator_reports import faults
from market.models import AuditEntry, Mail
from tests.console.conftest import signed_in
from tests.regulator.story import february_closed, february_stored, late_fail, stored
from tests.story import run
from tests.tampering import lift_guards

REMINDER = "Reports not yet sent to the CMF: February 2026."


def url(name, *args):
    return reverse(f"admin:bonnefin_regulatorreport_{name}", args=args)


def home(client):
    return client.get(reverse("admin:index")).text


@pytest.fixture
def report(market):
    report = february_stored()
    run("start", "identity", "--regulator-email", "cmf@regulator.example")
    return report


@pytest.fixture
def supervisor(report):
    return signed_in("supervisor")


def test_it_is_mailed_once_however_often_the_button_is_clicked(report, supervisor, mailoutbox):
    assert REMINDER in home(supervisor)
    answers = [
        supervisor.post(url("send", report.pk), {"language": "en"}, follow=True) for _click in range(2)
    ]
    assert "is in the outbox" in answers[0].text and "not sent twice" in answers[1].text
    send_due()
    (message,) = [each for each in mailoutbox if "2026-02-R1" in each.subject]
    assert message.to == ["cmf@regulator.example"]
    assert message.subject == "2026-02-R1 Monthly report on settlement: February 2026"
    assert [(name, content[:2]) for name, content, _type in message.attachments] == [
        ("settlement-2026-02-R1-en.pdf", b"%P"),
        ("settlement-2026-02-R1-en.xlsx", b"PK"),
    ]
    entry = AuditEntry.objects.get(action="send_regulator_report")
    assert (entry.user.username, entry.after) == (
        "supervisor",
        {"to": "cmf@regulator.example", "language": "en"},
    )
    assert REMINDER not in home(supervisor)

    late_fail()
    run("start", "identity", "--address", "Another street")
    downloads = [
        supervisor.get(url("file", report.pk, "en", format)).getvalue() for format in ("pdf", "xlsx")
    ]
    assert downloads == [content for _name, content, _type in message.attachments]


def test_a_late_fail_shows_as_a_difference_and_leads_to_one_revision(report, supervisor):
    assert "still give these figures" in supervisor.get(url("change", report.pk)).text
    assert "nothing to revise" in supervisor.post(url("revise", report.pk), {"reason": "None"}).text
    late_fail()
    page = supervisor.get(url("change", report.pk))
    shown = {(d.layout.key, d.column.key): (d.before, d.after) for d in page.context["differences"]}
    assert shown["summary", "value_failed"] == ("12,500.000", "25,000.000")
    assert shown["summary", "rate_by_value"] == ("25.00%", "50.00%")
    assert ("summary", "value_due") not in shown
    assert "although" in supervisor.post(url("send", report.pk), {"language": "fr"}).context["form"].errors
    supervisor.post(url("send", report.pk), {"language": "fr", "although": "on"})
    assert REMINDER not in home(supervisor)

    clicks = [
        supervisor.post(url("revise", report.pk), {"reason": "T2 was reported late."}) for _ in range(2)
    ]
    assert "replaced by 2026-02-R2" in clicks[1].text
    assert stored() == ["2026-02-R1", "2026-02-R2"]
    assert REMINDER in home(supervisor) and "Sent, then revised" in supervisor.get(url("changelist")).text
    assert "replaced by" in supervisor.post(url("send", report.pk), {"language": "ar", "although": "on"}).text
    assert Submission.objects.count() == 1 and list(faults()) == []


def test_one_handed_over_otherwise_ends_the_reminder_and_can_still_be_mailed(report, supervisor):
    for _click in range(2):
        page = supervisor.post(url("aside", report.pk), {"reason": "<b>By hand</b>"}, follow=True)
    assert "&lt;b&gt;By hand" in page.text
    assert REMINDER not in home(supervisor) and not Mail.objects.filter(key__startswith="regulator-report")
    assert send(report, "fr", None)


def test_with_no_address_nothing_is_recorded_as_sent(market):
    report = february_stored()
    assert "no mail address" in signed_in("supervisor").post(url("send", report.pk), {"language": "fr"}).text
    assert not Submission.objects.exists()


def test_sent_again_it_goes_to_the_regulators_present_address(report):
    send(report, "fr", None)
    mail = Mail.objects.filter(key__startswith="regulator-report")
    mail.update(to="mistyped@regulator.example", status=Mail.Status.FAILED)
    send_again(mail, None)
    assert mail.get().to == "cmf@regulator.example"


@pytest.mark.parametrize(("role", "stores", "sends"), [("operator", 200, 403), ("auditor", 403, 403)])
def test_everyone_reads_operators_store_and_only_supervisors_send(report, role, stores, sends):
    client = signed_in(role)
    assert client.get(url("change", report.pk)).status_code == 200
    assert client.get(url("file", report.pk, "de", "pdf")).status_code == 404
    assert [client.get(url("add")).status_code, client.post(url("revise", report.pk)).status_code] == [
        stores
    ] * 2
    assert [client.post(url(name, report.pk)).status_code for name in ("send", "aside")] == [sends] * 2


def test_staff_store_what_the_job_has_not(market):
    february_closed()
    client = signed_in("operator")
    assert "March 2026" not in client.get(url("add")).text
    for _click in range(2):
        assert client.post(url("add"), {"period": "2026-02-01/2026-02-28"}).status_code == 302
    assert RegulatorReport.objects.get().stored_by.username == "operator"


def test_verify_names_changed_figures_a_gap_and_a_lost_message(report):
    send(report, "fr", None)
    lift_guards()
    report.tables["summary"]["rows"][0][1]["value_failed"] = "12499.999"
    report.revision = 2
    report.save()
    Mail.objects.all().delete()
    assert [fault.rpartition("): ")[2] for fault in faults()] == [
        "revision is 2, but the facts give 1",
        "its figures are not those that the audit log recorded",
        "its message is not in the outbox",
    ]


def test_verify_adds_the_tables_up(report, monkeypatch):
    monkeypatch.setattr("bonnefin.verification.regulator_reports.digest_of", lambda row: digest)
    digest = AuditEntry.objects.get(action="store_regulator_report").after["digest"]
    lift_guards()
    report.tables["by_venue"]["rows"][0][1]["trades_due"] = 4
    report.save()
    assert [fault.rpartition("): ")[2] for fault in faults()] == [
        "by_venue.trades_due adds up to 4, but its total is 3"
    ]
