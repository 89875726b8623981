"""A version that Tunis never had and a market that does not exist, written as a rulebook file would be."""

from dataclasses import replace
from datetime import date, time, timedelta
from decimal import Decimal

import pytest

from rulebook.blocks import BlockRules, Breach, Hours, Terms
from rulebook.cancellations import CancellationRules, Ground, Obstacle, Timetable
from rulebook.exchange import Exchange
from rulebook.exchanges import EXCHANGES
from rulebook.figures import Figures, Unit, chosen, stated
from rulebook.money import Currency
from rulebook.terms import ChargeKind, Ending, Recipient, Side, StepName, Venue
from rulebook.tunis import RULES_2023
from rulebook.version import Ladder, Rung, Version

TUNIS_2026 = replace(
    RULES_2023,
    name="2026",
    trades_from=date(2026, 2, 2),
    figures=RULES_2023.figures
    | {"cycle": stated(1, Unit.TRADING_DAYS, "9 ter"), "penalty": stated(250, Unit.AMOUNT, "11.1.5")},
)

DELIVERY = Ladder(
    rungs=(
        Rung(0, StepName.FORMAL_NOTICE, "F1"),
        Rung(1, StepName.SUMMONS, "F2", also_told=(Recipient.ASSOCIATION,)),
        Rung(2, StepName.RESCINDED, "F3", also_told=(Recipient.DEPOSITORY,), ends=Ending.RESCINDED),
    ),
    articles={ChargeKind.PENALTY: "F4", ChargeKind.INDEMNITY: "F3"},
    indemnity_figure="central_indemnity",
    resolved_article="F1",
)
BY_STAFF = Ladder((Rung(0, StepName.NOTIFIED, "F5"),), resolved_article="F5", cancellation_article="F5")
MORNING = Hours(time(10), time(11))
CHARTER = Version(
    name="Charter",
    trades_from=date(2025, 1, 1),
    figures=Figures(
        {
            "cycle": stated(1, Unit.TRADING_DAYS, "S1"),
            "charge_due_days": chosen(3, Unit.TRADING_DAYS),
            "penalty": stated("40.50", Unit.AMOUNT, "F4"),
            "central_indemnity_equity": stated(25, Unit.PERCENT, "F3"),
            "central_indemnity_other": stated(5, Unit.PERCENT, "F3"),
        }
    ),
    ladders={
        (Venue.CENTRAL, Side.SECURITIES): DELIVERY,
        (Venue.CENTRAL, Side.CASH): BY_STAFF,
        **{(Venue.BLOCK, side): BY_STAFF for side in Side},
    },
    blocks=BlockRules(
        by_group={},
        by_kind={"equity": Terms(Decimal(5000), ((1, Decimal(2)),), MORNING, MORNING)},
        needs_order_origin=False,
        either_party_cancels=True,
        waived_by_authorisation=frozenset(),
        articles=dict.fromkeys((*Breach, "confirmation", "contents", "publication", "cancellation"), "B1"),
        confirmation_window=timedelta(minutes=30),
    ),
    cancellations=CancellationRules(
        continuous_groups=frozenset(),
        fixing_groups=frozenset(),
        groups_with_closing_fixing=frozenset(),
        usual_hours=Timetable(time(9), time(15)),
        short_hours=Timetable(time(9), time(15)),
        request_window=timedelta(minutes=20),
        articles=dict.fromkeys((*Ground, *Obstacle, "consent"), "C1"),
    ),
)
ATLANTIS = Exchange(
    code="atlantis",
    name="Atlantis Stock Exchange",
    currency=Currency("XTS", 2),
    time_zone="Atlantic/Azores",
    weekend=frozenset({5, 6}),
    holiday_country="MA",
    versions=(CHARTER,),
    mic="XATL",
    bodies={Recipient.REGULATOR: "Atlantis Markets Authority"},
)


@pytest.hookimpl(wrapper=True)  # so that it runs before the settings check the market's code
def pytest_load_initial_conftests():
    """With `-p tests.markets.made_up`, stands for the market's line in `rulebook/exchanges.py`."""
    EXCHANGES[ATLANTIS.code] = ATLANTIS
    return (yield)
