"""Run by test_made_up.py, in the market of made_up.py. Monday 2 February 2026 settles on Tuesday 3."""

from decimal import Decimal

import pytest
from django.core.management import CommandError

from clearing.iso20022.exports import SENDER
from documents.problems import Refused
from tests.markets.test_made_up import block, cancellation, letter_to
from tests.story import SHARE, close, load, report, run

pytestmark = pytest.mark.usefixtures("market")


def test_a_fail_goes_down_its_own_ladder_and_is_written_of_in_its_own_names():
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.50", f"T2,2026-02-02,{SHARE},B03,B04,10,12.50")
    load("settlements", "2026-02-03,T1,securities_fail", "2026-02-04,T1,settled,200")
    close("2026-02-05")
    assert report("trades", "settlement_date status") == ["2026-02-03 rescinded", "2026-02-03 settled"]
    assert report("steps", "date step article") == [
        "2026-02-03 formal_notice F1",
        "2026-02-04 summons F2",
        "2026-02-05 rescinded F3",
    ]
    # 800 × 12.50 × 25%
    assert report("charges", "kind amount article") == ["penalty 40.50 F4", "indemnity 2500.00 F3"]
    letter = letter_to("regulator", "formal_notice")
    assert all(words in letter for words in ("Atlantis Stock Exchange", "Atlantis Markets Authority", "F1"))
    assert "Tunis" not in letter + letter_to("depository", "rescinded")
    assert "agree" in run("verify")


def test_a_block_and_a_cancellation_follow_its_own_limits():
    load("prices", f"2026-01-30,{SHARE},10")
    with pytest.raises(Refused, match=r"9.800 and 10.200 \(article B1\)"):
        block(1000, "10.21", declared="10:00", confirmed="10:01")
    assert block(1000, "10.20", declared="10:00", confirmed="10:30").amount == Decimal(10_200)
    with pytest.raises(Refused, match=r"within 20 minutes of the trade \(article C1\)"):
        cancellation("T1", asked="10:21")
    assert cancellation("T2", asked="10:20").article == "C1"


def test_its_rules_are_printed_and_its_messages_bear_its_code(tmp_path):
    printed = run("rules")
    assert "Fixed penalty: 40.50\u00a0XTS  [art. F4 · In the text]" in printed
    assert "S+1: Summons  [art. F2" in printed
    assert "Auctions" not in printed
    assert (SENDER.mic, SENDER.currency) == ("XATL", "XTS")
    with pytest.raises(CommandError, match="describe no order book"):
        run("match", tmp_path / "orders.csv")
