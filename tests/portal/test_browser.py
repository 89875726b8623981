from decimal import Decimal

from openpyxl import load_workbook

from clearing.models import Offer
from tests.browser import browser, page, sign_in  # noqa: F401
from tests.portal.helpers import Table, user_of
from tests.story import SHARE, close, load, open_market

PASSWORD = "a long enough password"


def test_a_broker_makes_an_offer_and_downloads_both_statements_on_a_phone(page, tmp_path):  # noqa: F811
    open_market()
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    load("settlements", "2026-02-04,T1,securities_fail", "2026-02-06,T1,settled,200")
    load("prices", f"2026-02-09,{SHARE},12.870")
    close("2026-02-09")
    user = user_of("B02")
    user.set_password(PASSWORD)
    user.save()

    page.set_viewport_size({"width": 360, "height": 740})
    sign_in(page, "b02", PASSWORD, "/")
    for tab in ("Today", "Settlement", "Money", "Market", "Documents", "Fails"):
        with page.expect_navigation():
            page.locator(".tabs").get_by_role("link", name=tab, exact=True).click()
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, tab
    page.get_by_role("link", name="Buy-ins").click()
    page.get_by_role("link", name="Make an offer").click()
    page.get_by_label("Quantity").fill("500")
    page.get_by_role("button", name="Send the offer").click()
    page.get_by_text("Waiting for the close").wait_for()
    assert list(Offer.objects.values_list("quantity", "price")) == [(500, Decimal("15.450"))]

    close("2026-02-10")
    page.goto("/portal/statements/")
    with page.expect_download() as settlement:
        page.get_by_label("Settlement statement, 2026-02-10, XLSX").click()
    settlement.value.save_as(tmp_path / "settlement.xlsx")
    sales = load_workbook(tmp_path / "settlement.xlsx")["Buy-in sales"]
    assert [cell.value for cell in sales[2]][-4:] == [500, 15.45, 0, 7725]

    page.select_option("[name=kind]", "penalties")
    page.select_option("[name=format]", "csv")
    with page.expect_download() as penalties:
        page.get_by_role("button", name="Download").click()
    assert penalties.value.suggested_filename == "penalties_B02_2026-02-01_2026-02-10.csv"
    assert Table(penalties.value.path().read_bytes()).rows("summary")[-1]["balance"] == "-2265.604"
