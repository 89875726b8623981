import pytest

from tests.api.callers import Caller
from tests.browser import browser, page, sign_in  # noqa: F401
from tests.security.people import PASSWORD, app_code, brokers_user, stopped_clock  # noqa: F401


@pytest.fixture
def watched(page):  # noqa: F811
    """Fails the test if the content security policy had to block anything."""
    blocked = []
    page.on("console", lambda line: "Content Security Policy" in line.text and blocked.append(line.text))
    yield page
    assert blocked == []


@pytest.mark.usefixtures("stopped_clock")
def test_a_broker_enrols_then_signs_in_with_a_code(watched, settings):
    settings.TOTP_REQUIRED_OF = ["brokers"]
    brokers_user()
    sign_in(watched, "desk", PASSWORD, "/portal/")
    assert watched.locator("img.qr").evaluate("picture => picture.naturalWidth") > 100
    key = watched.inner_text(".secret")
    watched.get_by_label("The code that the app shows").fill(app_code(key))
    watched.get_by_label("Your password").fill(PASSWORD)
    watched.get_by_role("button", name="Save").click()
    watched.get_by_role("link", name="I have kept them").click()
    watched.get_by_role("button", name="Sign out").click()
    watched.wait_for_url("**/sign-in/")

    watched.click("button[lang=ar]")
    watched.wait_for_selector("html[dir=rtl]")
    sign_in(watched, "desk", PASSWORD, "/portal/notices/")
    assert watched.url.endswith("/sign-in/code/")
    watched.fill("[name=code]", app_code(key, 1))
    watched.press("[name=code]", "Enter")
    watched.wait_for_url("**/portal/notices/")


def test_the_docs_page_calls_the_api_with_nothing_from_another_host(watched):
    brokers_user()
    secret = Caller("B01").secret
    sign_in(watched, "desk", PASSWORD, "/api/v1/docs/")
    watched.get_by_role("button", name="Authorize", exact=True).click()
    watched.locator(".auth-container input").fill(secret)
    watched.locator(".auth-container .authorize").click()
    watched.locator(".auth-container .btn-done").click()
    watched.get_by_text("The business date, and your token's role").click()
    watched.get_by_role("button", name="Try it out").click()
    watched.get_by_role("button", name="Execute").click()
    assert '"broker": "B01"' in watched.locator(".live-responses-table").inner_text()
