"""The calendars and block sizes of Abidjan and Algiers, without a database."""

from datetime import date
from decimal import Decimal

import pytest

from rulebook.algiers import ALGIERS, RULES_2018
from rulebook.brvm import BRVM
from rulebook.calendar import Calendar, ex_date_for
from rulebook.prearranged import block_limits


def calendar_of(exchange, *holidays):
    return Calendar(
        exchange.weekend, {}, lambda year: holidays, exchange.weeks, {}, exchange.holiday_defers_session
    )


def sessions(calendar, first, last):
    return [day.day for day in calendar.sessions.open_days(first, last)]


def test_a_holiday_cancels_a_session_in_abidjan_and_defers_one_in_algiers():
    february = date(2026, 2, 1), date(2026, 2, 9)
    assert sessions(calendar_of(BRVM), *february) == [2, 4, 6, 9]
    assert sessions(calendar_of(BRVM, date(2026, 2, 4)), *february) == [2, 6, 9]
    assert sessions(calendar_of(ALGIERS), *february) == [1, 3, 5, 8]
    assert sessions(calendar_of(ALGIERS, date(2026, 2, 3)), *february) == [1, 4, 5, 8]
    assert sessions(calendar_of(ALGIERS, date(2026, 2, 1), date(2026, 2, 2)), *february) == [3, 5, 8]


@pytest.mark.parametrize(("traded", "settled"), [(16, 21), (18, 23), (21, 24)])
def test_the_programme_that_algerie_clearing_published_for_april_2024(traded, settled):
    calendar = calendar_of(ALGIERS)
    assert calendar.sessions.is_open(date(2024, 4, traded))
    assert calendar.shift(date(2024, 4, traded), RULES_2018.cycle) == date(2024, 4, settled)


def test_ex_dates():
    friday = date(2026, 2, 13)
    assert ex_date_for(friday, BRVM.ex_days, calendar_of(BRVM)) == date(2026, 2, 9)
    assert ex_date_for(friday, BRVM.ex_days, calendar_of(BRVM, friday)) == date(2026, 2, 6)


@pytest.mark.parametrize(
    ("quantity", "margin"), [(10_000, 1), (49_999, 1), (50_000, 5), (99_999, 5), (100_000, 10)]
)
def test_margins_of_a_block_of_shares(quantity, margin):
    limits = block_limits(RULES_2018, "equity", quantity, Decimal(500))
    assert (limits.least_quantity, limits.margin_percent) == (10_000, margin)


def test_a_block_of_debt_is_measured_against_its_issue():
    # 0.25% of two billion is five million, or 510.2 bonds of 10,000 at 98%.
    bond = Decimal(98), Decimal(10_000), Decimal(2_000_000_000)
    limits = [block_limits(RULES_2018, "debt", quantity, *bond) for quantity in (511, 2552, 5103)]
    assert [(each.least_quantity, each.margin_percent) for each in limits] == [(511, 1), (511, 2.5), (511, 5)]
