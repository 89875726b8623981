import io
import re
from base64 import b32encode

import pytest
from django.contrib.auth.models import Permission, User
from django.core.exceptions import PermissionDenied
from django.core.management import CommandError
from django.test import Client

from market.models import AuditEntry, Mail
from portal.signin import second_step
from portal.signin.models import Authenticator
from portal.team import members
from portal.tokens.issuing import issue_token
from portal.tokens.models import Token
from tests.portal.helpers import broker, client_of
from tests.security.people import PASSWORD, app_code, brokers_user, is_signed_in, sign_in, staff
from tests.security.people import stopped_clock as stopped_clock
from tests.story import run

pytestmark = pytest.mark.usefixtures("market", "stopped_clock")
TEAM = "/portal/team/"
NEWCOMER = {"name": "Amel", "email": "amel@broker.example"}


class Chief:
    """A signed-in administrator of B01, with its authenticator."""

    def __init__(self, name="chief"):
        self.user = brokers_user(name)
        members.set_administrator(self.user.broker_user, True, None)
        device = Authenticator.objects.create(user=self.user, name="app")
        self.key, self.client = b32encode(device.bin_key).decode(), client_of(self.user)
        session = self.client.session
        session[second_step.SESSION_KEY] = device.pk
        session.save()

    def post(self, path, **fields):
        return self.client.post(TEAM + path, {"code": app_code(self.key), **fields})

    def does(self, path, **fields):
        """As if half a minute had gone by since its last code."""
        Authenticator.objects.filter(user=self.user).update(last_t=-1, throttling_failure_count=0)
        return self.post(path, **fields)


@pytest.fixture
def chief(settings, tmp_path):
    settings.HOME = tmp_path
    return Chief()


def works(secret):
    return Client().get("/api/v1/charges/", headers={"Authorization": f"Bearer {secret}"}).status_code == 200


def done_by(user):
    return list(AuditEntry.objects.filter(user=user).order_by("id").values_list("action", flat=True))


def test_a_new_user_chooses_its_own_password_by_a_link_that_staff_cannot_read(chief, mailoutbox):
    assert chief.does("users/add/", **NEWCOMER, is_staff="on", broker=broker("B02").pk).url == TEAM
    user, [message], newcomer = User.objects.get(username="b01.amel"), mailoutbox, Client()
    assert (user.broker_user.broker.code, user.is_staff, message.to) == ("B01", False, [NEWCOMER["email"]])
    assert not Mail.objects.exists() and done_by(chief.user) == ["add"]
    form = newcomer.get(re.search(r"http\S+", message.body)[0]).url
    newcomer.post(form, {"new_password1": PASSWORD, "new_password2": PASSWORD})
    sign_in(newcomer, "b01.amel")
    assert newcomer.get("/portal/").status_code == 200 and newcomer.get(TEAM).status_code == 403


def test_when_the_mail_cannot_leave_the_user_can_ask_for_a_link(chief, mailoutbox, monkeypatch):
    def down(*arguments):
        raise ConnectionRefusedError

    monkeypatch.setattr("portal.team.inviting.send_mail", down)
    chief.does("users/add/", **NEWCOMER)
    assert "could not leave" in chief.client.get(TEAM).text
    Client().post("/sign-in/reset/", {"email": NEWCOMER["email"]})
    assert "b01.amel" in mailoutbox[0].body


def test_each_action_spends_a_code_but_a_mistyped_form_does_not(chief):
    assert "Latin letters" in chief.post("users/add/", name="a b", email="a@broker.example").text
    assert chief.post("users/add/", **NEWCOMER).status_code == 302
    assert "has been used" in chief.post("tokens/issue/", name="Books", holder=chief.user.pk, days=9).text
    assert "is taken" in chief.does("users/add/", **NEWCOMER).text
    assert done_by(chief.user) == ["add"]


def test_no_action_is_done_without_a_right_code_an_authenticator_or_the_role(chief):
    clerk = brokers_user("clerk")
    token, _secret = issue_token("broker", "Books", user=clerk)
    paths = ("users/add/", f"users/{clerk.pk}/remove/", "tokens/issue/", f"tokens/{token.pk}/revoke/")
    fields, entries = {**NEWCOMER, "holder": clerk.pk, "days": 9}, AuditEntry.objects.count()
    for path in paths:
        assert "code is wrong" in chief.does(path, **fields, code=app_code(chief.key, 9)).text
        assert client_of(clerk).post(TEAM + path, fields).status_code == 403
    Authenticator.objects.all().delete()
    bare = client_of(chief.user)
    assert {bare.post(TEAM + path, fields | {"code": "123456"}).url for path in paths} == {TEAM}
    assert "you have none yet" in bare.get(TEAM).text and AuditEntry.objects.count() == entries


