from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from decimal import Decimal
from io import BytesIO
from threading import Barrier, BrokenBarrierError

import pytest
from django.core.exceptions import PermissionDenied
from django.db import connection, transaction
from django.urls import reverse
from django.utils import translation
from lxml import etree
from pypdf import PdfReader

from bonnefin import verification
from bonnefin.approvals import decisions
from clearing.corrections import waive_charge
from clearing.models import Charge
from documents.problems import Refused
from market.audit import audit
from market.models import AuditEntry, Broker, Proposal
from tests.browser import browser, page, sign_in  # noqa: F401
from tests.console.conftest import PASSWORD
from tests.controls.conftest import client_of, people  # noqa: F401
from tests.controls.test_four_eyes import opened, send, through_the_pages
from tests.messages.samples import validate
from tests.story import close
from tests.treasury.paying import (
    IBANS,
    NEW_IBAN,
    agreed,
    approved,
    exchange_owes,
    fund_owes,
    last_proposal,
    open_accounts,
    order_to,
    orders,
    prepared,
)
from treasury import batch_files, batches
from treasury.batches import prepare_batch, send_batch
from treasury.iban import spaced
from treasury.models import Batch, PaymentOrder, accounts_in_force


@pytest.fixture
def owing(people):  # noqa: F811
    exchange_owes()
    return people


@pytest.fixture
def staff(owing):
    open_accounts()
    return owing


def both(status):
    return [f"B02 7500.000 {status}", f"B03 3000.000 {status}"]


def in_file(batch, path):
    found = etree.fromstring(batch_files.pain_file(batch)).iterfind(".//{*}" + path.replace("/", "/{*}"))
    return [element.text for element in found]


def pdf_text(content):
    return " ".join(sheet.extract_text() for sheet in PdfReader(BytesIO(content)).pages)


def shown(user, name, *args):
    return client_of(user).get(reverse(f"admin:{name}", args=args)).text


def tick(user, *codes, **fields):
    numbers = [order_to(code).number for code in codes]
    data = {"house": "EXCHANGE", "order": numbers, **fields}
    return client_of(user).post(reverse("admin:payment_orders"), data)


def correct_indemnity(staff, code, amount):
    charge = Charge.objects.get(kind="indemnity", payee__code=code, reverses=None, reversal=None)
    return agreed(staff, "correct_charge", charge, charge=charge.number, amount=amount)


def test_the_page_lists_causes_and_says_who_waits_for_an_account(owing):
    open_accounts("EXCHANGE", "FUND", "B02")
    text = shown(owing.operator, "payment_orders")
    charge = Charge.objects.get(kind="indemnity", payee__code="B02")
    assert reverse("admin:clearing_charge_change", args=[charge.pk]) in text
    assert reverse("admin:clearing_case_change", args=[charge.case_id]) in text
    assert text.count("Waiting for an account") == 1 and "holder=B03" in text
    assert text.count(" checked>") == 1
    assert "No bank account is recorded for: B03" in tick(owing.operator, "B02", "B03").text
    assert not Batch.objects.exists() and orders() == both("proposed")
    assert 'name="order"' not in shown(owing.auditor, "payment_orders")
    assert tick(owing.auditor, "B02").status_code == 403


def test_the_last_nights_orders_come_first(staff):
    send(staff.operator, "treasury_paymentorder_cancel", order_to("B03").pk)
    assert orders()[1] == "B03 3000.000 cancelled"
    close("2026-02-12")
    assert orders()[2:] == ["B03 3000.000 proposed"]
    text = shown(staff.operator, "payment_orders")
    assert text.index("Broker 3") < text.index("Last close") < text.index("Broker 2")


@pytest.mark.parametrize(
    "data", [{"order": []}, {"order": ["x", "9" * 30]}, {"house": "FUND"}, {"house": "?"}]
)
def test_a_batch_needs_orders_of_its_own_house(staff, data):
    assert "Choose one or more orders" in tick(staff.operator, "B02", **data).text
    assert not Batch.objects.exists()


