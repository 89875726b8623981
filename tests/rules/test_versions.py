from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

import matching.book.tunis
from matching.book.markets import TRADING_RULES
from rulebook.blocks import BLOCK_RULES
from rulebook.cancellations import CANCELLATION_RULES
from rulebook.figures import Figure, Source, Unit, stated
from rulebook.ladder import Situation, rungs_ahead, rungs_due
from rulebook.tunis import RULES_2023, TUNIS
from rulebook.version import Amendment, NoVersion, Rules, Trigger

RULES = Rules(TUNIS.versions)
IN_2008, IN_2020, IN_2026 = date(2008, 7, 9), date(2020, 1, 6), date(2026, 2, 2)


@pytest.mark.parametrize(
    ("trade_date", "name", "cycle"),
    [
        (date(2007, 11, 20), "2007", 3),
        (date(2017, 5, 5), "2007", 3),
        (date(2017, 5, 8), "2017", 3),
        (date(2023, 9, 29), "2017", 3),
        (date(2023, 10, 2), "2023", 2),
    ],
)
def test_a_trade_takes_the_version_of_its_date(trade_date, name, cycle):
    assert (RULES.on(trade_date).name, RULES.on(trade_date).cycle) == (name, cycle)


def test_there_are_no_rules_before_2007():
    with pytest.raises(NoVersion):
        RULES.on(date(2007, 11, 19))


def test_the_longest_cycle_counts_amendments():
    assert RULES.longest_cycle == 3
    assert Rules(TUNIS.versions, (Amendment(IN_2026, "cycle", Decimal(5)),)).longest_cycle == 5


def test_an_amendment_lasts_from_its_date_to_the_next_version():
    rules = Rules(TUNIS.versions, (Amendment(IN_2020, "penalty", Decimal(150)),))
    days = (date(2020, 1, 3), IN_2020, IN_2026)
    assert [rules.on(day).figures["penalty"] for day in days] == [100, 150, 100]


@pytest.mark.parametrize(
    ("trade_date", "venue", "side", "expected"),
    [
        (IN_2026, "central", "securities", "0 formal_notice, 3 buy_in_announced, 4 rescinded"),
        (
            IN_2008,
            "central",
            "securities",
            "0 formal_notice, 5 summons, 8 buy_in_announced, 9 buy_in_announced, 10 rescinded",
        ),
        (IN_2026, "central", "cash", "0 formal_notice, 2 access_closed, 2 fund_substituted, 4 liquidation"),
        (
            IN_2026,
            "off_market",
            "securities",
            "0 suspended, 2 default_report, 2 formal_notice, 4 buy_in_authorised, 6 rescinded",
        ),
        (
            IN_2026,
            "off_market",
            "cash",
            "0 suspended, 2 default_report, 2 formal_notice, "
            "5 resale_authorised, 5 cancelled, 5 access_closed",
        ),
        (IN_2026, "block", "cash", "0 notified"),
    ],
)
def test_what_lies_ahead_of_a_defaulter_that_does_nothing(trade_date, venue, side, expected):
    ahead = rungs_ahead(RULES.on(trade_date).ladder(venue, side), Situation(0, (), [Trigger.STILL_MISSING]))
    assert ", ".join(f"{rung.day} {rung.step}" for rung in ahead) == expected


@pytest.mark.parametrize(("trade_date", "window"), [(IN_2026, [3]), (IN_2020, [3, 4, 5])])
def test_the_window_of_a_repeated_off_market_cash_fail(trade_date, window):
    ladder = RULES.on(trade_date).ladder("off_market", "cash")
    situations = (Situation(age, [("default_report", 0)], [Trigger.ANOTHER_CASH_CASE]) for age in range(9))
    assert [situation.age for situation in situations if rungs_due(ladder, situation)] == window


def test_a_figure_keeps_its_unit_and_article_when_only_its_number_is_given():
    version = replace(RULES_2023, figures=RULES_2023.figures | {"penalty": Decimal(150)})
    assert version.figure("penalty") == Figure(150, Unit.AMOUNT, "11.1.5, 11.2.4, OM 3.3.3.3", Source.CHOICE)
    assert RULES_2023.amended({"penalty": Decimal(150)}).figure("penalty").source is Source.STAFF
    assert RULES_2023.amended({"penalty": Decimal(100)}).figure("penalty").source is Source.TEXT


def test_figures_given_as_a_plain_table_are_still_decimals():
    version = replace(RULES_2023, figures={"cycle": stated(1, Unit.TRADING_DAYS, "9"), "penalty": Decimal(5)})
    assert [(type(value), value) for value in version.figures.values()] == [(Decimal, 1), (Decimal, 5)]
    assert (version.figure("cycle").article, version.figure("penalty").source) == ("9", Source.CHOICE)


def test_the_released_tables_by_name_are_the_versions_own():
    assert {("tunis", version.name): version.blocks for version in TUNIS.versions} == BLOCK_RULES
    assert {
        ("tunis", version.name): version.cancellations for version in TUNIS.versions
    } == CANCELLATION_RULES
    assert TRADING_RULES["tunis"] is RULES_2023.trading is matching.book.tunis.RULES
