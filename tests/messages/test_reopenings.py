"""Article 7.3: no request to cancel a trade made in a scheduled reopening."""

from datetime import time

import pytest

from documents.problems import BadInput, Refused
from market.models import Security, Suspension
from matching.models import StatedPhase, Trade
from tests.messages.samples import ISIN
from tests.messages.test_cancellations import DAY, ask, trade
from tests.story import SHARE

HEADER = "trade_id,trade_date,time,isin,buyer,seller,quantity,price,phase"
pytestmark = pytest.mark.usefixtures("exchange")


def row(name, clock, phase):
    return f"{name},{DAY},{clock},{ISIN},B1,B2,100,10,{phase}"


def is_barred(name):
    made = Trade.objects.get(trade_id=name)
    try:
        ask(made, made.time.isoformat())
    except Refused as refusal:
        assert "scheduled reopening" in str(refusal) and "7.3" in str(refusal)
        return True
    return False


@pytest.mark.parametrize(
    ("clock", "phase", "barred"),
    [
        ("10:42:10", "fixing", True),
        ("10:42:10", "Ouverture programmée", True),
        ("10:42:10", "continuous", False),
        ("10:42:10", "", False),
        ("09:00:05", "continuous", False),  # The opening fixing had matched nothing.
        ("09:00:05", "", True),
        ("14:06:00", "at_last", False),
    ],
)
def test_the_files_phase_wins_over_the_clock(send, clock, phase, barred):
    assert send("trades", HEADER, row("T1", clock, phase)).remarks == []
    assert is_barred("T1") is barred


def test_an_unknown_phase_is_named_and_the_trade_is_kept(send):
    tally = send("trades", HEADER, row("T1", "10:42:10", "P3"))
    assert (tally.added, "“P3”" in tally.remarks[0], is_barred("T1")) == (1, True, False)


def test_a_phase_is_held_once_and_corrected_only_on_request(send):
    rows = [row(f"T{n}", "10:42:10", "fixing") for n in range(501)]
    send("trades", HEADER, *rows)
    assert send("trades", HEADER, *rows).held == StatedPhase.objects.count() == 501
    with pytest.raises(BadInput, match=r"line 2.*phase.*contradicts"):
        send("trades", HEADER, row("T1", "10:42:10", "continuous"))
    assert send("trades", HEADER, row("T1", "10:42:10", "continuous"), replace=True).replaced == 1
    assert [is_barred(name) for name in ("T1", "T500")] == [False, True]


def test_a_refused_file_leaves_no_phase(send):
    with pytest.raises(BadInput, match="unknown broker"):
        send(
            "trades",
            HEADER,
            row("T1", "10:42:10", "fixing"),
            row("T2", "10:43", "fixing").replace("B1", "B9"),
        )
    assert not StatedPhase.objects.exists()


def test_the_first_trades_at_the_end_of_a_suspension_are_its_reopening():
    Security.objects.update(group="11")
    hours = {"starts_on": DAY, "starts_at": time(10), "ends_on": DAY, "ends_at": time(11, 15)}
    Suspension.objects.create(security=Security.objects.get(isin=ISIN), **hours)
    trade("T1", "11:15:20"), trade("T2", "11:15:20"), trade("T3", "11:15:25"), trade("T4", "11:15:20", SHARE)
    assert [is_barred(name) for name in ("T1", "T2", "T3", "T4")] == [True, True, False, False]
