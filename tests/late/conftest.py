import pytest

from bonnefin.verification import faults
from tests.controls.conftest import example, people  # noqa: F401
from tests.story import report


@pytest.fixture
def verified(market):
    yield
    assert list(faults()) == []


def posted_on(date):
    rows = report("charges", "date kind amount")
    return [row.removeprefix(f"{date} ") for row in rows if row.startswith(date)]
