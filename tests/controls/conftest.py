from types import SimpleNamespace

import pytest
from django.contrib.auth.models import User
from django.test import Client

from tests.console.conftest import staff
from tests.remembering import remembered
from tests.shared_stories import example_closed


@remembered
def _hire():
    for role in ("operator", "supervisor", "fund administrator", "auditor"):
        staff(role)
    User.objects.create_superuser("admin")


@pytest.fixture
def people(market):
    _hire()
    return SimpleNamespace(**User.objects.in_bulk(field_name="username"))


@pytest.fixture
def example(people):
    """The worked example, closed through its rescission. The open day is 11 February."""
    example_closed("2026-02-10")
    return people


def client_of(user):
    client = Client()
    client.force_login(user)
    return client
