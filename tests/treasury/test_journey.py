"""In Chromium: from a penalty's notice, through the bank, to an indemnity that is paid out."""

# ruff: noqa: F811
import re
from xml.etree import ElementTree

from django.urls import reverse

from tests.browser import browser, page  # noqa: F401
from tests.console.conftest import staff
from tests.console.test_journey import menu, press
from tests.portal.helpers import user_of
from tests.story import SHARE, close, load, open_market, report
from tests.treasury.bank_files import camt, mt940
from tests.treasury.banking import line
from tests.treasury.money_story import books_are_sound
from tests.treasury.paying import IBANS, open_accounts
from treasury.iban import spaced

ACCOUNT = IBANS["EXCHANGE"]
UPLOAD = "/admin/upload/?kind=bank_statements"
REFERENCE = re.compile(r"RF\d\d(?:[ \xa0]?[A-Z0-9]){8,}")


def become(page, client, user, path):
    """Signing in has journeys of its own."""
    client.cookies.clear()
    client.force_login(user)
    page.context.clear_cookies()
    cookies = [{"name": name, "value": each.value} for name, each in client.cookies.items()]
    page.context.add_cookies([cookie | {"domain": "localhost", "path": "/"} for cookie in cookies])
    page.goto(path)


def upload(page, statement):
    page.set_input_files("[name=file]", {"name": "bank.txt", "mimeType": "text/plain", "buffer": statement})
    press(page, "Check the file")
    press(page, "Load the file")


def test_from_a_penalty_notice_to_an_indemnity_that_the_bank_has_paid(page, client):
    open_market()
    open_accounts("EXCHANGE", "B02")
    operator, supervisor, seller = staff("operator"), staff("supervisor"), user_of("B01")
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    load("settlements", "2026-02-04,T1,securities_fail")
    close("2026-02-04")

    become(page, client, seller, "/portal/notices/")
    with page.expect_navigation():
        page.locator("tbody a").first.click()
    notice = page.inner_text("main")
    assert "100.000" in notice
    penalty = REFERENCE.search(notice)[0]

    # The bank gives the reference back in lower case.
    become(page, client, operator, UPLOAD)
    upload(page, mt940(ACCOUNT, 0, [line(5, "100.000", f"vir {penalty.lower()}")]))
    close("2026-02-10")

    # The trade is rescinded: 60% of 12,500 is due to the buyer.
    become(page, client, seller, "/portal/payments/")
    indemnity = REFERENCE.search(page.locator("tr", has_text="7,500.000").first.inner_text())[0]
    become(page, client, operator, UPLOAD)
    upload(page, camt(ACCOUNT, 100, [line(11, "7500.000", indemnity)], number=2))
    close("2026-02-11")
    assert report("charges", "kind status") == ["penalty paid", "indemnity paid"]

    menu(page, "Today")
    assert "Payment orders to prepare: 1." in page.inner_text("#content")
    press(page, "Payment orders")
    assert "7,500.000" in page.inner_text("#exchange tfoot")
    press(page, "Prepare a batch")
    proposal = page.url
    assert page.get_by_role("button", name="Approve").count() == 0
    become(page, client, supervisor, proposal)
    press(page, "Approve")

    become(page, client, operator, "/admin/payment-orders/")
    press(page, "B-000001")
    press(page, "Send the batch")
    with page.expect_download() as download:
        page.get_by_role("button", name="File for the bank").click()
    (transfer,) = ElementTree.parse(download.value.path()).iterfind(".//{*}CdtTrfTxInf")
    amount, order = transfer.findtext(".//{*}InstdAmt"), transfer.findtext(".//{*}EndToEndId")
    assert (amount, transfer.findtext(".//{*}IBAN")) == ("7500.000", IBANS["B02"])
    assert report("payment_orders", "payee status") == ["B02 sent"]

    page.goto(UPLOAD)
    upload(page, camt(ACCOUNT, 7600, [line(12, f"-{amount}", end_to_end=order)], number=3))
    assert report("payment_orders", "payee status") == ["B02 executed"]
    close("2026-02-12")
    page.goto(reverse("admin:reconciliation"))
    shown = page.inner_text("#content")
    # The exchange keeps the penalty alone, and nothing is left to explain.
    assert "Cash in the books\t100.000" in shown
    assert f"Balance at the bank {spaced(ACCOUNT)}\t100.000\nDifference\t0.000" in shown
    books_are_sound()
