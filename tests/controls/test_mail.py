import email
import email.policy
import socket
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.core.management import CommandError
from django.db import connection, transaction
from django.urls import reverse
from django.utils import timezone

from bonnefin import tasks
from bonnefin.mail import sending
from bonnefin.mail.collecting import as_history, collect
from bonnefin.mail.sending import send_due
from clearing import letters
from clearing.completeness import declare_reports_complete
from clearing.models import Notice
from market.models import Books, Broker, Mail
from market.outbox import queue_mail
from tests.controls.conftest import client_of
from tests.story import close, day, run, worked_example


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Server:
    """Answers an address with its reply in `replies`, and otherwise takes the message."""

    def __init__(self):
        self.port, self.replies, self.received = free_port(), {}, []

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address not in self.replies:
            envelope.rcpt_tos.append(address)
        return self.replies.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.received.append((*envelope.rcpt_tos, message))
        return "250 OK"


@pytest.fixture
def server(settings):
    controllers = pytest.importorskip("aiosmtpd.controller")
    server = Server()
    controller = controllers.Controller(
        server, hostname="127.0.0.1", port=server.port, server_hostname="test"
    )
    controller.start()
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT = "127.0.0.1", server.port
    settings.OFFICIAL_ADDRESSES = {"regulator": "cmf@regulator.example", "depository": ""}
    yield server
    controller.stop()


def queue(key, to="a@broker.example"):
    return queue_mail(key=key, to=to, subject=key, body="Text.")


def make_due():
    Mail.objects.exclude(due_at=None).update(due_at=timezone.now())


def test_mail_is_queued_once_a_key_and_goes_with_its_transaction(db):
    first = queue_mail(key="k", to="a@broker.example", subject="One\r\nline", body="")
    assert (queue("k").pk, first.subject) == (first.pk, "One line")
    with transaction.atomic():
        queue("undone")
        transaction.set_rollback(True)
    assert Mail.objects.count() == 1


def test_a_close_mails_each_letter_and_the_regulators_list_once(
    market, server, settings, django_capture_on_commit_callbacks
):
    settings.MAIL_SECONDS = 120
    Broker.objects.filter(code="B01").update(language="ar")
    worked_example()
    declare_reports_complete(day("2026-02-04"))
    for _twice in range(2):
        with django_capture_on_commit_callbacks(execute=True):
            run("close_day", "2026-02-04")
    files = {part.get_filename(): (to, m, part) for to, m in server.received for part in m.iter_attachments()}
    assert sorted((name, to) for name, (to, _message, _part) in files.items()) == [
        ("N-0000001.pdf", "b01@broker.example"),
        ("N-0000002.pdf", "b02@broker.example"),
        ("N-0000003.pdf", "cmf@regulator.example"),
        *((f"fails-2026-02-0{n}.pdf", "cmf@regulator.example") for n in (2, 3, 4)),
    ]
    assert len(server.received) == Mail.objects.filter(status="sent").count() == Mail.objects.count()
    _to, message, part = files["N-0000001.pdf"]
    assert message["Subject"] == "N-0000001 إنذار"
    assert part.get_content() == letters.pdf_of(Notice.objects.get(number=1))


def test_a_server_that_is_down_fails_no_close_and_costs_one_attempt(
    market, server, settings, django_capture_on_commit_callbacks
):
    settings.EMAIL_PORT = free_port()
    worked_example()
    declare_reports_complete(day("2026-02-04"))
    with django_capture_on_commit_callbacks(execute=True):
        assert "2026-02-04 closed" in run("close_day", "2026-02-04")
    tried = Mail.objects.get(attempts__gt=0)
    assert (tried.status, "ConnectionRefusedError" in tried.error) == ("retrying", True)
    with pytest.raises(CommandError, match="will be tried again"):
        run("send_mail")


def test_waits_double_until_it_gives_up(db, server):
    server.replies["a@broker.example"] = "451 Later"
    mail, waits = queue("k"), []
    while mail.due_at:
        make_due()
        send_due()
        mail.refresh_from_db()
        waits.append(mail.due_at and round((mail.due_at - timezone.now()) / timedelta(minutes=1)))
    assert waits == [1, 2, 4, 8, 16, 32, 64, 128, 240, 240, 240, 240, 240, None]
    assert (mail.status, mail.error) == ("failed", "a@broker.example: 451 Later")


def test_a_refused_address_is_shown_and_holds_back_no_other(db, server):
    server.replies["gone@broker.example"] = "550 No such user"
    queue("two", "gone@broker.example, b@broker.example")
    queue("bad", "not an\naddress")
    queue("one")
    assert send_due() == 1
    assert [to for to, _message in server.received] == ["b@broker.example", "a@broker.example"]
    assert list(Mail.objects.order_by("id").values_list("status", flat=True)) == ["failed", "failed", "sent"]


