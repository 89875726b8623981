from decimal import Decimal
from io import BytesIO

import pytest
from django.contrib.auth.models import User
from django.core.management import CommandError
from django.urls import reverse
from django.utils import timezone

from bonnefin import verification
from bonnefin.approvals import decisions
from bonnefin.mail.collecting import collect
from bonnefin.mail.sending import due, send_again, send_due
from bonnefin.start.checks import faults
from bonnefin.start.parallel import start_parallel_run
from documents.problems import Refused
from market.models import Broker, BrokerUser, Mail, ParallelRun
from market.outbox import queue_mail
from market.parallel import is_parallel
from tests.controls.conftest import client_of
from tests.start.story import ending, go_live, two_rescissions, url
from tests.story import SHARE, close, day, load, run
from tests.treasury.paying import agreed, approved, open_accounts, order_to, orders, prepared
from treasury.batches import prepare_batch, send_batch
from treasury.credits import refund_credit
from treasury.depository.downloads import MESSAGES, export

LEFT = ["B02 7500.000 executed", "B03 3000.000 executed"]


@pytest.fixture
def running(people):
    run("start", "identity", "--regulator-email", "cmf@regulator.example")
    run("start", "parallel")
    open_accounts()
    two_rescissions()
    return people


def test_no_mail_leaves_during_it_or_afterwards(running, mailoutbox):
    run("send_mail")
    assert mailoutbox == [] and set(Mail.objects.values_list("status", flat=True)) == {"held_back"}
    close("2026-02-13")  # Its mail has not even been collected when the run ends.
    go_live(running)
    run("send_mail")
    assert mailoutbox == []
    with pytest.raises(Refused, match="never sent"):
        send_again([Mail.objects.get(key="notice:1")], running.operator)
    close("2026-02-16")
    run("send_mail")
    left = Mail.objects.filter(status="sent").values_list("key", flat=True)
    assert "daily-list:2026-02-16" in left and all(key.endswith("2026-02-16") for key in left)


def test_no_sender_finds_a_message_queued_during_it(db, mailoutbox):
    start_parallel_run(None)
    queue_mail(key="day-open:2026-02-02", to="staff@exchange.example", subject="Late", body="")
    assert not due().exists() and send_due() == 0
    assert (mailoutbox, Mail.objects.get().status) == ([], "held_back")


def test_a_password_can_still_be_reset(db, client, mailoutbox):
    start_parallel_run(None)
    User.objects.create_user("clerk", "clerk@exchange.example", "only-for-this-test", is_staff=True)
    client.post(reverse("password_reset"), {"email": "clerk@exchange.example"})
    assert [message.to for message in mailoutbox] == [["clerk@exchange.example"]]


def test_its_orders_are_never_paid_and_later_ones_are(running):
    assert orders() == LEFT and order_to("B02").executed_on == day("2026-02-11")
    with pytest.raises(Refused, match="parallel run"):
        prepare_batch("EXCHANGE", [1], "", running.operator)
    go_live(running)
    with pytest.raises(Refused, match="no longer waiting"):
        prepare_batch("EXCHANGE", [1], "", running.operator)
    load("trades", f"T3,2026-02-12,{SHARE},B02,B01,100,10")
    load("settlements", "2026-02-16,T3,securities_fail")
    load("payments", "2026-02-17,MORE,B01,charges,700")
    close("2026-02-23")
    send_batch(approved(running), running.operator)
    assert orders() == [*LEFT, "B02 600.000 sent"]
    assert list(verification.faults()) == []


def test_it_cannot_end_on_an_order_that_neither_system_would_pay(running):
    load("payments", "2026-02-12,TOO-MUCH,B04,charges,70")
    close("2026-02-12")
    refund_credit(Broker.objects.get(code="B04"), Decimal(70), "Asked for", None)
    with pytest.raises(Refused, match="neither system would pay them: O-0000003"):
        ending(running)
    close("2026-02-13")
    go_live(running)
    assert ParallelRun.objects.get().last_day == order_to("B04").date == day("2026-02-13")


