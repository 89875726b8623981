"""A small market and its staff, in any currency."""

import pytest
from django.contrib.auth.models import Group, User
from django.test import Client

from market.models import Broker, Security
from tests.story import SHARE, open_market


@pytest.fixture
def opened(db):
    open_market(rate=None)


def signed_in(role):
    user, _new = User.objects.get_or_create(username=role, is_staff=True)
    user.groups.set(Group.objects.filter(name=role))
    client = Client()
    client.force_login(user)
    return client


def post(client, path, **fields):
    """The form's errors, or nothing once it is accepted."""
    response = client.post(f"/admin/{path}/", fields)
    if response.status_code == 302:
        assert "login" not in response["Location"]
        return ""
    assert response.status_code == 200
    return " ".join(error for errors in response.context["form"].errors.values() for error in errors)


def ids(**codes):
    return {name: Broker.objects.get(code=code).pk for name, code in codes.items()}


def declare(client, broker, day, quantity, price, at="08:00", isin=SHARE, **more):
    terms = {
        "date": day,
        "security": Security.objects.get(isin=isin).pk,
        "quantity": quantity,
        "price": price,
    }
    paper = {"origin": "client", "received_on": day, "received_at": at, "reasons": "Too large for the book."}
    brokers = ids(broker=broker, buyer="B01", seller="B02")
    return post(client, "matching/prearrangedtrade/add", **terms | paper | brokers | more)
