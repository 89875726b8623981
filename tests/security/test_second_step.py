import re

import pytest
from django.core.management import call_command
from django.test import Client

from market.models import AuditEntry
from portal.signin.models import Authenticator, RecoveryCode
from tests.security.people import (  # noqa: F401
    PASSWORD,
    app_code,
    brokers_user,
    is_signed_in,
    sign_in,
    staff,
    stopped_clock,
)

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("stopped_clock")]


def enrol(client):
    key = client.get("/account/two-step/").context["key"]
    answer = client.post("/account/two-step/", {"code": app_code(key), "password": PASSWORD})
    return key, answer.context["codes"]


@pytest.fixture
def enrolled(settings):
    settings.OTP_TOTP_THROTTLE_FACTOR = 0
    staff()
    first = Client()
    sign_in(first, "clerk")
    return (first, *enrol(first))


def give(client, code):
    return client.post("/sign-in/code/", {"code": code})


def enters_with(code):
    client = Client()
    sign_in(client, "clerk")
    give(client, code)
    return is_signed_in(client)


def test_the_stand_in_app_agrees_with_rfc_6238():
    assert app_code("GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ", at=1111111109) == "081804"


def test_the_password_alone_opens_nothing(client, enrolled):
    _first, key, _codes = enrolled
    assert sign_in(client, "clerk", next="/admin/").url == "/sign-in/code/"
    assert not is_signed_in(client)
    assert client.get("/admin/").status_code == client.get("/account/two-step/").status_code == 302
    assert give(client, app_code(key, 1)).url == "/admin/"
    assert is_signed_in(client)


def test_a_code_works_once_and_may_be_typed_in_arabic_digits(enrolled):
    _first, key, _codes = enrolled
    code = app_code(key, 1)
    assert not enters_with(app_code(key, -1))
    assert not enters_with(app_code(key, 5))
    assert enters_with(f"{code[:3]} {code[3:]}".translate(str.maketrans("0123456789", "٠١٢٣٤٥٦٧٨٩")))
    assert not enters_with(code)


def test_wrong_codes_lock_out_even_with_the_password_given_between_them(client, enrolled):
    _first, key, _codes = enrolled
    for _ in range(5):
        sign_in(client, "clerk")
        answer = give(client, app_code(key, 9))
    assert answer.status_code == 429
    assert give(client, app_code(key, 1)).status_code == 429
    assert not is_signed_in(client)


def test_the_code_must_follow_within_five_minutes(client, enrolled, monkeypatch):
    monkeypatch.setattr("portal.signin.views.SECONDS_FOR_THE_CODE", -1)
    assert not enters_with(app_code(enrolled[1], 1))


def test_a_new_password_ends_a_sign_in_that_is_half_done(client, enrolled, django_user_model):
    sign_in(client, "clerk")
    user = django_user_model.objects.get()
    user.set_password("changed by the administrator")
    user.save()
    assert give(client, app_code(enrolled[1], 1)).url == "/sign-in/"


def test_a_recovery_code_works_once_and_is_not_stored(enrolled):
    first, _key, codes = enrolled
    assert len(set(codes)) == 10
    assert codes[0].replace("-", "") not in str(list(RecoveryCode.objects.values()))
    assert enters_with(codes[0].upper())
    assert not enters_with(codes[0])
    renewed = first.post("/account/two-step/codes/", {"password": PASSWORD}).context["codes"]
    assert not enters_with(codes[1])
    assert enters_with(renewed[1])


def test_replacing_a_lost_device_ends_the_sessions_that_it_opened(client, enrolled):
    first, lost_key, codes = enrolled
    sign_in(client, "clerk")
    assert give(client, codes[0]).url == "/account/"
    key, _codes = enrol(client)
    assert is_signed_in(client) and not is_signed_in(first)
    assert not enters_with(app_code(lost_key, 1))
    assert enters_with(app_code(key, 1))


def test_enrolment_takes_a_right_code_and_the_password(client):
    staff()
    sign_in(client, "clerk")
    key = client.get("/account/two-step/").context["key"]
    client.post("/account/two-step/", {"code": app_code(key, 9), "password": PASSWORD})
    client.post("/account/two-step/", {"code": app_code(key), "password": "wrong"})
    assert not Authenticator.objects.exists()


def test_an_administrator_removes_a_lost_device_but_never_sees_its_key(client, admin_client, enrolled):
    first, key, _codes = enrolled
    device = Authenticator.objects.get()
    for path in ("", f"{device.pk}/change/"):
        page = admin_client.get(f"/admin/signin/authenticator/{path}").text
        assert "clerk" in page and device.key not in page and key.replace(" ", "") not in page
    assert (
        admin_client.get(f"/admin/signin/authenticator/?key__startswith={device.key[0]}").status_code == 400
    )
    assert admin_client.get("/admin/otp_totp/totpdevice/").status_code == 404
    admin_client.post("/admin/signin/authenticator/", {"action": "remove", "_selected_action": device.pk})
    assert AuditEntry.objects.get(action="remove_authenticator").user.username == "admin"
    assert not is_signed_in(first) and not RecoveryCode.objects.exists()
    assert sign_in(client, "clerk").url == "/"


def test_the_command_removes_a_lost_device(client, enrolled):
    call_command("unlock", "clerk", "--lost-device")
    assert sign_in(client, "clerk").url == "/"


def test_a_password_reset_leaves_the_second_step(client, enrolled, mailoutbox):
    client.post("/sign-in/reset/", {"email": "clerk@exchange.example"})
    link = re.search(r"http://testserver(\S+)", mailoutbox[0].body)[1]
    new = "a longer road to the harbour"
    client.post(client.get(link).url, {"new_password1": new, "new_password2": new})
    assert sign_in(client, "clerk", new).url == "/sign-in/code/"


@pytest.mark.parametrize(
    ("required_of", "person", "home", "held"),
    [
        (["staff"], staff, "/admin/", True),
        (["staff"], brokers_user, "/portal/", False),
        (["brokers"], staff, "/admin/", False),
        (["staff", "brokers"], brokers_user, "/portal/", True),
    ],
)
def test_an_installation_can_require_it(client, settings, required_of, person, home, held):
    sign_in(client, person().username)
    settings.TOTP_REQUIRED_OF = required_of
    assert client.get(home).get("Location") == ("/account/two-step/" if held else None)
    enrol(client)
    assert client.get(home).status_code == 200
    client.post("/account/two-step/off/", {"password": PASSWORD})
    assert Authenticator.objects.exists() == held
    assert is_signed_in(client)
