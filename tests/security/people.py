import base64
import hmac
import struct
import time
from functools import partial
from types import SimpleNamespace

import pytest
from django.contrib.auth.models import User

from market.models import Broker, BrokerUser

PASSWORD = "seven olive trees at noon"


def staff(name="clerk", **more):
    return User.objects.create_user(name, f"{name}@exchange.example", PASSWORD, is_staff=True, **more)


def brokers_user(name="desk", code="B01"):
    broker, _new = Broker.objects.get_or_create(code=code, defaults={"name": code})
    user = User.objects.create_user(name, f"{name}@broker.example", PASSWORD)
    BrokerUser.objects.create(user=user, broker=broker)
    return user


def app_code(key, steps_ahead=0, at=None):
    """What an authenticator app shows for a base32 key, written from RFC 6238."""
    step = int((time.time() if at is None else at) // 30) + steps_ahead
    digest = hmac.digest(base64.b32decode(key.replace(" ", "")), struct.pack(">Q", step), "sha1")
    (number,) = struct.unpack_from(">I", digest, digest[-1] & 15)
    return f"{(number & 0x7FFFFFFF) % 10**6:06d}"


@pytest.fixture
def stopped_clock(monkeypatch):
    """Codes change every 30 seconds. One typed across that edge is taken for a clock that drifts."""
    stopped = SimpleNamespace(time=partial(float, time.time()))
    monkeypatch.setattr("tests.security.people.time", stopped)
    monkeypatch.setattr("django_otp.oath.time", stopped.time)
    monkeypatch.setattr("django_otp.plugins.otp_totp.models.time", stopped)


def sign_in(client, name, password=PASSWORD, *, next="", **request):
    return client.post("/sign-in/", {"username": name, "password": password, "next": next}, **request)


def is_signed_in(client):
    return client.get("/account/").status_code == 200
