"""The very value at which a doubt begins."""

from decimal import Decimal as D

import pytest

from rulebook.doubts import Limits


@pytest.mark.parametrize(
    ("rate", "believed"), [("0.499", False), ("0.5", True), ("30", True), ("30.001", False)]
)
def test_a_rate_is_believed_from_a_half_to_thirty(rate, believed):
    assert Limits().believes_rate(D(rate)) is believed