def test_a_batch_is_prepared_approved_sent_and_downloaded(staff):
    tick(staff.operator, "B02", "B03")
    batch = Batch.objects.get()
    assert "no longer waiting" in tick(staff.operator, "B02").text
    for name in ("send", "download"):
        assert send(staff.operator, f"treasury_batch_{name}", batch.pk, format="xml").status_code == 302
    assert orders() == both("proposed")
    text = shown(staff.supervisor, "market_proposal_change", last_proposal().pk)
    assert spaced(IBANS["B02"]) in text and "10,500.000" in text and "Nothing has yet been paid" in text
    opened(staff.supervisor, last_proposal())("approve")
    assert orders() == both("approved")
    assert send(staff.operator, "treasury_batch_download", batch.pk, format="xml").status_code == 302
    assert send(staff.auditor, "treasury_batch_send", batch.pk).status_code == 403
    assert (
        client_of(staff.operator).get(reverse("admin:treasury_batch_send", args=[batch.pk])).status_code
        == 405
    )
    send(staff.operator, "treasury_batch_send", batch.pk)
    assert orders() == both("sent")

    batch.refresh_from_db()
    assert in_file(batch, "IBAN") == [IBANS[holder] for holder in ("EXCHANGE", "B02", "B03")]
    assert in_file(batch, "InstdAmt") == ["7500.000", "3000.000"]
    assert in_file(batch, "EndToEndId") == [order_to(code).payment_reference for code in ("B02", "B03")]
    assert not list(verification.faults())
    validate(
        send(staff.operator, "treasury_batch_download", batch.pk, format="xml").content, "pain.001.001.09"
    )


def test_later_downloads_are_copies_of_what_was_sent_whatever_has_changed(staff):
    with translation.override("en"):
        batch = send_batch(approved(staff), staff.operator)
    first = {format: batch_files.download(batch, format, staff.operator) for format in ("xml", "pdf")}
    original = batch_files.letter_file(batch)
    Broker.objects.filter(code="B02").update(name="Renamed")
    old = accounts_in_force()["B02"]
    agreed(staff, "change_bank_account", old, account=old.pk, iban=NEW_IBAN, bank="")
    correct_indemnity(staff, "B02", "7000")
    with translation.override("ar"):
        xml, pdf = (batch_files.download(batch, format, staff.supervisor) for format in ("xml", "pdf"))
        assert batch_files.letter_file(Batch.objects.get()) == original == first["pdf"].content
    assert xml.content == first["xml"].content
    assert (first["xml"].name, xml.name) == (
        "EXCHANGE-B-000001-20260212.xml",
        "EXCHANGE-B-000001-20260212-COPY.xml",
    )
    assert "COPY" in pdf_text(pdf.content) and "COPY" not in pdf_text(original)
    assert all(part in pdf_text(pdf.content) for part in ("Broker 2", IBANS["B02"], "10,500.000"))
    logged = AuditEntry.objects.filter(action__in=("download_batch", "copy_batch")).order_by("id")
    assert [entry.action for entry in logged] == ["download_batch"] * 2 + ["copy_batch"] * 2
    assert not list(verification.faults())


def test_nothing_leaves_on_one_persons_word(staff):
    proposal = prepared(staff.admin)
    with pytest.raises(Refused, match="a different person"):
        decisions.approve(proposal, staff.admin)
    for user in (staff.operator, staff.fund):
        with pytest.raises(PermissionDenied):
            decisions.approve(proposal, user)
    audit(staff.admin, "set_password", staff.supervisor)
    with pytest.raises(Refused, match="do not count as two"):
        decisions.approve(proposal, staff.supervisor)
    Batch.objects.update(approved_by=staff.supervisor)
    PaymentOrder.objects.update(status="approved")
    with pytest.raises(Refused, match="has not been approved"):
        send_batch(Batch.objects.get(), staff.admin)


def test_the_funds_administrator_approves_the_funds_batch(people):  # noqa: F811
    fund_owes()
    open_accounts(actor=people.operator)
    proposal = prepared(people.operator, "FUND")
    assert "also entered the account of B02, B03" in shown(people.fund, "market_proposal_change", proposal.pk)
    decisions.approve(proposal, people.fund)
    batch = send_batch(Batch.objects.get(), people.fund)
    assert in_file(batch, "DbtrAcct/Id/IBAN") == [IBANS["FUND"]] and orders() == both("sent")


def test_a_correction_after_the_approval_shrinks_what_is_sent(staff):
    batch = approved(staff)
    correct_indemnity(staff, "B02", "7000")
    send(staff.operator, "treasury_paymentorder_cancel", order_to("B03").pk)
    assert in_file(send_batch(batch, staff.operator), "InstdAmt") == ["7000.000"]
    assert not list(verification.faults())


