"""The reviews of article 8.2, from the trades to the page."""

from datetime import timedelta

import pytest
from django.urls import reverse

from bonnefin.approvals.decisions import approve, submit
from bonnefin.approvals.groups import review_arguments
from bonnefin.verification.groups import faults
from clearing.inputs import KINDS
from documents.problems import Refused
from market.intake import load_records
from market.models import Broker, Proposal
from matching.cancelling import cancel_trade
from matching.market_making.contracts import save_row
from matching.models import GroupChange, GroupReview, GroupReviewLine, MarketMakerContract, Trade
from matching.regrouping import reviews
from matching.regrouping.shares import set_first_quotation
from matching.replaying.facts import facts_of
from tests.controls.conftest import client_of
from tests.groups.stories import ISINS, agreed, group, listed, share, skip, traded, year_2026
from tests.story import close, day, load, report
from tests.tampering import lift_guards


def findings(review):
    return {line.security.code: line.finding for line in review.lines}


def make_a_market():
    terms = {"least_quantity": 100, "spread_percent": 2, "first_day": day("2026-06-01")}
    save_row(MarketMakerContract(security=share("MADE"), broker=Broker.objects.first(), **terms), None)


def test_a_whole_year(market):
    year_2026()
    make_a_market()
    review = reviews.yearly_review(2026)
    assert findings(review) == {
        "UP": "moves_up",
        "SHORT": "too_few",
        "BURST": "moves_down",
        "DOWN": "moves_down",
        "YOUNG": "listed_since",
        "MADE": "market_maker",
    }
    assert review.in_force_from == day("2027-01-04")  # the 1st is a holiday, and a Friday

    set_first_quotation(share("YOUNG"), day("1998-05-04"), None)
    assert findings(reviews.yearly_review(2026))["YOUNG"] == "moves_down"
    set_first_quotation(share("YOUNG"), None, None)
    assert findings(reviews.yearly_review(2026))["YOUNG"] == "listed_since"
    assert set_first_quotation(share("YOUNG"), day("2026-03-03"), None) == [
        "It already traded on 2026-03-02."
    ]


def test_part_of_a_year_moves_no_share_to_fixing(people):
    year_2026(closed_from="2025-12-02")
    assert set(findings(reviews.yearly_review(2026)).values()) == {"part_of_period"}
    assert "only from 2025-12-02" in client_of(people.auditor).get(reverse("admin:groups")).text


def test_a_year_that_is_not_over_cannot_be_approved(people):
    year_2026(through="2026-11-27")
    review = reviews.yearly_review(2026)
    assert (review.moves, reviews.year_due()) == ([], None)
    with pytest.raises(Refused, match="provisional until 2026-11-30"):
        agreed(people, "review_groups", review_arguments(review, {}))


def test_trades_follow_a_change_of_isin(market):
    listed("BUSY", "12")
    year_2026()
    split = {"kind": "split", "ex_date": "2026-12-31", "record_date": "2026-12-31", "new": 1, "old": 1}
    load_records(KINDS["corporate_actions"], [split | {"isin": ISINS["UP"], "new_isin": ISINS["BUSY"]}])
    found = findings(reviews.yearly_review(2026))
    assert (found["BUSY"], "UP" in found) == ("moves_up", False)


def test_staff_propose_set_aside_approve_and_undo(people):
    year_2026()
    make_a_market()
    operator, reminder = client_of(people.operator), "review of quotation groups for 2027 is due"
    assert reminder in operator.get("/admin/").text
    assert "Moves to continuous trading" in operator.get(reverse("admin:groups")).text

    typed = {"in_force_from": "2027-01-04", f"aside_{ISINS['BURST']}": "<b>Suspendue</b>", "reason": "Avis"}
    page = operator.post(reverse("admin:propose_group_review") + "?year=2026", typed, follow=True).text
    assert "1,200 (300 + 300 + 301 + 299)" in page
    assert "&lt;b&gt;Suspendue" in page
    assert not GroupChange.objects.exists()
    approve(Proposal.objects.get(), people.supervisor)

    assert report("group_changes", "first_day previous group") == ["2027-01-04 12 11", "2027-01-04 11 12"]
    assert "1201 299 moves_down <b>Suspendue</b>" in report(
        "group_reviews", "trades quarter_2 finding set_aside"
    )
    assert reminder not in operator.get("/admin/").text
    assert reviews.yearly_review(2026).moves[0].security.code == "BURST"

    fall = GroupChange.objects.get(security=share("DOWN"))
    operator.post(reverse("admin:propose_group_undoing"), {"changes": [fall.pk], "reason": "Erreur"})
    approve(Proposal.objects.latest("id"), people.supervisor)
    stored = operator.get(
        reverse("admin:matching_groupreview_change", args=[GroupReview.objects.get().pk])
    ).text
    assert ("Undone" in stored, "&lt;b&gt;Suspendue" in stored) == (True, True)

    close("2026-12-31")
    assert [share(code).group for code in ("UP", "BURST", "DOWN")] == ["11", "11", "11"]
    assert group("UP", "2026-12-31") == "12"
    assert list(faults()) == []


