"""B01 does not deliver 1,000 shares to B02 on 4 February. The buy-in is on Tuesday 10."""

import pytest

from bonnefin.approvals.facts import ACTION
from clearing.models import CaseNote
from documents.problems import Refused
from market.models import CorporateAction
from tests.facts.story import books_agree, correct, propose, standing, statements_agree
from tests.remembering import remembered
from tests.securities.story import RENAMED, failing, split
from tests.story import SHARE, close, load, report
from tests.treasury.money_story import bank_pays_everything, funded, repayments

pytestmark = pytest.mark.usefixtures("people")
DIVIDEND = {"isin": SHARE, "kind": "dividend", "ex_date": "2026-02-04", "record_date": "2026-02-05"}


@remembered
def delivered_on_the_9th(value=None, through="2026-02-09"):
    funded()
    failing(SHARE, price="12.500")
    load("settlements", "2026-02-09,T1,settled")
    if value:
        load("corporate_actions", f"{SHARE},dividend,2026-02-04,2026-02-05,{value}")
    close(through)


def amend(**terms):
    correct("correct_corporate_action", ACTION, CorporateAction.objects.get(), terms)


def test_a_dividend_that_was_paid_on_is_owed_back_by_the_buyer():
    delivered_on_the_9th("6", through="2026-02-12")
    bank_pays_everything()
    amend(value="0.6")
    assert standing("corporate_action") == ["corporate_action 600.000"]
    assert repayments() == ["B02 5400.000 2026-02-17"]
    assert report("steps", "step")[-1] == "corrected"
    close("2026-02-18")
    books_agree()


def test_other_dates_take_the_claim_away_and_bring_it_back():
    delivered_on_the_9th("0.6")
    amend(ex_date="2026-02-11", record_date="2026-02-12")
    assert (standing("corporate_action"), CorporateAction.objects.get().counted_on) == ([], None)
    close("2026-02-12")
    amend(ex_date="2026-02-05", record_date="2026-02-06")
    assert standing("corporate_action") == ["corporate_action 600.000"]
    close("2026-02-13")
    books_agree()


def test_one_that_was_missed_is_claimed_at_once_and_can_be_withdrawn():
    delivered_on_the_9th()
    correct("record_missed_action", ACTION, None, DIVIDEND | {"value": "0.6"})
    assert standing("corporate_action") == ["corporate_action 600.000"]
    close("2026-02-10")
    correct("withdraw_corporate_action", ACTION, CorporateAction.objects.get())
    assert standing("corporate_action") == []


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"value": None}, "needed, except for a split"),
        ({"value": "0.6"}, "already held"),
        ({"value": "1", "ex_date": "2026-02-11", "record_date": "2026-02-12"}, "in the usual way"),
    ],
)
def test_a_missed_one_meets_the_checks_of_a_file(terms, cause):
    delivered_on_the_9th("0.6")
    with pytest.raises(Refused, match=cause):
        propose("record_missed_action", ACTION, None, DIVIDEND | terms)


def test_a_split_s_terms_announce_the_buy_in_again():
    failing(SHARE)
    split("2026-02-05", 10, 1)
    close("2026-02-09")
    amend(new=5)
    assert report("buy_ins", "price sought") == ["24.000 5000"]
    load("offers", f"2026-02-10,09:00:00,{SHARE},B03,5000,24.000")
    close("2026-02-10")
    assert standing("buy_in_difference", "indemnity") == ["buy_in_difference 20000.000"]
    books_agree()


def test_a_missed_change_of_isin_moves_the_buy_in_to_the_new_one():
    failing(SHARE)
    load("securities", f"{RENAMED},NEW,Palmeraie new,equity")
    close("2026-02-09")
    correct("record_missed_action", ACTION, None, DIVIDEND | {"kind": "split", "new_isin": RENAMED})
    assert report("buy_ins", "isin price sought") == [f"{RENAMED} 120.000 1000"]
    load("offers", f"2026-02-10,09:00:00,{RENAMED},B03,1000,120.000")
    close("2026-02-10")
    assert report("trades", "status") == ["bought_in"]
    books_agree()


def test_after_the_buy_in_what_was_bought_counts_in_the_right_units():
    funded()
    failing(SHARE)
    split("2026-02-05", 10, 1)
    load("offers", f"2026-02-10,09:00:00,{SHARE},B03,4000,12.000")
    close("2026-02-10")
    amend(new=5)
    # 4,000 new shares are 800 old ones, at 24 against 20. The other 200 are rescinded.
    assert standing("buy_in_difference", "indemnity") == [
        "buy_in_difference 16000.000",
        "indemnity 12000.000",
    ]
    close("2026-02-16")
    books_agree()
    statements_agree()


def test_a_replacement_stands_and_staff_are_told():
    failing(SHARE, venue="off_market")
    split("2026-02-05", 10, 1)
    load("replacements", "2026-02-11,T1,10000,11")
    close("2026-02-11")
    amend(new=5)
    assert standing("buy_in_difference") == ["buy_in_difference 10000.000"]
    assert "correct them by hand" in CaseNote.objects.get().text


def test_a_value_too_large_for_the_books_is_refused():
    failing(SHARE, quantity=900_000_000, price="1")
    load("settlements", "2026-02-09,T1,settled")
    close("2026-02-09")
    with pytest.raises(Refused):
        propose("record_missed_action", ACTION, None, DIVIDEND | {"value": "99999999"})