def test_a_removed_user_loses_all_at_once_and_for_good(chief):
    clerk = brokers_user("clerk")
    session, sleeping, (_token, secret) = (
        client_of(clerk),
        client_of(clerk),
        issue_token("broker", "Books", user=clerk),
    )
    assert is_signed_in(session) and works(secret)
    chief.does(f"users/{clerk.pk}/remove/")
    assert not is_signed_in(session) and not works(secret)
    assert done_by(chief.user) == ["revoke_token", "remove_user"]
    assert User.objects.filter(pk=clerk.pk, is_active=False).update(is_active=True)
    assert not is_signed_in(sleeping) and not works(secret)


def test_a_token_is_shown_once_and_works_until_it_is_revoked(chief):
    page = chief.does("tokens/issue/", name="<b>Books", holder=chief.user.pk, days=30, role="engine")
    secret, token = page.context["secret"], Token.objects.get()
    assert secret in page.text and "no-store" in page["Cache-Control"]
    assert works(secret) and token.role == "broker"
    listed = chief.client.get(TEAM).text
    assert "&lt;b&gt;Books" in listed and secret not in listed
    chief.does(f"tokens/{token.pk}/revoke/")
    assert not works(secret) and done_by(chief.user) == ["issue_token", "revoke_token"]


def test_other_firms_and_staff_are_out_of_reach_and_out_of_sight(chief):
    rival, operator, both = brokers_user("rival", "B02"), staff("operator"), brokers_user("seconded")
    tokens = [issue_token("broker", "Theirs", user=rival)[0], issue_token("engine", "Theirs")[0]]
    User.objects.filter(pk=both.pk).update(is_staff=True)
    for pk in (rival.pk, operator.pk, both.pk, 10**30):
        assert chief.does(f"users/{pk}/remove/").status_code == 404
        assert "holder" in chief.does("tokens/issue/", name="x", holder=pk, days=1).context["form"].errors
    assert {chief.does(f"tokens/{token.pk}/revoke/").status_code for token in tokens} == {404}
    seen = chief.client.get(TEAM).text + chief.client.get(f"{TEAM}tokens/issue/").text
    assert not re.search("rival|operator|seconded|Theirs", seen) and done_by(chief.user) == []
    # A name or an address in use elsewhere is taken like any other.
    for user in (rival, operator):
        assert chief.does("users/add/", name=user.username, email=user.email).status_code == 302


def test_a_broker_keeps_an_administrator(chief):
    second = Chief("second")
    assert "cannot remove yourself" in chief.does(f"users/{chief.user.pk}/remove/").text
    chief.does(f"users/{second.user.pk}/remove/")
    with pytest.raises(PermissionDenied):  # Its own request was already under way.
        members.remove_user(broker("B01"), chief.user.pk, second.user)
    assert list(members.administrators_of(broker("B01"))) == [chief.user]


def test_the_superuser_names_an_administrator_who_does_not_carry_the_role_to_another_firm():
    root, clerk = staff("root", is_superuser=True), brokers_user("clerk")
    address = f"/admin/auth/user/{clerk.pk}/change/"

    def save(code, **more):
        tie = {"TOTAL_FORMS": 1, "INITIAL_FORMS": 1, "0-id": clerk.broker_user.pk, "0-user": clerk.pk}
        tie |= {"0-broker": broker(code).pk, **{f"0-{name}": value for name, value in more.items()}}
        fields = {f"broker_user-{name}": value for name, value in tie.items()}
        return client_of(root).post(
            address, {"username": "clerk", "email": clerk.email, "is_active": "on", **fields}
        )

    save("B01", administers="on")
    assert TEAM in client_of(clerk).get("/account/").text and members.administers(clerk, broker("B01"))
    reader = staff("reader")
    reader.user_permissions.set(Permission.objects.filter(codename__in=["view_user", "view_brokeruser"]))
    assert "field-administers" in client_of(reader).get(address).text
    assert "does not move" in save("B02", administers="on").text
    save("B02")
    assert client_of(clerk).get(TEAM).status_code == 403
    assert done_by(root) == ["name_administrator", "dismiss_administrator", "change"]


def test_the_command_names_one(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO(PASSWORD))
    with pytest.raises(CommandError, match="goes with --broker"):
        run("add_user", "chief", "--role", "operator", "--administrator")
    run("add_user", "chief", "--broker", "B01", "--administrator")
    assert members.administrators_of(broker("B01")).get().username == "chief"
