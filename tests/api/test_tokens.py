import subprocess
import sys
from datetime import timedelta

import pytest
from django.contrib.auth.models import Group, User
from django.contrib.sessions.models import Session
from django.core.management import CommandError
from django.test import Client
from django.utils import timezone

from market.models import AuditEntry, Broker, BrokerUser
from portal import tallies
from portal.tokens.models import Token
from tests.api.callers import Caller
from tests.security.people import brokers_user, staff
from tests.story import run

pytestmark = pytest.mark.usefixtures("market")


def status_with(secret):
    return Client().get("/api/v1/status/", headers={"Authorization": f"Bearer {secret}"})


def test_the_admin_shows_a_token_once_and_keeps_only_its_hash(admin_client):
    terms = {"name": "Back office", "role": "broker", "user": brokers_user().pk, "days": 30}
    secret = admin_client.post("/admin/tokens/token/add/", terms).context["secret"]
    assert status_with(secret).json()["broker"] == "B01"
    token = Token.objects.get()
    assert timedelta(days=29) < token.expiry - timezone.now() <= timedelta(days=30)
    kept = [
        list(Token.objects.values()),
        list(AuditEntry.objects.values()),
        [session.get_decoded() for session in Session.objects.all()],
        admin_client.get("/admin/tokens/token/").text,
        admin_client.get(f"/admin/tokens/token/{token.pk}/change/").text,
    ]
    assert secret[:15] in str(kept) and secret[15:] not in str(kept)
    admin_client.post("/admin/tokens/token/", {"action": "revoke", "_selected_action": token.pk})
    assert status_with(secret).status_code == 401
    done = AuditEntry.objects.filter(object_type="tokens.token").order_by("id")
    assert list(done.values_list("action", "user__username")) == [
        ("issue_token", "admin"),
        ("revoke_token", "admin"),
    ]


@pytest.mark.parametrize("role", ["operator", "supervisor", "fund administrator", "auditor"])
def test_no_role_issues_or_revokes_tokens(client, role):
    engine, clerk = Caller("engine"), staff()
    clerk.groups.add(Group.objects.get(name=role))
    client.force_login(clerk)
    assert (
        client.post("/admin/tokens/token/add/", {"name": "x", "role": "engine", "days": 1}).status_code == 403
    )
    client.post("/admin/tokens/token/", {"action": "revoke", "_selected_action": engine.token.pk})
    assert engine.get("status/").status_code == 200


def test_the_command_issues_lists_and_revokes():
    secret = run("token", "issue", "depository", "Nightly feed").strip()
    assert status_with(secret).json()["role"] == "depository"
    run("token", "revoke", secret[:15])
    assert run("token", "list").split("\t")[:2] == [secret[:15], "revoked"]
    assert status_with(secret).json()["error"]["message"] == "This token was revoked."


@pytest.mark.parametrize(
    "arguments",
    [
        "broker x",
        "broker x --user clerk",
        "engine x --user desk",
        "engine x --days 367",
        "engine x --user nobody",
    ],
)
def test_a_token_that_makes_no_sense_is_refused(arguments):
    staff(), brokers_user()
    with pytest.raises(CommandError):
        run("token", "issue", *arguments.split())
    assert not Token.objects.exists()


@pytest.mark.parametrize(
    "event",
    [
        lambda: Token.objects.update(expiry=timezone.now()),
        lambda: User.objects.update(is_active=False),
        lambda: BrokerUser.objects.all().delete(),
        lambda: BrokerUser.objects.update(broker=Broker.objects.get(code="B02")),
    ],
    ids=["expired", "user deactivated", "user left the broker", "user joined another"],
)
def test_a_token_stops_but_stays_on_record(event):
    caller = Caller("B01")
    assert caller.get("trades/").status_code == 200
    event()
    answer = caller.get("trades/")
    assert (answer.status_code, answer["WWW-Authenticate"]) == (401, "Bearer")
    assert Token.objects.exists()


def test_neither_what_is_stored_nor_a_near_miss_is_a_token():
    caller = Caller("engine")
    for secret in (
        caller.token.digest,
        caller.token.token_key,
        caller.secret[:-1] + "x",
        "é",
        "a\0",
        "",
        "a b",
    ):
        assert status_with(secret).json()["error"]["code"] == "not_authenticated"


def test_each_token_has_its_own_rate(settings, monkeypatch):
    settings.API_REQUESTS_A_MINUTE = {"broker": 2}
    monkeypatch.setattr(tallies, "time", lambda: 1000)
    caller = Caller("B01")
    assert [caller.get("status/")["RateLimit-Remaining"] for _ in range(2)] == ["1", "0"]
    monkeypatch.setattr(tallies, "time", lambda: 1059)
    refused = caller.get("status/")
    assert (refused.status_code, refused["Retry-After"]) == (429, "1")
    assert refused.json()["error"]["code"] == "rate_limited"
    assert Caller("B01").get("status/").status_code == 200
    monkeypatch.setattr(tallies, "time", lambda: 1060)
    assert caller.get("status/").status_code == 200


def test_processes_share_one_count(settings, tmp_path):
    settings.HOME = tmp_path
    worker = (
        "import sys, pathlib; from django.conf import settings; from portal.tallies import count\n"
        "settings.configure(HOME=pathlib.Path(sys.argv[1]))\n"
        "print(sum(not count('key', 500, 600).exceeded for _ in range(300)))"
    )
    tallies.last_counted("key")
    workers = [
        subprocess.Popen(
            [sys.executable, "-c", worker, tmp_path], stdout=subprocess.PIPE, cwd=settings.PACKAGE_DIR.parent
        )
        for _ in range(3)
    ]
    assert sum(int(each.communicate()[0]) for each in workers) == 500


def test_the_api_goes_on_when_requests_cannot_be_counted(settings, tmp_path, caplog):
    settings.HOME = tmp_path
    (tmp_path / "tallies.sqlite3").write_text("not a database" * 100)
    assert Caller("engine").get("status/").status_code == 200
    assert "not being counted" in caplog.text


def test_every_error_has_the_one_shape(monkeypatch):
    caller = Caller("B01")
    caller.client.raise_request_exception = False
    monkeypatch.setattr("portal.api.status.open_day", lambda: 1 / 0)
    answers = {
        "not_found": caller.get("nothing/"),
        "forbidden": caller.post("trades/", {}),
        "method_not_allowed": caller.client.delete("/api/v1/offers/"),
        "unsupported_media_type": caller.post("offers/", "a=1", "text/plain"),
        "server_error": caller.get("status/"),
    }
    for code, answer in answers.items():
        assert answer.json()["error"] | {"message": ""} == {
            "code": code,
            "message": "",
            "problem_count": 0,
            "problems": [],
        }
