import io

import pytest
from django.contrib.auth.models import User
from django.core.management import CommandError
from django.urls import reverse

from market.models import AuditEntry
from tests.story import run

PASSWORD = "olive trees by the sea"


@pytest.fixture
def add(db, monkeypatch):
    def add(*arguments, password=PASSWORD):
        monkeypatch.setattr("sys.stdin", io.StringIO(f"{password}\n"))
        return run("add_user", *arguments)

    return add


def test_the_first_user_signs_in_with_a_role_and_is_audited(add, client):
    add("first", "--role", "fund_administrator", "--email", "first@exchange.example")
    page = client.post(reverse("login"), {"username": "first", "password": PASSWORD}, follow=True)
    assert (page.status_code, page.request["PATH_INFO"]) == (200, "/admin/")
    user = User.objects.get()
    assert user.has_perm("fgm.run_fund") and not user.has_perm("market.approve_correction")
    entry = AuditEntry.objects.get(object_type="auth.user")
    assert (entry.action, entry.after["groups"]) == ("add", ["fund administrator"])
    assert user.password not in str(entry.after)


@pytest.mark.parametrize(
    ("first", "second", "enough"),
    [
        ("supervisor", "operator", True),
        ("administrator", "supervisor", True),
        ("operator", "operator", False),
        ("supervisor", "auditor", False),
    ],
)
def test_it_says_when_four_eyes_need_a_second_user(add, first, second, enough):
    assert "four eyes need a second user" in add("first", "--role", first)
    assert ("four eyes" not in add("second", "--role", second)) == enough


def test_a_brokers_user_is_not_staff(market, add):
    assert "four eyes" not in add("desk", "--broker", "B01")
    user = User.objects.get(username="desk")
    assert (user.is_staff, user.broker_user.broker.code) == (False, "B01")


@pytest.mark.parametrize(
    ("arguments", "password", "cause"),
    [
        (["FIRST", "--role", "auditor"], PASSWORD, "is taken"),
        (["api-engine", "--role", "auditor"], PASSWORD, "is taken"),
        (["two words", "--role", "auditor"], PASSWORD, "valid username"),
        (["new", "--role", "auditor", "--email", "nowhere"], PASSWORD, "valid email"),
        (["new", "--role", "auditor"], "", "too short"),
        (["new", "--broker", "B99"], PASSWORD, "no broker “B99”"),
        (["new"], PASSWORD, "--role --broker is required"),
    ],
)
def test_bad_input_adds_nobody(add, arguments, password, cause):
    add("first", "--role", "operator")
    with pytest.raises(CommandError, match=cause):
        add(*arguments, password=password)
    assert User.objects.count() == 1
