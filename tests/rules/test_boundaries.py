"""Each rule on the very day or figure where it starts to hold, and on the one before."""

from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal as D
from fractions import Fraction

import pytest

from rulebook import auctions, blocks, cancellations
from rulebook.bond_terms import BondTerms
from rulebook.bonds import Bond
from rulebook.brvm import BRVM
from rulebook.buy_in import Demand, Rejection, Supply, allocate_at_market
from rulebook.calendar import Calendar, Week
from rulebook.charges import EndedPart, Entitlement, FailedTrade, Tariff
from rulebook.fund import BOUNDS, Exposure
from rulebook.ladder import Situation, days_watched, rungs_ahead, rungs_due
from rulebook.prearranged import Limits
from rulebook.terms import Ending
from rulebook.tunis import RULES_2017, RULES_2023, TUNIS
from rulebook.valuation import Coupon
from rulebook.version import Amendment, Rules, Trigger

WEEKDAYS = Calendar(frozenset({5, 6}), {}, lambda year: ())


def feb(day):
    """2026: Monday 2, Friday 6."""
    return date(2026, 2, day)


def tariff(venue="central", side="securities"):
    return Tariff(RULES_2023, RULES_2023.ladder(venue, side), TUNIS.currency, lambda day: D("7.49"))


TRADE = FailedTrade(feb(2), feb(4), "equity", 1000, D("12.500"), None, D("12500.000"), 1000)


def charged(*parts, trade=TRADE, **ladder):
    return [(each.kind, str(each.amount), each.formula) for each in tariff(**ladder).for_parts(trade, parts)]


def test_the_worked_example_part_by_part():
    assert charged(EndedPart(feb(6), Ending.SETTLED, 200)) == [
        ("damages", "2.081", "12500.000 × 200/1000 × 2 × 7.49% × 2/360")
    ]
    assert charged(EndedPart(feb(10), Ending.RESCINDED, 300)) == [
        ("indemnity", "2250.000", "12500.000 × 300/1000 × 60%")
    ]
    assert charged(EndedPart(feb(10), Ending.RESCINDED, 1000)) == [
        ("indemnity", "7500.000", "12500.000 × 60%")
    ]


def test_a_cure_on_the_settlement_date_needs_no_rate():
    no_rate = replace(tariff(), rate_on=lambda day: pytest.fail("no rate is needed"))
    assert no_rate.for_parts(TRADE, [EndedPart(feb(4), Ending.SETTLED, 1000)]) == []


def test_a_replacement_at_the_trades_price_is_no_part_of_the_difference():
    parts = [EndedPart(feb(11), Ending.REPLACED, 10, D(price)) for price in ("12.500", "12.501")]
    assert charged(*parts, venue="off_market")[0] == ("buy_in_difference", "0.010", "10 × (12.501 − 12.500)")


def test_every_ladder_has_a_penalty_but_off_market_cash():
    assert [each.amount for each in tariff().penalty(feb(4))] == [100]
    assert tariff("off_market", "cash").penalty(feb(4)) == []


def test_a_claim_for_two_events_shows_the_larger_quantity():
    """On Friday, 200 arrive in time for the dividend's record date but not for the coupon."""
    events = [Entitlement(feb(5), feb(6), D(1)), Entitlement(feb(6), feb(6), D(2), is_payout=True)]
    (claim,) = tariff().claims(TRADE, [EndedPart(feb(6), Ending.SETTLED, 200)], events, WEEKDAYS)
    assert (claim.amount, claim.quantity) == (800 + 2000, 1000)


def test_only_abidjan_leaves_damages_to_staff():
    ladders = (BRVM.versions[0].ladder("central", "securities"), tariff().ladder, tariff("block").ladder)
    assert [ladder.damages_by_hand for ladder in ladders] == [True, False, False]


def test_at_market_the_lowest_limits_sell_first_up_to_the_sessions_price():
    offers = [Supply("B03", D(101), 5), Supply("B04", D(100), 5), Supply("B05", D(99), 5)]
    above, at, below = allocate_at_market(Demand(1, D(0), 8, ()), offers, D(100))
    assert (above.rejection, at.taken, below.taken) == (Rejection.ABOVE_MARKET, {1: 3}, {1: 5})


def steps(find, ladder, age, taken, *triggers, **more):
    situation = Situation(age, {(step, 0) for step in taken}, triggers, **more)
    return [rung.step for rung in find(ladder, situation)]


def test_liquidation_lies_ahead_while_the_call_is_unpaid_and_until_its_last_day():
    cash, paid = tariff(side="cash").ladder, ("formal_notice", "access_closed", "fund_substituted")
    assert steps(rungs_ahead, cash, 3, paid, Trigger.CALL_UNPAID) == ["liquidation"]
    assert steps(rungs_ahead, cash, 4, paid, Trigger.CALL_UNPAID) == []
    assert steps(rungs_ahead, cash, 3, paid) == []
    assert days_watched(cash) == 4


def test_no_liquidation_without_a_substitution_and_no_step_twice():
    cash = tariff(side="cash").ladder
    assert steps(rungs_due, cash, 3, ["formal_notice"], Trigger.ANOTHER_CASH_CASE) == []
    assert steps(rungs_due, cash, 1, ["formal_notice"], Trigger.STILL_MISSING) == []


def test_abidjan_announces_a_buy_in_again_only_after_a_session():
    ladder = BRVM.versions[0].ladder("central", "securities")
    taken = {("formal_notice", 0), ("access_closed", 0), ("buy_in_announced", 1)}
    due = [rungs_due(ladder, Situation(2, taken, [Trigger.STILL_MISSING], held)) for held in (True, False)]
    assert [[rung.step for rung in each] for each in due] == [["buy_in_announced"], []]


