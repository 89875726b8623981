"""The back office makes a block itself, so it refuses one that the engine should have."""

from datetime import datetime, time

import pytest

from documents.problems import Refused
from market.models import Security
from matching.surveillance.protecting import close_protectively
from matching.surveillance.suspending import Terms, suspend
from tests.messages.conftest import exchange  # noqa: F401
from tests.messages.samples import ISIN
from tests.messages.test_blocks import confirm, declare, priced  # noqa: F401
from tests.messages.test_cancellations import DAY, broker
from tests.story import OTHER_SHARE, load, report


@pytest.fixture
def declared():
    load("trades", f"T0,{DAY},{OTHER_SHARE},B04,B05,10,5")
    return declare("14:20")


def test_a_block_is_neither_declared_nor_confirmed_in_a_suspension(declared):
    terms = Terms(datetime.combine(DAY, time(14, 25)), datetime.combine(DAY, time(14, 30)), "News.")
    suspend(Security.objects.get(isin=ISIN), terms, "issuer", "Asked.", None)
    for refused in (lambda: confirm(declared, "14:25"), lambda: declare("14:29", order_id="O9")):
        with pytest.raises(Refused, match=r"suspended from .* 14:25 \(article 4.3.1.1\)"):
            refused()
    confirm(declared, "14:30")
    assert report("suspended_trades", "trade_id") == []


def test_a_protective_closure_stops_a_block_the_same_afternoon(declared):
    close_protectively(broker("B2"), datetime.combine(DAY, time(14, 25)), "Runaway orders.", None)
    with pytest.raises(Refused, match="access of B2 is closed"):
        confirm(declared, "14:26")
