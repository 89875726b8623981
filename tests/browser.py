"""A real Chromium against the live server: `from tests.browser import browser, page, sign_in`."""

import shutil

import pytest
from django.db import connections

NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
# Intercepting requests would do as well, but turns the browser's cache off.
ONLY_LOOPBACK = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1"


@pytest.fixture
def browser(monkeypatch):
    playwright = pytest.importorskip("playwright.sync_api")
    program = next(filter(None, map(shutil.which, NAMES)), None)
    if program is None:
        pytest.skip("Chromium is not on PATH")
    # Playwright keeps an event loop in this thread, which Django would take for asynchronous code.
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")
    # However busy the machine, a journey goes straight to each result.
    monkeypatch.setattr("portal.jobs.pages.PATIENCE_SECONDS", 60)
    with playwright.sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=program, args=[ONLY_LOOPBACK])
        yield chromium
        chromium.close()
        # Django gives code under an event loop a connection of its own, which nothing else would close.
        connections.close_all()


@pytest.fixture
def page(live_server, browser):
    """Takes paths for addresses. Fails on a script error, a server error or a request to another host."""
    context = browser.new_context(
        base_url=live_server.url, locale="en", viewport={"width": 1360, "height": 860}
    )
    context.set_default_timeout(20_000)
    faults = []

    def note(request):
        if not request.url.startswith((f"{live_server.url}/", "data:", "blob:")):
            faults.append(f"request to another host: {request.url}")

    context.on("request", note)
    context.on("weberror", lambda error: faults.append(str(error.error)))
    context.on(
        "response", lambda answer: answer.status >= 500 and faults.append(f"{answer.status} {answer.url}")
    )
    yield context.new_page()
    context.close()
    assert faults == []


def sign_in(page, username, password, path="/admin/"):
    page.goto(path)
    page.fill("[name=username]", username)
    page.fill("[name=password]", password)
    with page.expect_navigation():
        page.press("[name=password]", "Enter")