def test_days_are_counted_from_the_day_after():
    assert [WEEKDAYS.days_after(feb(4), feb(day)) for day in (4, 5, 9)] == [0, 1, 3]


def test_a_new_week_of_sessions_starts_on_its_first_day_and_a_holiday_defers_one():
    weeks = (Week(date.min, frozenset({0})), Week(feb(10), frozenset({1})))
    assert list(replace(WEEKDAYS, weeks=weeks).sessions.open_days(feb(2), feb(17))) == [
        feb(n) for n in (2, 9, 10, 17)
    ]
    holiday = replace(WEEKDAYS, weeks=weeks[:1], decided={feb(9): False}, holiday_defers_session=True)
    assert list(holiday.sessions.open_days(feb(9), feb(13))) == [feb(10)]


def test_an_amendment_holds_from_its_day_until_the_next_version():
    first = RULES_2017.trades_from
    rules = Rules(TUNIS.versions, (Amendment(first, "penalty", D(150)),))
    days = (first - timedelta(1), first, RULES_2023.trades_from)
    assert [rules.on(day).figures["penalty"] for day in days] == [100, 150, 100]


def test_a_sale_may_be_held_on_the_last_day_of_its_offer_or_rights():
    def obstacle(day, **terms):
        return auctions.obstacle(auctions.Terms("judicial", feb(2), **terms), day, feb(2), WEEKDAYS)

    assert (obstacle(feb(13), valid_until=feb(13)), obstacle(feb(13), valid_until=feb(12))) == (
        None,
        "after_validity",
    )
    assert (obstacle(feb(13), rights_end=feb(13)), obstacle(feb(13), rights_end=feb(12))) == (
        None,
        "rights_lapsed",
    )
    horizon = feb(2) + auctions.HORIZON
    assert (obstacle(horizon) == "too_far", obstacle(horizon + timedelta(1))) == (False, "too_far")


def test_a_postponed_sale_goes_to_a_later_friday():
    terms = auctions.Terms("ordinary", feb(2))
    assert auctions.first_lawful_day(terms, feb(2), WEEKDAYS, after=feb(13)) == feb(20)
    assert [auctions.friday_after(feb(day)) for day in (12, 13)] == [feb(13), feb(20)]


def test_auctions_and_the_order_book_follow_the_versions():
    longer = auctions.AuctionRules(filing_days=8)
    later = replace(
        RULES_2023, name="2027", trades_from=date(2027, 1, 4), auctions=longer, trading=BRVM.trading
    )
    exchange = replace(TUNIS, versions=(*TUNIS.versions, later))
    days = (date(2000, 1, 3), date(2027, 1, 3), date(2027, 1, 4))
    assert [exchange.auctions_on(day).filing_days for day in days] == [5, 5, 8]
    assert exchange.trading is BRVM.trading


def test_a_block_waits_fifteen_minutes_and_a_cancellation_may_be_asked_at_once():
    noon = datetime(2026, 2, 2, 12)
    assert blocks.BLOCK_RULES["tunis", "2023"].expires_at(noon) == datetime(2026, 2, 2, 12, 15)
    rules = cancellations.CANCELLATION_RULES["tunis", "2023"]
    asked = {"group": "11", "traded_at": noon, "in_fixing": False, "reason": "Slip"}
    assert cancellations.obstacles(rules, received_at=noon, **asked) == []
    assert cancellations.obstacles(rules, received_at=noon - timedelta(seconds=1), **asked) == [
        "before_the_trade"
    ]


def test_a_margin_runs_both_ways_from_the_base_price():
    limits = Limits(D(640), D(5))
    assert (limits.lowest, limits.highest) == (608, 672)


def test_a_parameter_of_the_fund_may_sit_on_its_bounds():
    allowed = [
        BOUNDS["adverse_move"].allow(D(each))
        for each in ("0", "50", "6.125", "-0.001", "50.001", "6.1255", "NaN")
    ]
    assert allowed == [True] * 3 + [False] * 4


def test_the_fraction_that_a_reverse_split_leaves_is_valued():
    position = Exposure(100, D(12_500), D(0), D(125), remainder=Fraction(1, 2))
    assert position.value_after(D(0), 0, TUNIS.currency) == D("12562.500")


def test_a_coupon_of_29_february_falls_on_the_28th_in_other_years():
    coupon = Coupon(D(7), date(2024, 2, 29), D(100))
    assert (coupon.date_in(2026), coupon.date_in(2028)) == (date(2026, 2, 28), date(2028, 2, 29))


def test_the_period_after_an_irregular_first_coupon_starts_on_it():
    """Paid on 20 March, then on each 30 June: by 9 June, 81 days have run."""
    dates = {
        "issue_date": date(2025, 1, 15),
        "first_coupon": date(2025, 3, 20),
        "maturity": date(2030, 6, 30),
    }
    bond = Bond(BondTerms(D(100), D("7.3"), coupons_a_year=2, **dates))
    assert bond.accrued_on(date(2025, 6, 9)) == Fraction("1.62")
    # Whatever the day that it is asked from, the table is the same.
    ends = [period.end for period in bond.periods_after(date(2025, 1, 15))]
    for day in (date(2025, 1, 15) + timedelta(n) for n in range(500)):
        assert next(bond.periods_after(day)).end == min(end for end in ends if end > day)
