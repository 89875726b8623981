"""docker-compose.yml, run as processes. The image itself is not built here."""

import io
import json
import re
import signal
import tomllib

from openpyxl import load_workbook
from prometheus_client.parser import text_string_to_metric_families

from tests.production.fortnight import LAST, REFERENCE, ROWS, loads
from tests.production.services import COMPOSE
from tests.production.site import ROOT, until
from tests.story import HEADERS

BROKER_USER = """
from django.contrib.auth.models import User
from market.models import Broker, BrokerUser
BrokerUser.objects.create(user=User.objects.create_user("b01"), broker=Broker.objects.get(code="B01"))
"""


def records(kind):
    return [dict(zip(HEADERS[kind].split(","), row.split(","), strict=False)) for row in ROWS[kind]]


def test_no_secret_has_a_default_and_nothing_runs_as_root():
    for name, service in COMPOSE["services"].items():
        assert "healthcheck" in service or name == "migrate"
        assert "build" in service or (service["user"] != "root" and "/" not in service["image"])
        assert "ports" not in service or name == "web"
        for variable, value in service["environment"].items():
            if re.search("SECRET|PASSWORD|AUTH|BROKER_URL|EMAIL_URL", variable):
                assert re.search(r"\$\{\w+:\?", value), variable
    assert re.findall("^USER (.*)", (ROOT / "Dockerfile").read_text(), re.MULTILINE) == ["10001"]


def test_the_image_is_given_every_package_of_the_wheel():
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"]["wheel"]
    let_in = set(re.findall("^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE))
    assert {*wheel["packages"], *wheel["force-include"]} <= let_in


def test_trades_are_posted_beat_closes_and_a_broker_downloads_its_statement(new_site, new_stack, prepare):
    site = new_site("postgresql")
    stack = new_stack(site)
    stack.start("redis")
    web = stack.start("web")
    until(lambda: stack.request("/health/", proxied=False) == (200, b"ok\n"), "gunicorn")
    assert not stack.is_healthy("web") and not stack.is_healthy("beat")
    stack.start("migrate").succeeds()
    assert stack.is_healthy("web") and stack.is_healthy("redis")

    *_, engine, depository, broker = site.run(
        *loads(site, [*REFERENCE, "offers", "payments"]),
        ["shell", "--command", BROKER_USER],
        ["token", "issue", "engine", "engine"],
        ["token", "issue", "depository", "depository"],
        ["token", "issue", "broker", "b01", "--user", "b01"],
    )
    trades = records("trades")
    batches = [trades[first : first + 50] for first in range(0, len(trades), 50)]
    for batch in batches:
        assert stack.request("/api/v1/trades/", batch, engine.strip())[0] == 201
    assert stack.request("/api/v1/settlement-reports/", records("settlements"), depository.strip())[0] == 201
    assert stack.request("/api/v1/declarations/", {"through": LAST}, depository.strip())[0] == 201

    others = {name: stack.start(name) for name in ("worker", "beat")}
    until(lambda: site.count("market_closedday") == 10, "beat to close the days")
    others["watchdog"] = stack.start("watchdog")
    query = "date_from=2025-02-05&date_to=2025-02-05&format=xlsx"
    status, workbook = stack.request(f"/api/v1/statements/settlement/?{query}", token=broker.strip())
    assert status == 200
    cells = {cell for sheet in load_workbook(io.BytesIO(workbook)) for row in sheet.values for cell in row}
    due = [t for t in trades if t["trade_date"] == "2025-02-03"]
    listed = {t["trade_id"] for t in due if t["trade_id"] in cells}
    assert listed == {t["trade_id"] for t in due if "B01" in (t["buyer"], t["seller"])}

    def mail_to(address):
        return [mail for mail in stack.mail.messages if mail["To"] == address]

    until(lambda: any(list(mail.iter_attachments()) for mail in mail_to("b01@broker.example")), "a notice")
    (alert,) = until(lambda: mail_to("night@exchange.example"), "the alert")
    assert "report for 2025-02-17 has not been declared complete" in alert.get_content()
    for name in others:
        until(lambda name=name: stack.is_healthy(name), f"{name} to be healthy")

    assert stack.request("/metrics/", proxied=False)[0] == 401
    assert stack.request("/admin/", proxied=False)[0] in (301, 400)
    for _scrape in range(6):  # Whichever of gunicorn's workers answers, it counts for both.
        text = stack.request("/metrics/", token=stack.dot_env["BONNEFIN_METRICS_TOKEN"], proxied=False)[1]
        samples = [s for family in text_string_to_metric_families(text.decode()) for s in family.samples]
        posted = {"route": "api:trade-list", "method": "POST", "status": "201"}
        assert [s.value for s in samples if s.labels == posted] == [len(batches)]
    assert next(s.value for s in samples if s.name == "bonnefin_last_tick_timestamp_seconds") > 0

    for process in (web, *others.values()):
        process.popen.send_signal(signal.SIGTERM)
    for process in (web, *others.values()):
        assert not any(
            secret.strip() in process.succeeds() for secret in (engine, stack.dot_env["REDIS_PASSWORD"])
        )
    logged = [json.loads(line) for process in (web, others["beat"]) for line in process.output.splitlines()]
    assert sum(line.get("path") == "/api/v1/trades/" for line in logged) == len(batches)
    assert len(mail_to("night@exchange.example")) == 1
    assert site.books() == prepare("postgresql").undisturbed