def test_sending_takes_in_a_correction_that_no_order_yet_knows_of(staff):
    batch = approved(staff)
    waive_charge(Charge.objects.get(kind="indemnity", payee__code="B02"), "Agreed.", None)
    assert orders() == both("approved")
    assert in_file(send_batch(batch, staff.operator), "InstdAmt") == ["3000.000"]


@pytest.mark.parametrize("altered", ["amount", "account"])
def test_no_more_and_nowhere_else_than_was_approved(staff, altered):
    batch = approved(staff)
    value = {"amount": Decimal("7500.001"), "account": accounts_in_force()["B03"]}[altered]
    PaymentOrder.objects.filter(payee__code="B02").update(**{altered: value})
    with pytest.raises(Refused, match="has changed"):
        send_batch(batch, staff.operator)


@pytest.mark.parametrize("way", ["reject", "withdraw", "drop pending", "drop approved", "B02", "EXCHANGE"])
def test_a_batch_given_up_frees_its_orders_and_can_never_be_sent(staff, way):
    proposal, batch = prepared(staff.operator), Batch.objects.get()
    if way == "reject":
        decisions.reject(proposal, staff.supervisor, "No.")
    elif way == "withdraw":
        decisions.withdraw(proposal, staff.operator)
    elif way != "drop pending":
        decisions.approve(proposal, staff.supervisor)
    if way.startswith("drop"):
        send(staff.operator, "treasury_batch_drop", batch.pk)
    elif old := accounts_in_force().get(way):
        agreed(staff, "change_bank_account", old, account=old.pk, iban=NEW_IBAN, bank="")
    assert orders() == both("proposed") and not Proposal.objects.filter(status="pending").exists()
    with pytest.raises(Refused, match="dropped"):
        send_batch(batch, staff.operator)
    assert (NEW_IBAN in in_file(send_batch(approved(staff), staff.operator), "IBAN")) == (way in IBANS)
    assert not list(verification.faults())


def test_a_crash_while_sending_leaves_it_unsent_and_a_sent_batch_stays_sent(staff, monkeypatch):
    batch = approved(staff)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(batches, "audit", lambda *given, **named: 1 / 0)
        send_batch(batch, staff.operator)
    assert orders() == both("approved") and not Batch.objects.get().facts
    send_batch(batch, staff.operator)
    with pytest.raises(Refused, match="already been sent"):
        send_batch(batch, staff.operator)
    assert "already been sent" in send(staff.operator, "treasury_batch_drop", batch.pk).text
    assert "whose status is" in send(staff.operator, "treasury_paymentorder_cancel", order_to("B02").pk).text
    with pytest.raises(Refused, match="no longer waiting"):
        prepare_batch("EXCHANGE", [order_to("B02").number], "", staff.operator)


def at_once(act, *users):
    """How many of them were not refused."""
    if connection.vendor != "postgresql":
        pytest.skip("the test database of SQLite is not shared between threads")
    start = Barrier(len(users))

    def attempt(user):
        start.wait()
        try:
            return bool(act(user))
        except Refused:
            return False
        finally:
            connection.close()

    with ThreadPoolExecutor(len(users)) as pool:
        return sum(pool.map(attempt, users))


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize(("locked", "times"), [(False, 2), (True, 1)])
def test_two_people_pressing_send_at_once_send_it_once_thanks_to_the_lock(staff, monkeypatch, locked, times):
    batch, both_checked = approved(staff), Barrier(2)

    def linger(orders):
        with suppress(BrokenBarrierError):
            both_checked.wait(timeout=0.5 if locked else 60)

    monkeypatch.setattr(batches, "require_not_said_to_be_paid", linger)
    if not locked:
        monkeypatch.setattr(batches, "books_locked", transaction.atomic)
        monkeypatch.setattr(batches, "order_payouts", lambda day: None)
    assert at_once(lambda user: send_batch(batch, user), staff.operator, staff.supervisor) == times
    assert AuditEntry.objects.filter(action="send_batch").count() == times


@pytest.mark.django_db(transaction=True)
def test_two_people_preparing_at_once_make_one_batch(staff):
    numbers = [order_to("B02").number]
    assert at_once(lambda user: prepare_batch("EXCHANGE", numbers, "", user), staff.operator, staff.fund) == 1
    assert Batch.objects.count() == 1


