"""A browser without JavaScript follows long work, done by a Celery worker or by the web process."""

# ruff: noqa: F811
import sys

from tests.browser import browser, sign_in  # noqa: F401
from tests.console.test_journey import press
from tests.production.fortnight import CLOSE_WRITES, load
from tests.production.site import until
from tests.production.test_races import LATER, ON_POSTGRESQL, SHUTS, close_held_at

PASSWORD = "only-for-this-test"
MAKE_USER = f"""
from django.contrib.auth.models import User
User.objects.create_superuser("clerk", password="{PASSWORD}")
"""


def serve(site, stack, browser, **variables):
    site.start("shell", "--command", MAKE_USER).succeeds()
    address = f"127.0.0.1:{stack.web_port}"
    command = [sys.executable, "-m", "gunicorn", "--config", "python:bonnefin.operations.serving"]
    web = site.spawn(command, BONNEFIN_BIND=address, WEB_CONCURRENCY="1", **variables)
    until(lambda: stack.request("/health/", proxied=False)[0], "the web server")
    page = browser.new_page(base_url=f"http://{address}", locale="en", java_script_enabled=False)
    page.set_default_timeout(120_000)
    sign_in(page, "clerk", PASSWORD)
    return web, page


def test_a_worker_does_the_work_and_its_death_is_told(site, new_stack, browser):
    stack = new_stack(site)
    stack.start("redis")
    broker = {"CELERY_BROKER_URL": stack.variables("worker")["CELERY_BROKER_URL"]}
    command = [sys.executable, "-m", "celery", "--app", "bonnefin.celery", "worker", "--pool", "solo"]
    command += ["--without-gossip", "--without-mingle"]
    _web, page = serve(site, stack, browser, **broker)

    page.goto("/admin/matching/trade/export.xlsx")
    page.get_by_text("Waiting to start").wait_for()
    wire = site.wire(CLOSE_WRITES, 1)
    with page.expect_download() as download:
        worker = site.spawn(command, **broker, **wire.variables)
    assert download.value.suggested_filename == "Trades.xlsx"
    page.get_by_text("The file is ready").wait_for()

    page.goto("/admin/tonight/")
    wire.tripped(worker)
    page.locator(".job [aria-current]").wait_for()
    worker.kill()
    page.get_by_text("The process stopped before it gave its result").wait_for()


def test_with_no_broker_progress_shows_while_the_books_are_held(site, new_stack, browser):
    wire = site.wire(CLOSE_WRITES, 1)
    web, page = serve(site, new_stack(site), browser, **wire.variables)
    page.goto("/admin/tonight/")
    wire.tripped(web)
    page.goto(page.url)
    page.get_by_text("Adding up the day's obligations").wait_for()
    wire.let_go()
    page.get_by_text("This is what the close would do now").wait_for()
    assert not site.count("market_closedday")


@ON_POSTGRESQL
def test_uploaded_trades_of_a_later_day_do_not_wait_for_a_close(site, new_stack, browser, engine):
    _web, page = serve(site, new_stack(site), browser)
    close, wire = close_held_at(site, SHUTS)
    page.goto("/admin/upload/?kind=trades")
    page.set_input_files("[name=file]", load(site, "trades", *LATER)[2])
    press(page, "Check the file")
    press(page, "Load the file")
    until(lambda: site.count("bonnefin_upload WHERE status = 'loaded'"), "the load")
    assert site.count("matching_trade WHERE trade_id LIKE 'L%'") == len(LATER)
    assert close.alive
    wire.let_go()
    close.succeeds()
