"""An operator teaches the console an invented fixed-width report, and the next one loads by itself."""

# ruff: noqa: F811
from tests.browser import browser, page, sign_in  # noqa: F401
from tests.console.conftest import PASSWORD, staff
from tests.console.test_journey import menu, press, send
from tests.console.test_layouts import FAILS, FIXED, fails
from tests.story import SHARE, load, open_market


def test_from_an_unreadable_file_to_a_saved_layout(page):
    open_market()
    load("trades", *(f"T{n},2026-02-02,{SHARE},B02,B01,1000,12.500" for n in (1, 2, 3)))
    sign_in(page, staff("operator").username, PASSWORD)

    send(page, FIXED, "settlements")
    assert "Nothing was loaded" in page.inner_text("#content")
    press(page, "Map the columns")
    page.get_by_label("Fixed widths").fill("8 12 2 10")
    page.get_by_label("The file has no headings").check()
    press(page, "Try it on this file")
    for number, column in enumerate(("date", "trade_id", "status", "quantity"), 1):
        page.get_by_label(str(number), exact=True).select_option(column)
    press(page, "Try it on this file")
    page.get_by_label("DT", exact=True).select_option("securities_fail")
    page.get_by_label("DE", exact=True).select_option("cash_fail")
    page.get_by_label("Name of the layout").fill("Depository")
    press(page, "Save the layout")
    assert "securities_fail" in page.inner_text("#first-rows")
    press(page, "Load the file")
    assert fails() == FAILS

    send(page, "20260204T3          DT0000000070\n", "settlements")
    assert page.inner_text("#layout") == "Read with the layout “Depository”."
    press(page, "Load the file")
    assert fails()[2:] == [("T3", "securities_fail", 70)]

    menu(page, "Upload a file")
    press(page, "Saved layouts")
    press(page, "Depository")
    assert "8 12 2 10" in page.inner_text("#content")