def test_orders_paid_outside_take_four_eyes_and_no_account(owing):
    assert "Say when and how" in tick(owing.operator, "B02", "B03", do="outside").text
    tick(owing.operator, "B02", "B03", do="outside", reason="Cheques 41 and 42.")
    assert orders() == both("proposed")
    opened(owing.supervisor, last_proposal())("approve")
    assert orders() == both("executed")
    assert set(PaymentOrder.objects.values_list("proof", flat=True)) == {"outside"}
    through_the_pages(owing, "treasury_paymentorder_unexecuted", order_to("B03").pk)
    assert orders() == ["B02 7500.000 executed", "B03 3000.000 proposed"]
    assert not list(verification.faults())


def test_an_order_said_to_be_paid_is_neither_sent_nor_ordered_again(staff):
    batch, order = approved(staff), order_to("B02")
    send(staff.operator, "treasury_paymentorder_executed", order.pk)
    with pytest.raises(Refused, match="has been paid"):
        send_batch(batch, staff.operator)
    assert "has been paid" in send(staff.operator, "treasury_paymentorder_cancel", order.pk).text
    decisions.approve(last_proposal(), staff.supervisor)
    assert in_file(send_batch(batch, staff.operator), "InstdAmt") == ["3000.000"]
    through_the_pages(staff, "treasury_batch_executed", batch.pk)
    assert orders() == both("executed") and not list(verification.faults())


def test_an_order_that_shrank_is_not_marked_paid_for_the_old_amount(staff):
    send(staff.operator, "treasury_paymentorder_executed", order_to("B02").pk)
    proposal = last_proposal()
    correct_indemnity(staff, "B02", "7000")
    with pytest.raises(Refused, match="has changed"):
        decisions.approve(proposal, staff.supervisor)


def test_a_return_takes_four_eyes_and_the_money_goes_again_in_a_new_order(staff):
    send_batch(approved(staff), staff.operator)
    send(staff.operator, "treasury_paymentorder_returned", order_to("B02").pk)
    assert orders() == both("sent")
    opened(staff.supervisor, last_proposal())("approve")
    close("2026-02-12")
    again = send_batch(approved(staff), staff.operator)
    assert orders() == ["B02 7500.000 returned", "B03 3000.000 sent", "B02 7500.000 sent"]
    assert in_file(again, "EndToEndId") == [order_to("B02").payment_reference]
    assert not list(verification.faults())


def test_a_return_is_refused_if_the_order_was_found_paid_meanwhile(staff):
    send_batch(approved(staff), staff.operator)
    send(staff.operator, "treasury_paymentorder_returned", order_to("B02").pk)
    proposal = last_proposal()
    through_the_pages(staff, "treasury_paymentorder_executed", order_to("B02").pk)
    with pytest.raises(Refused, match="has changed"):
        decisions.approve(proposal, staff.supervisor)


def alter_file(batch, **changes):
    batch.facts["transfers"][0].update(changes)
    batch.save()


@pytest.mark.parametrize(
    ("tamper", "found"),
    [
        (lambda batch: Batch.objects.update(approved_by=batch.prepared_by), "approval of a second person"),
        (lambda batch: alter_file(batch, amount="7499.000"), "does not agree with its orders"),
        (lambda batch: alter_file(batch, amount="7501.000"), "more than was approved"),
        (lambda batch: alter_file(batch, payee={"iban": NEW_IBAN}), "to another account"),
        (lambda batch: alter_file(batch, order=order_to("B03").number), "more than once"),
        (lambda batch: PaymentOrder.objects.update(batch=None), "does not agree with its batch"),
        (lambda batch: PaymentOrder.objects.update(status="proposed"), "does not agree with its batch"),
    ],
)
def test_verify_finds_a_batch_that_was_tampered_with(staff, tamper, found):
    tamper(send_batch(approved(staff), staff.operator))
    assert any(found in fault for fault in verification.batches.batches())


@pytest.mark.django_db(transaction=True)
def test_in_a_browser_one_prepares_and_sends_what_another_approved(staff, page):  # noqa: F811
    sign_in(page, "operator", PASSWORD, reverse("admin:payment_orders"))
    page.get_by_label(order_to("B03").reference).uncheck()
    page.get_by_role("button", name="Prepare a batch").click()
    page.get_by_text("A different person must decide.").wait_for()
    decisions.approve(last_proposal(), staff.supervisor)
    page.get_by_role("link", name="B-000001").first.click()
    page.get_by_role("button", name="Send the batch").click()
    with page.expect_download() as download:
        page.get_by_role("button", name="File for the bank").click()
    assert download.value.suggested_filename == "EXCHANGE-B-000001-20260212.xml"
    assert orders() == ["B02 7500.000 sent", "B03 3000.000 proposed"]
