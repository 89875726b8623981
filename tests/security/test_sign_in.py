import re
from datetime import timedelta

import pytest
from axes.models import AccessAttempt
from django.core.management import call_command
from django.db.models import F
from django.test import Client

from bonnefin.errors import server_error
from market.models import AuditEntry, Mail
from tests.security.people import PASSWORD, brokers_user, is_signed_in, sign_in, staff

pytestmark = pytest.mark.django_db
NEW = "a longer road to the harbour"


def fail(client, name, times=5, **request):
    return [sign_in(client, name, "wrong", **request).status_code for _ in range(times)]


def test_one_page_signs_in_staff_and_brokers(client):
    staff(), brokers_user()
    assert sign_in(client, "clerk", follow=True).redirect_chain[-1][0] == "/admin/"
    assert sign_in(client, "desk", follow=True).redirect_chain[-1][0] == "/portal/"
    assert client.get("/admin/", follow=True).status_code == 403


def test_the_page_asked_for_comes_next_unless_it_is_on_another_site(client):
    staff()
    assert client.get("/admin/auth/user/", follow=True).context["next"] == "/admin/auth/user/"
    assert sign_in(client, "clerk", next="/account/").url == "/account/"
    assert sign_in(client, "clerk", next="https://elsewhere.example/").url == "/"


def test_the_admins_own_form_signs_nobody_in(client):
    staff()
    client.post("/admin/login/", {"username": "clerk", "password": PASSWORD})
    assert not is_signed_in(client)


def test_signing_in_and_out_leaves_the_audit_log_alone(client):
    staff()
    fail(client, "clerk", 1)
    sign_in(client, "clerk")
    assert is_signed_in(client)
    client.post("/sign-out/")
    assert not is_signed_in(client)
    assert not AuditEntry.objects.exists()


def test_five_failures_lock_out_for_a_quarter_of_an_hour(client):
    staff()
    assert fail(client, "clerk") == [200, 200, 200, 200, 429]
    AccessAttempt.objects.update(attempt_time=F("attempt_time") - timedelta(minutes=14))
    assert sign_in(client, "clerk").status_code == 429
    assert not is_signed_in(client)
    AccessAttempt.objects.update(attempt_time=F("attempt_time") - timedelta(minutes=2))
    assert sign_in(client, "clerk").status_code == 302


def test_an_unknown_name_is_treated_as_a_known_one(client):
    assert fail(client, "nobody") == [200, 200, 200, 200, 429]


def test_other_spellings_of_a_name_share_its_count(client):
    staff()
    for name in ("clerk", " clerk", "clerk ", "ｃlerk", "cｌerk"):
        fail(client, name, 1)
    assert sign_in(client, "clerk").status_code == 429


def test_behind_a_proxy_one_client_locks_out_nobody_else(client, settings):
    settings.PROXIES = 1
    staff(), staff("other")

    def through(forwarded):
        return {"headers": {"X-Forwarded-For": forwarded}}

    for claimed in range(5):
        fail(client, "clerk", 1, **through(f"198.51.100.{claimed}, 192.0.2.66"))
    assert sign_in(client, "clerk", **through("192.0.2.66:4711")).status_code == 429
    assert sign_in(client, "other", **through("192.0.2.66")).status_code == 302
    assert sign_in(client, "clerk", **through("192.0.2.66, [2001:db8::1]:80")).status_code == 302
    assert sign_in(client, "clerk", **through("not an address")).status_code == 302


def test_with_no_proxy_the_forwarded_header_is_not_believed(client):
    staff()
    fail(client, "clerk")
    assert sign_in(client, "clerk", headers={"X-Forwarded-For": "192.0.2.1"}).status_code == 429


def test_an_administrator_or_the_command_lifts_a_lock_out(client, admin_client):
    staff()
    fail(client, "clerk")
    chosen = {"action": "release", "_selected_action": AccessAttempt.objects.get().pk}
    admin_client.post("/admin/signin/failedsignin/", chosen)
    assert sign_in(client, "clerk").status_code == 302
    fail(client, "clerk")
    call_command("unlock", "clerk")
    assert sign_in(client, "clerk").status_code == 302
    assert AuditEntry.objects.filter(action="unlock_sign_in").count() == 2


def change_password(client, old, new):
    return client.post(
        "/account/password/", {"old_password": old, "new_password1": new, "new_password2": new}
    )


def test_a_new_password_must_be_strong_and_ends_other_sessions(client):
    staff()
    elsewhere = Client()
    sign_in(client, "clerk"), sign_in(elsewhere, "clerk")
    for weak in ("short-one", "123456789012", "password1234"):
        assert change_password(client, PASSWORD, weak).status_code == 200
    assert change_password(client, PASSWORD, NEW).status_code == 302
    assert is_signed_in(client)
    assert not is_signed_in(elsewhere)


def test_guessing_the_old_password_locks_out_and_stores_no_password(client):
    staff()
    sign_in(client, "clerk")
    assert [change_password(client, "a near miss", NEW).status_code for _ in range(5)][-1] == 429
    stored = str(list(AccessAttempt.objects.values()))
    assert "near miss" not in stored and "harbour" not in stored


def test_a_mailed_link_resets_the_password_once_and_lifts_the_lock_out(client, mailoutbox):
    brokers_user()
    fail(client, "desk")
    client.post("/sign-in/reset/", {"email": "Desk@broker.example"})
    link = re.search(r"http://testserver(\S+)", mailoutbox[0].body)[1]
    assert not Mail.objects.exists()
    client.post(client.get(link).url, {"new_password1": NEW, "new_password2": NEW})
    assert not is_signed_in(client)
    assert "has been used" in Client().get(link, follow=True).text
    assert sign_in(client, "desk").status_code == 200
    assert sign_in(client, "desk", NEW).status_code == 302


def test_a_reset_does_not_say_who_has_an_account_nor_flood_them(client, mailoutbox):
    staff()
    answers = [
        client.post("/sign-in/reset/", {"email": address}, follow=True)
        for address in ["nobody@exchange.example", *["clerk@exchange.example"] * 5]
    ]
    assert all("a link is on its way" in answer.text for answer in answers)
    assert len(mailoutbox) == 3


def test_error_pages_need_neither_a_known_host_nor_the_database(client, rf, django_assert_num_queries):
    assert "not valid" in client.get("/sign-in/", headers={"Host": "elsewhere.example"}).text
    assert "has expired" in sign_in(Client(enforce_csrf_checks=True), "clerk").text
    with django_assert_num_queries(0):
        assert b"The server failed" in server_error(rf.get("/portal/")).content
