"""A broker's whole day, in French, on a telephone."""

import re
from decimal import Decimal

import pytest

from clearing.models import Offer
from tests.browser import browser, page, sign_in  # noqa: F401
from tests.portal.helpers import Table, broker, user_of
from tests.story import OTHER_SHARE, SHARE, close, load, open_market
from tests.treasury.paying import open_accounts
from treasury.models import accounts_in_force

expect = pytest.importorskip("playwright.sync_api").expect

PASSWORD = "a long enough password"
# A tick box is pressed by its label.
TOO_SMALL = """[...document.querySelectorAll('a, button, select, input:not([type=hidden])')]
    .map(each => each.type === 'checkbox' ? each.labels[0] : each)
    .filter(each => each.offsetParent && each.getBoundingClientRect().height < 43.5)
    .map(each => each.outerHTML)"""


def tuesday_morning():
    """B01 owes 800 shares, which are bought in today. So are 300 that B04 owes, and that B01 may offer."""
    open_market()
    open_accounts()
    load(
        "trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500", f"T2,2026-02-02,{OTHER_SHARE},B03,B04,300,10"
    )
    load(
        "settlements",
        "2026-02-04,T1,securities_fail",
        "2026-02-04,T2,securities_fail",
        "2026-02-06,T1,settled,200",
    )
    load("prices", f"2026-02-09,{SHARE},12.870")
    close("2026-02-09")
    user = user_of("B01")
    user.set_password(PASSWORD)
    user.save()


def test_a_broker_works_a_whole_day_in_french(page):  # noqa: F811
    def follow(name, within="body"):
        with page.expect_navigation():
            page.locator(within).get_by_role("link", name=name).first.click()
        assert page.evaluate("document.documentElement.scrollWidth") <= 390, page.url
        assert page.evaluate(TOO_SMALL) == [], page.url

    tuesday_morning()
    page.set_viewport_size({"width": 390, "height": 800})
    sign_in(page, "b01", PASSWORD, "/")
    page.get_by_role("button", name="Français").click()

    deliver, pay = page.locator(".to-do > li").nth(0), page.locator(".to-do > li").nth(1)
    expect(deliver).to_contain_text("Livrez 800 Palmeraie")
    expect(deliver).to_contain_text("6 000,000 TND")  # 60% of 10,000
    follow("Livrez 800")
    expect(page.locator("h1")).to_contain_text("S-000001")
    follow(re.compile(r"\d{6}"), ".timeline")
    with page.expect_download() as notice:
        page.get_by_role("link", name="PDF").click()
    assert notice.value.path().read_bytes().startswith(b"%PDF-")

    follow("Aujourd’hui", ".tabs")
    expect(pay).to_contain_text("Payez 102,081 TND")
    shown = "".join(pay.inner_text().split())
    assert (
        accounts_in_force()["EXCHANGE"].iban in shown and broker("B01").payment_reference("charges") in shown
    )
    load("payments", "2026-02-10,VIR-1,B01,charges,102.081")
    follow("Aujourd’hui", ".tabs")
    expect(page.get_by_text("Payez 102,081")).to_have_count(0)
    follow("Votre paiement : 102,081 TND")
    expect(page.locator("#to-pay .badge.ok")).to_have_text(["Reçu", "Reçu"])

    page.locator(".tabs a[href$='/fails/']").click()
    follow("Rachats", ".inside")
    follow(re.compile("offre"), "main table")
    page.get_by_label("Quantité").fill("1 000 000 000")
    page.locator("form.form button").click()
    expect(page.get_by_role("alert")).to_contain_text("12 000 000 000,000 TND")  # at 10 + 20%
    assert not Offer.objects.exists()
    page.get_by_role("button", name="Oui, offrir").click()
    page.wait_for_url("**/buy-ins/")
    assert list(Offer.objects.values_list("quantity", "price")) == [(10**9, Decimal(12))]

    close("2026-02-10")
    follow("Documents", ".tabs")
    follow("Relevés", ".inside")
    with page.expect_download() as statement:
        page.locator("a[href*='kind=settlement'][href*='first=2026-02-10'][href$='format=csv']").first.click()
    assert Table(statement.value.path().read_bytes()).total("buy_in_sales", "quantity") == 300