def test_two_people_can_take_up_an_order_that_the_old_system_did_not_pay(running):
    order = order_to("B03")
    with pytest.raises(Refused, match="parallel run"):
        agreed(running, "unexecute_order", order, order=order.number)
    go_live(running)
    agreed(running, "unexecute_order", order, order=order.number)
    assert orders() == [LEFT[0], "B03 3000.000 proposed"]


def test_what_was_waiting_when_it_starts_becomes_the_old_systems(people, mailoutbox):
    open_accounts()
    run("send_mail")  # Telling brokers of their accounts is no obstacle.
    two_rescissions()
    batch, sent = approved(people), len(mailoutbox)
    start_parallel_run(people.supervisor)
    go_live(people)
    run("send_mail")
    assert (orders(), len(mailoutbox)) == (LEFT, sent)
    with pytest.raises(Refused, match="dropped"):
        send_batch(batch, people.operator)


def test_it_cannot_start_once_a_letter_or_a_batch_has_left(people):
    open_accounts()
    two_rescissions()
    decisions.approve(prepared(people.operator), people.supervisor)
    send_batch(order_to("B02").batch, people.operator)
    collect()
    with pytest.raises(CommandError, match="Batches of orders already sent: 1"):
        run("start", "parallel")
    assert due().exists() and not is_parallel()
    send_due()
    with pytest.raises(CommandError, match="Messages already sent"):
        run("start", "parallel")


def test_the_depository_is_not_instructed_for_its_days(running):
    broker = Broker.objects.get(code="B01")
    for message in MESSAGES:
        with pytest.raises(Refused, match="parallel run"):
            export(message, broker, None, None, BytesIO())
    go_live(running)
    with pytest.raises(Refused, match="old system instructed"):
        export("sese.023", None, day("2026-02-11"), day("2026-02-12"), BytesIO())
    assert export("sese.023", None, None, None, BytesIO()).endswith("2026-02-12.zip")


def test_it_ends_once_by_a_second_person_on_the_facts_proposed(running):
    stale = ending(running)
    with pytest.raises(Refused, match="different person"):
        decisions.approve(stale, running.operator)
    page = client_of(running.supervisor).get(url("market_proposal_change", stale.pk)).text
    assert "have not been compared" in page and "10,500.000" in page and is_parallel()
    close("2026-02-12")
    with pytest.raises(Refused, match="closed since"):
        decisions.approve(stale, running.supervisor)
    go_live(running)
    assert ParallelRun.objects.get().last_day == day("2026-02-12")
    with pytest.raises(CommandError, match="only one"):
        run("start", "parallel")
    with pytest.raises(Refused, match="no parallel run"):
        ending(running)


def test_every_kind_of_page_says_so(running, client):
    user = User.objects.create_user("b01")
    BrokerUser.objects.create(user=user, broker=Broker.objects.get(code="B01"))
    staff = client_of(running.operator)
    pages = [(staff, url(name)) for name in ("index", "clearing_charge_changelist", "upload")]
    pages += [(client_of(user), "/portal/"), (client, "/bulletin/"), (client, reverse("login"))]

    def marked():
        return {'id="parallel-run"' in each.get(path, follow=True).text for each, path in pages}

    assert marked() == {True}
    go_live(running)
    assert marked() == {False}


def test_only_a_supervisor_starts_it(people):
    assert client_of(people.operator).post(url("begin_parallel_run")).status_code == 403
    client_of(people.supervisor).post(url("begin_parallel_run"))
    assert is_parallel()


def test_verify_notices_a_run_ended_in_the_database(db):
    start_parallel_run(None)
    assert list(faults()) == []
    ParallelRun.objects.update(ended_at=timezone.now())
    assert "audit log" in next(faults())
