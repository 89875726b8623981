"""In Chromium: from a cash fail, through the liquidation, to an exceptional call."""

from decimal import Decimal as D

from tests.browser import browser, page, sign_in  # noqa: F401
from tests.console.conftest import PASSWORD, staff
from tests.console.test_journey import close, menu, press, send
from tests.fund.story import books_are_sound, pay
from tests.portal.helpers import user_of
from tests.story import SHARE, load, open_market
from tests.story import close as close_through


def become(page, user, path="/admin/"):  # noqa: F811
    page.context.clear_cookies()
    sign_in(page, user.username, PASSWORD, path)


def test_from_a_cash_fail_to_an_exceptional_call_whose_shares_add_up(page):  # noqa: F811
    open_market()
    supervisor, administrator = staff("supervisor"), staff("fund administrator")
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    for code, amount in {"B01": 10_000, "B02": 1000, "B03": 20_000, "B04": 40_000}.items():
        pay("2026-02-02", code, "contribution", amount)
    pay("2026-02-02", "B02", "provision", 500)
    close_through("2026-02-03")

    become(page, supervisor)
    press(page, "Upload the report")
    send(page, "date,trade_id,status\n2026-02-04,T1,cash_fail\n")
    press(page, "Load the file")
    for day in ("04", "05", "06", "09", "10"):
        close(page, f"2026-02-{day}")

    become(page, administrator)
    assert "The liquidation of B02 has been open since 2026-02-10" in page.inner_text("#content")
    press(page, "Worklist")
    liquidation = page.url
    assert "Held by the fund\t1,000\t12,500.000" in page.inner_text("#worklist")
    assert page.get_by_role("link", name="Conclude").count() == 0
    for quantity, price, reference in (("600", "10.2", "AO-1"), ("400", "9.7", "AO-2")):
        press(page, "Record a sale")
        for name, value in {"quantity": quantity, "price": price, "reference": reference}.items():
            page.fill(f"[name={name}]", value)
        press(page, "Record a sale")
    assert "Loss\t2,510.403" in page.inner_text("#result")  # 12,500 + 10.403 of damages − 10,000
    press(page, "Conclude")
    page.fill("[name=reason]", "Everything is sold")
    press(page, "Propose")

    become(page, supervisor, liquidation)
    with page.expect_navigation():
        page.locator(".callout.info a").click()
    press(page, "Approve")
    page.goto(liquidation)
    assert "Other brokers\t1,010.403" in page.inner_text("#waterfall")
    *shares, total = (D(cell.replace(",", "")) for cell in page.locator("#shares .share").all_inner_texts())
    # Sevenths of 1,010.403 are 144.3433, 288.6866 and 577.3731: the odd millime goes to the second.
    assert shares == [D("144.343"), D("288.687"), D("577.373")]
    assert sum(shares) == total == D("1010.403")
    menu(page, "Balance sheet")
    assert "Exceptional calls not yet paid\t1,010.403" in page.inner_text("#content")

    member = user_of("B03")
    member.set_password(PASSWORD)
    member.save()
    become(page, member, "/portal/fund/")
    assert "288.687" in page.inner_text(".tile.warn")
    books_are_sound()
