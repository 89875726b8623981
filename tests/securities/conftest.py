import pytest

from bonnefin.verification import faults


@pytest.fixture
def verified(market):
    """The small market, whose books must verify when the test ends."""
    yield
    assert list(faults()) == []