def test_a_cancelled_trade_does_not_count_and_stops_a_proposal_that_counted_it(people):
    year_2026(through="2026-11-30")
    arguments = review_arguments(reviews.yearly_review(2026), {})
    proposal = submit("review_groups", arguments, "2026", "Avis", people.operator)
    cancel_trade(Trade.objects.filter(security=share("UP"), trade_date="2026-11-30").first(), "Erreur", None)
    with pytest.raises(Refused, match="other moves than those proposed"):
        approve(proposal, people.supervisor)


def test_verify_counts_again_but_allows_for_what_came_later(people):
    year_2026(through="2026-11-30")
    agreed(people, "review_groups", review_arguments(reviews.yearly_review(2026), {}))
    cancel_trade(Trade.objects.filter(security=share("UP"), trade_date="2026-11-30").first(), "Erreur", None)
    assert list(faults()) == []

    lift_guards()
    GroupReviewLine.objects.filter(security=share("SHORT")).update(counts={ISINS["SHORT"]: [300] * 4})
    GroupChange.objects.filter(security=share("DOWN")).update(first_day="2027-01-05")
    found = "\n".join(faults())
    assert "[300, 300, 300, 299]" in found
    assert "finding is too_few, but the facts give moves_up" in found
    assert "change of group does not agree" in found


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"in_force_from": "2026-12-31"}, "following year"),
        ({"least_trades": 1300}, "it gives 1200"),
        ({"set_aside": {ISINS["SHORT"]: "Non"}}, "Only a move"),
    ],
)
def test_a_review_outside_the_article_is_refused(people, changed, cause):
    year_2026()
    with pytest.raises(Refused, match=cause):
        agreed(people, "review_groups", review_arguments(reviews.yearly_review(2026), {}) | changed)


def test_before_2023_a_notice_sets_the_figure_at_1250_or_more(people):
    listed("UP", "G12")
    traded("UP", "2018-12-03", 1250)
    skip("2018-12-03", "2019-12-02")
    assert [line.new_group for line in reviews.yearly_review(2019).moves] == ["G11"]
    assert reviews.yearly_review(2019, 1251).moves == []

    url, typed = reverse("admin:propose_group_review"), {"in_force_from": "2020-01-02", "reason": "Avis 7"}
    operator = client_of(people.operator)
    assert "it gives 1250" in operator.post(f"{url}?least_trades=1249", typed).text
    assert "least_trades=1500" in operator.get(reverse("admin:groups") + "?least_trades=1500").text
    operator.post(f"{url}?least_trades=1500", typed)
    approve(Proposal.objects.get(), people.supervisor)
    assert report("group_reviews", "least_trades trades finding") == ["1500 1250 too_few"]


@pytest.mark.parametrize(("last", "finding"), [(1, "moves_up"), (0, "too_few")])
def test_a_new_listing_needs_500_trades_from_16_february_to_15_may(people, last, finding):
    listed("NEW", "12")
    listed("SHORT", "12")
    traded("SHORT", "2026-01-30", 1)  # It was there when the books began.
    for on, times in (("02-02", 1), ("02-13", 1), ("02-16", 499), ("05-15", last), ("05-18", 1)):
        traded("NEW", f"2026-{on}", times)
    skip("2026-01-30", "2026-05-18")
    (review,) = reviews.listing_reviews()
    assert (findings(review), review.lines[0].total) == ({"NEW": finding}, 499 + last)
    assert ("NEW, newly listed" in client_of(people.operator).get("/admin/").text) is bool(last)


def test_a_new_listing_moves_as_soon_as_it_has_its_500(people):
    listed("NEW", "12")
    load("prices", f"2026-01-30,{ISINS['NEW']},10")
    traded("NEW", "2026-02-16", 500)
    skip("2026-01-30", "2026-02-16")
    assert reviews.listings_due() == []  # priced when the books began

    operator = client_of(people.operator)
    operator.post(reverse("admin:first_quotation"), {"isin": ISINS["NEW"], "day": "2026-02-02"})
    url = f"{reverse('admin:propose_group_review')}?isin={ISINS['NEW']}"
    operator.post(url, {"in_force_from": "2026-02-18", "reason": "8.2"})
    approve(Proposal.objects.get(), people.supervisor)
    assert (group("NEW", "2026-02-17"), group("NEW", "2026-02-18")) == ("12", "11")
    assert (reviews.listings_due(), list(faults())) == ([], [])


def test_empty_books_say_why_there_is_nothing_to_review(people):
    assert "No day is closed yet" in client_of(people.operator).get(reverse("admin:groups")).text
    assert reviews.year_due() is None


def test_a_replay_knows_a_new_listing_by_the_first_quotation_that_staff_gave(market):
    listed("NEW", "12")
    load("prices", f"2026-01-30,{ISINS['NEW']},10")
    skip("2026-01-30", "2026-01-30")

    def is_new(on):
        facts = facts_of(day(on), {ISINS["NEW"]}, {}, season=None, seed=0, delay=timedelta())
        return facts.listings[ISINS["NEW"]].new_listing

    assert not is_new("2026-02-02")
    set_first_quotation(share("NEW"), day("2026-02-02"), None)
    assert [is_new(f"2026-02-0{n}") for n in (2, 3, 4)] == [True, True, False]  # 8.4: two sessions