def test_the_claim_of_a_dead_sender_lapses(db, server):
    queue("k")
    assert sending._claim()
    assert send_due() == 0
    make_due()
    assert (send_due(), len(server.received)) == (1, 1)


def test_a_missing_address_is_shown_and_the_letter_goes_once_there_is_one(people, server):
    Broker.objects.filter(code="B01").update(email="")
    worked_example()
    close("2026-02-04")
    collect()
    client, mail = client_of(people.operator), Mail.objects.get(key="notice:1")
    assert "No address" in client.get(reverse("admin:clearing_notice_changelist")).text
    assert "Messages not delivered yet" in client.get(reverse("admin:index")).text
    again = reverse("admin:market_mail_again", args=[mail.pk])
    assert "still no address" in client.post(again).text
    Broker.objects.filter(code="B01").update(email="new@broker.example")
    client.post(again)
    Mail.objects.exclude(pk=mail.pk).update(due_at=None)
    send_due()
    assert [to for to, _message in server.received] == ["new@broker.example"]


def test_history_is_not_mailed_and_what_follows_is(people, server):
    queue("before")
    with as_history():
        worked_example()
        close("2026-02-06")
        queue("within")
    tasks.collect_mail()
    assert [message["Subject"] for _to, message in server.received] == ["before"]
    assert "not mailed" in client_of(people.auditor).get(reverse("admin:clearing_notice_changelist")).text
    close("2026-02-09")
    collect()
    assert (
        Mail.objects.filter(key__startswith="notice:").count() == 5 + 3
    )  # every broker, then the case's three


def test_the_demo_writes_files_whatever_the_server(market, server, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path
    Books.objects.update(is_demo=True)
    queue("k")
    send_due()
    [path] = (tmp_path / "mail").iterdir()
    assert (path.suffix, email.message_from_bytes(path.read_bytes())["To"]) == (".eml", "a@broker.example")
    assert (server.received, Mail.objects.get().status) == ([], "written")


def test_a_sender_whose_choice_was_taken_meanwhile_does_not_send_it_again(db, server):
    for key in "ab":
        queue(key)
    overtaken = []

    def overtake(execute, sql, *arguments):
        if sql.startswith("UPDATE") and not overtaken:
            overtaken.append(True)
            send_due(most=1)
        return execute(sql, *arguments)

    with connection.execute_wrapper(overtake):
        assert send_due() == 1
    assert [message["Subject"] for _to, message in server.received] == ["a", "b"]


@pytest.mark.django_db(transaction=True)
def test_several_senders_share_the_outbox_and_send_nothing_twice(server):
    if connection.vendor != "postgresql":
        pytest.skip("the test database of SQLite is not shared between threads")
    for number in range(100):
        queue(str(number))

    def sender(_number):
        try:
            return send_due()
        finally:
            connection.close()

    with ThreadPoolExecutor(4) as pool:
        assert sum(pool.map(sender, range(4))) == 100
    assert sorted(int(message["Subject"]) for _to, message in server.received) == list(range(100))


def recipients(server):
    return [to.partition("@")[0] for to, _message in server.received]


def test_only_a_deferred_recipient_is_tried_again(db, server):
    server.replies["b@broker.example"] = "451 Later"
    mail = queue("k", "a@broker.example, b@broker.example, c@broker.example")
    for _attempt in range(2):
        make_due()
        send_due()
    mail.refresh_from_db()
    assert (recipients(server), mail.status, mail.error) == (
        ["a", "c"],
        "retrying",
        "b@broker.example: 451 Later",
    )
    server.replies.clear()
    make_due()
    send_due()
    mail.refresh_from_db()
    assert (recipients(server), mail.status, mail.error) == (["a", "c", "b"], "sent", "")

    sending.send_again([mail], None)
    send_due()
    assert recipients(server)[3:] == ["a", "b", "c"]


def test_a_refusal_for_good_is_still_shown_once_the_deferred_recipient_has_its_letter(db, server):
    server.replies |= {"gone@broker.example": "550 No such user", "b@broker.example": "451 Later"}
    mail = queue("k", "gone@broker.example, b@broker.example")
    send_due()
    server.replies.clear()
    make_due()
    send_due()
    mail.refresh_from_db()
    assert (recipients(server), mail.status) == (["b"], "failed")
    assert mail.error == "gone@broker.example: 550 No such user"


def test_a_connection_lost_halfway_does_not_repeat_the_first_recipients(db, server):
    server.replies["b@broker.example"] = "421 Closing"
    mail = queue("k", "a@broker.example, b@broker.example, c@broker.example")
    send_due()
    mail.refresh_from_db()
    assert "SMTPServerDisconnected" in mail.error
    server.replies.clear()
    make_due()
    assert (send_due(), recipients(server)) == (1, ["a", "b", "c"])
