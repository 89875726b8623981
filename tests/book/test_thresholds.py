"""The thresholds that a session starts with, against the annexes and the bulletin of 9 July 2008."""

from datetime import date
from decimal import Decimal

import pytest

from matching.book.rules import Line, Listing
from matching.book.thresholds import thresholds_of
from rulebook.trading import tunis, tunis_earlier

BULLETIN = date(2008, 7, 9)


def printed(reference, group, rules=tunis_earlier.RULES_2007, **facts):
    found = thresholds_of(Listing("X", Decimal(reference), group, **facts), rules, BULLETIN)
    return found and [f"{low:.2f} {high:.2f}" for low, high in found]


@pytest.mark.parametrize(("reference", "threshold"), [("83.820", "80.05"), ("12.660", "12.10")])
def test_astree_and_attijari_leasing_were_reserved_at_four_and_a_half_percent(reference, threshold):
    assert printed(reference, "12")[1].split()[0] == threshold


def test_icf_opened_on_its_threshold_of_three_percent():
    assert printed("47.250", "12")[0].split()[1] == "48.66"


@pytest.mark.parametrize("rules", [tunis_earlier.RULES_2007, tunis_earlier.RULES_2017])
def test_the_annex(rules):
    for group in ("11", "12", "13", "51", "52"):
        assert printed("100", group, rules) == ["97.00 103.00", "95.50 104.50", "93.91 106.09"]
        assert printed("100", group, rules, new_listing=True) == ["82.00 118.00"] * 3
    for group in ("21", "22", "71", "72"):
        assert printed("100", group, rules) == ["97.00 103.00", "95.50 104.50", "95.50 104.50"]


def test_the_thresholds_of_2023_do_not_move_and_group_51_is_gone():
    assert printed("100", "11", tunis.RULES) == ["94.00 106.00"] * 3
    assert printed("100", "51", tunis.RULES) is None


def test_secondary_lines():
    # SFBT's right of 14 May 2007 fell by 24% on the day of the bulletin.
    assert printed("1", "32", line=Line.ATTRIBUTION_RIGHT, listed_on=date(2007, 5, 14)) is None
    assert printed("1", "32", line=Line.ATTRIBUTION_RIGHT, listed_on=date(2007, 7, 9)) is None
    assert printed("1", "32", line=Line.ATTRIBUTION_RIGHT, listed_on=date(2007, 7, 10))[0] == "0.85 1.15"
    assert printed("1", "32", line=Line.SUBSCRIPTION_RIGHT) is None
    assert printed("10", "32", line=Line.NEW_SHARE, parent_group="11")[0] == "9.70 10.30"
