from types import SimpleNamespace

import pytest
from django.contrib.auth.models import User
from django.test import Client

from tests.console.conftest import staff
from tests.story import close, worked_example


@pytest.fixture
def people(market):
    return SimpleNamespace(
        operator=staff("operator"),
        supervisor=staff("supervisor"),
        fund=staff("fund administrator"),
        auditor=staff("auditor"),
        admin=User.objects.create_superuser("admin"),
    )


@pytest.fixture
def example(people):
    """The worked example, closed through its rescission. The open day is 11 February."""
    worked_example()
    close("2026-02-10")
    return people


def client_of(user):
    client = Client()
    client.force_login(user)
    return client
