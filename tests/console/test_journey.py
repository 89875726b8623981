"""The manual's worked example, done in Chromium by an operator who touches nothing but the console."""

# ruff: noqa: F811
import openpyxl

from tests.browser import browser, page, sign_in  # noqa: F401
from tests.console.conftest import PASSWORD, staff
from tests.story import SHARE, open_market, report

TRADES = f"trade_id,trade_date,isin,buyer,seller,quantity,price\nT1,2026-02-02,{SHARE},B02,{{}},1000,12.500\n"


def press(page, name):
    with page.expect_navigation():
        page.locator("#content").get_by_text(name, exact=True).first.click()


def menu(page, name):
    with page.expect_navigation():
        page.locator(".menu").get_by_role("link", name=name, exact=True).click()


def send(page, text, kind=None):
    if kind:
        menu(page, "Upload a file")
        page.select_option("[name=kind]", kind)
    page.set_input_files("[name=file]", {"name": "day.csv", "mimeType": "text/csv", "buffer": text.encode()})
    press(page, "Check the file")


def close(page, day):
    menu(page, "Tonight's preview")
    press(page, f"Close {day}")
    page.get_by_text(f"The books are closed through {day}").wait_for()


def test_from_upload_to_rescission(page):
    open_market()
    sign_in(page, staff("operator").username, PASSWORD)

    send(page, TRADES.format("B99"), "trades")
    assert "Unknown broker" in page.inner_text("#errors")
    with page.expect_download() as download:
        page.get_by_text("Download the errors").click()
    with download.value.path().open("rb") as file:
        assert list(openpyxl.load_workbook(file).active.values)[1] == (2, "seller", "B99", "unknown broker")
    send(page, TRADES.format("B01"), "trades")
    assert page.inner_text("#added") == "1"
    press(page, "Load the file")
    close(page, "2026-02-02")
    close(page, "2026-02-03")

    menu(page, "Tonight's preview")
    assert page.get_by_role("button", name="Close 2026-02-04").is_disabled()
    menu(page, "Today")
    press(page, "Upload the report")
    send(page, "date,trade_id,status\n2026-02-04,T1,securities_fail\n")
    press(page, "Load the file")
    menu(page, "Tonight's preview")
    assert "Formal notice" in page.inner_text("#steps")
    assert "100.000" in page.inner_text("#charges")
    close(page, "2026-02-04")
    close(page, "2026-02-05")

    page.fill(".search input", "S-000001")
    with page.expect_navigation():
        page.press(".search input", "Enter")
    case_url = page.url
    assert "Monday 9 February 2026 · to come\nBuy-in announced" in page.inner_text("#timeline")
    press(page, "Record a delivery")
    page.fill("[name=quantity]", "200")
    press(page, "Record a delivery")
    close(page, "2026-02-06")

    send(page, f"date,isin,price\n2026-02-09,{SHARE},12.870\n", "prices")
    press(page, "Load the file")
    close(page, "2026-02-09")

    menu(page, "Buy-in desk")
    press(page, "Enter an offer")
    assert page.input_value("[name=price]") == "15.450"
    page.fill("[name=time]", "09:02:01")
    page.select_option("[name=broker]", "B03")
    page.fill("[name=quantity]", "500")
    press(page, "Save")
    assert "Taken in full" in page.inner_text(".desk")
    close(page, "2026-02-10")

    page.goto(case_url)
    assert "Rescinded" in page.inner_text(".page-head")
    assert "12,500.000 × 300/1,000 × 60%" in page.inner_text("#charges")
    assert report("charges", "date kind amount") == [
        "2026-02-04 penalty 100.000",
        "2026-02-06 damages 2.081",
        "2026-02-10 buy_in_difference 1475.000",
        "2026-02-10 damages 15.604",
        "2026-02-10 indemnity 2250.000",
    ]

    with page.expect_navigation():
        page.click(".languages [value=ar]")
    assert page.get_attribute("html", "dir") == "rtl"
    assert "2\u00a0250,000" in page.inner_text("#charges")
