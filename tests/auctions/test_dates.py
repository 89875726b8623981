from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rulebook.auctions import Terms, first_lawful_day, in_last_days_of_rights, obstacle
from rulebook.calendar import Calendar


def feb(number):
    return date(2026, 2, number)


def calendar(*closed):
    return Calendar(frozenset({5, 6}), dict.fromkeys(closed, False), lambda year: ())


@pytest.mark.parametrize(
    ("procedure", "filed", "closed", "first"),
    [
        ("ordinary", 2, [], 13),
        ("ordinary", 6, [], 13),  # five trading days exactly
        ("ordinary", 9, [], 20),
        ("ordinary", 6, [11], 20),  # a holiday leaves four
        ("ordinary", 6, [13], 16),
        ("ordinary", 6, [13, 16], 17),
        ("judicial", 3, [], 10),
        ("control_block", 9, [], 20),
        ("subscription_rights", 10, [], 10),
    ],
)
def test_the_first_lawful_date(procedure, filed, closed, first):
    assert first_lawful_day(Terms(procedure, feb(filed)), feb(filed), calendar(*map(feb, closed))) == feb(
        first
    )


@pytest.mark.parametrize(
    ("terms", "today", "asked", "found"),
    [
        (Terms("ordinary", feb(2)), 10, 13, None),
        (Terms("ordinary", feb(2)), 11, 13, "too_late_to_announce"),
        (Terms("judicial", feb(2)), 11, 13, "too_late_to_announce"),
        (Terms("control_block", feb(2)), 13, 13, None),
        (Terms("ordinary", feb(2)), 2, 6, "filed_too_late"),
        (Terms("ordinary", feb(2)), 2, 16, "not_a_sale_day"),
        (Terms("judicial", feb(2)), 2, 14, "closed_day"),
        (Terms("ordinary", feb(2)), 16, 13, "past"),
        (Terms("ordinary", feb(2), valid_until=feb(12)), 2, 13, "after_validity"),
        (Terms("subscription_rights", feb(2), rights_end=feb(3)), 2, 4, "rights_lapsed"),
    ],
)
def test_each_obstacle(terms, today, asked, found):
    assert obstacle(terms, feb(asked), feb(today), calendar()) == found


def test_the_last_two_days_of_rights_span_a_weekend():
    assert [n for n in (5, 6, 9, 10) if in_last_days_of_rights(feb(n), feb(9), calendar())] == [6, 9]


@given(st.integers(0, 20), st.sets(st.integers(0, 45), max_size=14))
def test_the_first_date_is_what_counting_days_by_hand_gives(start, holidays):
    days = [feb(2) + timedelta(days=n) for n in range(90)]
    market = calendar(*(days[n] for n in holidays))
    trading = [each for n, each in enumerate(days) if each.weekday() < 5 and n not in holidays]
    filed = trading[start]
    sale_days = [next(t for t in trading if t >= each) for each in days[:80] if each.weekday() == 4]
    expected = min(each for each in sale_days if trading.index(each) - start >= 5)
    assert first_lawful_day(Terms("ordinary", filed), filed, market) == expected
