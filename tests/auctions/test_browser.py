from auctions.models import Certificate, ClearingSession, Instruction
from bonnefin.roles import keep_roles_in_step
from matching.models import Trade
from tests.auctions.story import CLIENT, FRIDAY, PASSWORD, SETTLEMENT, a_pdf, desk, go_to, staff, start
from tests.browser import browser, page, sign_in  # noqa: F401
from tests.story import open_market, report


def test_from_a_sale_request_to_signed_minutes_with_one_lot_failing(page):  # noqa: F811
    from playwright.sync_api import expect

    open_market()
    start()
    keep_roles_in_step("default")
    staff("supervisor"), desk("B01"), desk("B02")

    def become(name, path):
        page.context.clear_cookies()
        sign_in(page, name, PASSWORD, path)

    def press(key):
        with page.expect_navigation():
            page.keyboard.press(key)

    def click(name, within=page):
        with page.expect_navigation():
            within.get_by_role("button", name=name, exact=True).click()

    def bid(code, price):
        expect(page.locator("#id_broker")).to_be_focused()
        page.keyboard.type(f"{code}\n{price}")
        press("Enter")

    become("b01", "/portal/auctions/new/")
    for issuer in ("Conserveries du Golfe", "Tissages du Lac"):
        page.goto("/portal/auctions/new/")
        expect(page.locator("#id_sale_date")).to_have_value("2026-02-13")
        terms = {
            "issuer": issuer,
            "nominal": "10",
            "sellers": CLIENT,
            "quantity": "1000",
            "minimum_price": "12",
        }
        for name, value in (terms | {"sale_date": "2026-02-06"}).items():
            page.fill(f"#id_{name}", value)
        page.select_option("#id_kind", "equity")
        page.select_option("#id_buyer", "B02")
        page.check("#id_holds_securities")
        click("File the request")
        expect(page.locator(".errorlist")).to_contain_text("at least 5 trading days")
        page.fill("#id_sale_date", "2026-02-13")
        page.set_input_files(
            "#id_articles", {"name": "statuts.pdf", "mimeType": "application/pdf", "buffer": a_pdf()}
        )
        click("File the request")
        expect(page.locator("main")).to_contain_text("statuts.pdf")

    become("supervisor", "/admin/auctions/sale/")
    for reference in ("V-000001", "V-000002"):
        page.goto("/admin/auctions/sale/")
        page.get_by_role("link", name=reference).click()
        page.get_by_role("link", name="Announce", exact=True).click()
        click("Announce")
    go_to(FRIDAY)

    page.goto("/admin/off-market/floor/")
    expect(page.get_by_role("button", name="Open the bidding")).to_be_focused()
    press("Enter")
    bid("b03", "11.9")
    expect(page.get_by_role("alert")).to_contain_text("below the minimum")
    expect(page.locator("#id_price")).to_be_focused()
    page.keyboard.type("12")
    press("Enter")
    bid("b02", "12.100")
    page.keyboard.press("F2")
    press("Enter")
    expect(page.get_by_role("link", name="Next lot")).to_be_focused()
    press("Enter")
    expect(page.get_by_role("button", name="Open the bidding")).to_be_focused()
    press("Enter")
    bid("b03", "12.500")
    page.get_by_role("button", name="Award to B03 at 12.500").click()
    expect(page.locator("#lot")).to_contain_text("Every lot has been called.")
    assert (Trade.objects.filter(venue="off_market").count(), Instruction.objects.count()) == (2, 4)
    go_to(SETTLEMENT)

    page.goto("/admin/off-market/session/")
    expect(page.get_by_role("button", name="End the session")).to_be_disabled()
    click("Settled", page.locator("tr", has_text="LOT-000001"))
    click("Securities fail", page.locator("tr", has_text="LOT-000002"))
    click("End the session and draw up the minutes")
    page.get_by_role("link", name="Record a signature on paper").click()
    page.select_option("#id_broker", "B03")
    page.fill("#id_signatory", "Head of back office")
    click("Save")
    for name in ("b01", "b02"):
        become(name, "/portal/clearing-sessions/")
        page.get_by_role("link", name="PV-000001").click()
        page.fill("#id_signatory", "Settlement desk")
        click("Sign the minutes")
    expect(page.locator(".page-head")).to_contain_text("Signed and frozen")
    with page.expect_download() as download:
        page.get_by_role("link", name="PDF").click()
    assert download.value.path().read_bytes().startswith(b"%PDF")
    assert [each["method"] for each in ClearingSession.objects.get().frozen.content["parties"]] == [
        "online",
        "online",
        "paper",
    ]

    go_to("2026-02-26")
    assert report("steps", "date step") == [
        "2026-02-17 suspended",
        "2026-02-19 default_report",
        "2026-02-19 formal_notice",
        "2026-02-23 buy_in_authorised",
        "2026-02-25 rescinded",
    ]
    # Damages: 12,500 × 14.98% × 8/360. Indemnity: 10%.
    assert sorted(report("charges", "kind payer payee amount")) == [
        "damages B01 B03 41.611",
        "indemnity B01 B03 1250.000",
        "penalty B01 EXCHANGE 100.000",
    ]
    assert [each.trade.trade_id for each in Certificate.objects.all()] == ["LOT-000001"]
    page.context.clear_cookies()
    page.goto("/bulletin/2026-02-13/")
    expect(page.locator("#results")).to_contain_text("12,100.000")
