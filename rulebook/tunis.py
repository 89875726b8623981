"""The floor rules of the Bourse de Tunis: 2007, 2017 and 2023. "OM" is the off-market manual."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from rulebook.exchange import Exchange
from rulebook.money import Currency
from rulebook.terms import ChargeKind, Ending, Recipient, Side, StepName, Venue
from rulebook.version import Ladder, Rung, Trigger, Version

FIGURES = {
    "cycle": Decimal(3),
    "penalty": Decimal(100),
    "damages_multiple": Decimal(2),
    "damages_year_days": Decimal(360),
    "charge_due_days": Decimal(2),
    "buy_in_tick": Decimal("0.01"),
    "buy_in_premium_1_equity": Decimal(20),
    "buy_in_premium_1_other": Decimal(4),
    "central_indemnity_equity": Decimal(60),
    "central_indemnity_other": Decimal(13),
    "off_market_indemnity_equity": Decimal(10),
    "off_market_indemnity_other": Decimal(5),
}


def _central_securities(
    *rungs: Rung, rescission_day: int, rescission: str, charges: str, corporate_action: str = ""
) -> Ladder:
    articles = {
        ChargeKind.PENALTY: charges,
        ChargeKind.BUY_IN_DIFFERENCE: charges,
        ChargeKind.BUY_IN_COSTS: charges,
        ChargeKind.DAMAGES: charges,
        ChargeKind.INDEMNITY: rescission,
    }
    if corporate_action:
        articles[ChargeKind.CORPORATE_ACTION] = corporate_action
    return Ladder(
        rungs=(
            Rung(0, StepName.FORMAL_NOTICE, "11.1.2"),
            *rungs,
            Rung(
                rescission_day,
                StepName.RESCINDED,
                rescission,
                also_told=(Recipient.DEPOSITORY,),
                ends=Ending.RESCINDED,
            ),
        ),
        articles=articles,
        damages_on=frozenset({Ending.SETTLED, Ending.BOUGHT_IN}),
        indemnity_figure="central_indemnity",
        covered_by_fund=frozenset(articles),
        resolved_article="11.1.2",
    )


CENTRAL_CASH = Ladder(
    rungs=(
        Rung(0, StepName.FORMAL_NOTICE, "11.2.1"),
        Rung(2, StepName.ACCESS_CLOSED, "11.2.2", closes_access=True),
        Rung(2, StepName.FUND_SUBSTITUTED, "11.2.2", ends=Ending.FUND_PAID),
        Rung(
            3,
            StepName.LIQUIDATION,
            "11.2.3",
            Trigger.ANOTHER_CASH_CASE,
            last_day=4,
            after=StepName.FUND_SUBSTITUTED,
        ),
        Rung(
            4,
            StepName.LIQUIDATION,
            "11.2.3",
            Trigger.CALL_UNPAID,
            last_day=4,
            after=StepName.FUND_SUBSTITUTED,
        ),
    ),
    articles={ChargeKind.PENALTY: "11.2.4", ChargeKind.DAMAGES: "11.2.4"},
    damages_on=frozenset({Ending.SETTLED, Ending.FUND_PAID}),
    covered_by_fund=frozenset({ChargeKind.DAMAGES}),
    resolved_article="11.2.1",
)

OFF_MARKET_SECURITIES = Ladder(
    rungs=(
        Rung(0, StepName.SUSPENDED, "OM 3.3.1.1"),
        Rung(2, StepName.DEFAULT_REPORT, "OM 3.3.1.3"),
        Rung(2, StepName.FORMAL_NOTICE, "OM 3.3.1.3"),
        Rung(4, StepName.BUY_IN_AUTHORISED, "OM 3.3.1.5", also_told=(Recipient.ASSOCIATION,)),
        Rung(6, StepName.RESCINDED, "OM 3.3.2.1", ends=Ending.RESCINDED),
        Rung(0, StepName.ACCESS_CLOSED_UNPAID, "OM 3.3.3.2", Trigger.CHARGE_OVERDUE, closes_access=True),
    ),
    articles={
        ChargeKind.PENALTY: "OM 3.3.3.3",
        ChargeKind.BUY_IN_DIFFERENCE: "OM 3.3.3.1",
        ChargeKind.BUY_IN_COSTS: "OM 3.3.3.1",
        ChargeKind.DAMAGES: "OM 3.3.3.4",
        ChargeKind.INDEMNITY: "OM 3.3.2.2",
    },
    damages_on=frozenset({Ending.SETTLED, Ending.REPLACED, Ending.RESCINDED}),
    indemnity_figure="off_market_indemnity",
    replacement_days=(5, 6),
    covered_by_fund=frozenset({ChargeKind.DAMAGES}),
    overdue_closes_access=frozenset(
        {ChargeKind.BUY_IN_DIFFERENCE, ChargeKind.BUY_IN_COSTS, ChargeKind.INDEMNITY}
    ),
    closure_bars_floor=True,
    resolved_article="OM 3.3.1.4",
)


def _off_market_cash(*, repeat_until: int) -> Ladder:
    return Ladder(
        rungs=(
            Rung(0, StepName.SUSPENDED, "OM 3.4.1.1"),
            Rung(2, StepName.DEFAULT_REPORT, "OM 3.4.1.3"),
            Rung(2, StepName.FORMAL_NOTICE, "OM 3.4.1.3"),
            Rung(5, StepName.RESALE_AUTHORISED, "OM 3.4.1.5", also_told=(Recipient.ASSOCIATION,)),
            Rung(5, StepName.CANCELLED, "OM 3.4.1.6", also_told=(Recipient.BULLETIN,), ends=Ending.CANCELLED),
            Rung(5, StepName.ACCESS_CLOSED, "OM 3.4.1.7", closes_access=True),
            Rung(
                3,
                StepName.ACCESS_CLOSED,
                "OM 3.4.2.2",
                Trigger.ANOTHER_CASH_CASE,
                last_day=repeat_until,
                after=StepName.DEFAULT_REPORT,
                closes_access=True,
            ),
        ),
        articles={ChargeKind.DAMAGES: "OM 3.4.2.1"},
        damages_on=frozenset({Ending.SETTLED, Ending.CANCELLED}),
        covered_by_fund=frozenset({ChargeKind.DAMAGES}),
        closure_bars_floor=True,
        resolved_article="OM 3.4.1.4",
    )


def _block(*, cancellation: str) -> dict[tuple[Venue, Side], Ladder]:
    ladder = Ladder(
        rungs=(Rung(0, StepName.NOTIFIED, "11"),), resolved_article="11", cancellation_article=cancellation
    )
    return {(Venue.BLOCK, side): ladder for side in Side}


RULES_2007 = Version(
    name="2007",
    trades_from=date(2007, 11, 20),
    figures=FIGURES | {"buy_in_premium_2_equity": Decimal(44), "buy_in_premium_2_other": Decimal(8)},
    ladders={
        (Venue.CENTRAL, Side.SECURITIES): _central_securities(
            Rung(5, StepName.SUMMONS, "11.1.2"),
            Rung(8, StepName.BUY_IN_ANNOUNCED, "11.1.4", buy_in_round=1),
            Rung(9, StepName.BUY_IN_ANNOUNCED, "11.1.4", buy_in_round=2),
            rescission_day=10,
            rescission="11.1.5",
            charges="11.1.6",
        ),
        (Venue.CENTRAL, Side.CASH): CENTRAL_CASH,
        (Venue.OFF_MARKET, Side.SECURITIES): OFF_MARKET_SECURITIES,
        (Venue.OFF_MARKET, Side.CASH): _off_market_cash(repeat_until=5),
        **_block(cancellation="9.5"),
    },
)

RULES_2017 = replace(
    RULES_2007,
    name="2017",
    trades_from=date(2017, 5, 8),
    figures=FIGURES,
    ladders={
        **RULES_2007.ladders,
        (Venue.CENTRAL, Side.SECURITIES): _central_securities(
            Rung(3, StepName.BUY_IN_ANNOUNCED, "11.1.4", buy_in_round=1),
            rescission_day=4,
            rescission="11.1.5",
            charges="11.1.6",
            corporate_action="11.1.7",
        ),
    },
)

RULES_2023 = Version(
    name="2023",
    trades_from=date(2023, 10, 2),
    figures=FIGURES | {"cycle": Decimal(2)},  # 9 bis, OM 3.1
    ladders={
        **RULES_2017.ladders,
        (Venue.CENTRAL, Side.SECURITIES): _central_securities(
            Rung(3, StepName.BUY_IN_ANNOUNCED, "11.1.3", buy_in_round=1),
            rescission_day=4,
            rescission="11.1.4",
            charges="11.1.5",
            corporate_action="11.1.6",
        ),
        (Venue.OFF_MARKET, Side.CASH): _off_market_cash(repeat_until=3),
        **_block(cancellation="9.4"),
    },
)

TUNIS = Exchange(
    code="tunis",
    name="Bourse de Tunis",
    currency=Currency("TND", 3),
    time_zone="Africa/Tunis",
    weekend=frozenset({5, 6}),
    holiday_country="TN",
    versions=(RULES_2007, RULES_2017, RULES_2023),
    has_fund=True,
    cash_sanction_article="11.2.4",
    has_auctions=True,
)
