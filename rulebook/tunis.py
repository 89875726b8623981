"""The floor rules of the Bourse de Tunis: 2007, 2017 and 2023. "OM" is the off-market manual."""

from dataclasses import replace
from datetime import date

from rulebook import blocks, cancellations, groups, market_making
from rulebook.auctions import AuctionRules
from rulebook.exchange import Exchange
from rulebook.figures import Figure, Figures, Unit, chosen, stated
from rulebook.money import Currency
from rulebook.terms import ChargeKind, Ending, Recipient, Side, StepName, Venue
from rulebook.trading import tunis as order_book
from rulebook.trading import tunis_earlier
from rulebook.version import Ladder, Rung, Trigger, Version
from rulebook.wording import gettext_noop

_CYCLE_OFF_MARKET_ONLY = gettext_noop(
    "The text fixes it off the central market only. It is applied on every venue."
)
_CYCLE_AT_MOST = gettext_noop(
    "For the central market the text says “at most”. It is applied exactly, on every venue."
)
_PRO_RATA = gettext_noop("The text says only “pro rata temporis”. This is the money market's convention.")
_NO_DUE_DATE = gettext_noop("The text sets no time to pay.")
_NO_ROUNDING = gettext_noop("The text does not round this price. This is the usual price step.")

_ORIGINAL_TRADE = gettext_noop(
    "The text says “of the original trade”, and does not foresee a delivery in part. "
    "That is read as the part not delivered."
)
_CANNOT_PAY = gettext_noop("The text says “cannot pay”. That is read as unpaid at the due date.")
_RESALE_DAY = gettext_noop("Another article warns of resale sooner. The later day is followed.")
_WITH_THE_RESALE = gettext_noop("The text gives no day. It comes with the authorisation to resell.")
_WINDOW_HAS_NO_END = gettext_noop("The text sets no last day. The ladder's own is taken.")
_OUTSIDE_THE_FUND = gettext_noop("The text only excludes blocks from the fund. Staff follow the case.")
_PLAIN_DAYS = gettext_noop(
    "This text says “days”. They are counted as trading days, as in the earlier texts."
)


def _figures(*, buy_in: str, rescission: str, charges: str) -> Figures:
    """What the three texts agree on. They differ in how they number these articles."""
    damages = f"{charges}, 11.2.4, OM 3.3.3.4, OM 3.4.2.1"
    figures: dict[str, Figure] = {
        "cycle": chosen(3, Unit.TRADING_DAYS, "OM 3.1", _CYCLE_OFF_MARKET_ONLY),
        "penalty": stated(100, Unit.AMOUNT, f"{charges}, 11.2.4, OM 3.3.3.3"),
        "damages_multiple": stated(2, Unit.MULTIPLE, damages),
        "damages_year_days": chosen(360, Unit.CALENDAR_DAYS, damages, _PRO_RATA),
        "charge_due_days": chosen(2, Unit.TRADING_DAYS, f"{charges}, 11.2.4, OM 3.3.3.2", _NO_DUE_DATE),
        "buy_in_tick": chosen("0.01", Unit.PRICE, buy_in, _NO_ROUNDING),
        "buy_in_premium_1_equity": stated(20, Unit.PERCENT, buy_in),
        "buy_in_premium_1_other": stated(4, Unit.PERCENT, buy_in),
        "central_indemnity_equity": stated(60, Unit.PERCENT, rescission),
        "central_indemnity_other": stated(13, Unit.PERCENT, rescission),
        "central_indemnity_on_whole": chosen(0, Unit.SWITCH, rescission, _ORIGINAL_TRADE),
        "off_market_indemnity_equity": stated(10, Unit.PERCENT, "OM 3.3.2.2"),
        "off_market_indemnity_other": stated(5, Unit.PERCENT, "OM 3.3.2.2"),
        "off_market_indemnity_on_whole": chosen(0, Unit.SWITCH, "OM 3.3.2.2", _ORIGINAL_TRADE),
    }
    return Figures(figures)


FIGURES = _figures(buy_in="11.1.4", rescission="11.1.5", charges="11.1.6")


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
        Rung(
            0,
            StepName.ACCESS_CLOSED_UNPAID,
            "OM 3.3.3.2",
            Trigger.CHARGE_OVERDUE,
            closes_access=True,
            choice=_CANNOT_PAY,
        ),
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


def _off_market_cash(*, repeat_until: int, repeat_choice: str = "") -> Ladder:
    return Ladder(
        rungs=(
            Rung(0, StepName.SUSPENDED, "OM 3.4.1.1"),
            Rung(2, StepName.DEFAULT_REPORT, "OM 3.4.1.3"),
            Rung(2, StepName.FORMAL_NOTICE, "OM 3.4.1.3"),
            Rung(
                5,
                StepName.RESALE_AUTHORISED,
                "OM 3.4.1.5",
                also_told=(Recipient.ASSOCIATION,),
                choice=_RESALE_DAY,
            ),
            Rung(
                5,
                StepName.CANCELLED,
                "OM 3.4.1.6",
                also_told=(Recipient.BULLETIN,),
                ends=Ending.CANCELLED,
                choice=_WITH_THE_RESALE,
            ),
            Rung(5, StepName.ACCESS_CLOSED, "OM 3.4.1.7", closes_access=True, choice=_WITH_THE_RESALE),
            Rung(
                3,
                StepName.ACCESS_CLOSED,
                "OM 3.4.2.2",
                Trigger.ANOTHER_CASH_CASE,
                last_day=repeat_until,
                after=StepName.DEFAULT_REPORT,
                closes_access=True,
                choice=repeat_choice,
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
        rungs=(Rung(0, StepName.NOTIFIED, "11", choice=_OUTSIDE_THE_FUND),),
        resolved_article="11",
        cancellation_article=cancellation,
    )
    return {(Venue.BLOCK, side): ladder for side in Side}


RULES_2007 = Version(
    name="2007",
    trades_from=date(2007, 11, 20),
    figures=FIGURES
    | {
        "buy_in_premium_2_equity": stated(44, Unit.PERCENT, "11.1.4"),
        "buy_in_premium_2_other": stated(8, Unit.PERCENT, "11.1.4"),
    },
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
        (Venue.OFF_MARKET, Side.CASH): _off_market_cash(repeat_until=5, repeat_choice=_WINDOW_HAS_NO_END),
        **_block(cancellation="9.5"),
    },
    blocks=blocks.TUNIS_2007,
    cancellations=cancellations.TUNIS_2007,
    auctions=AuctionRules(),
    trading=tunis_earlier.RULES_2007,
    groups=groups.BEFORE_2023,
    market_making=market_making.TUNIS_BEFORE_2023,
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
    cancellations=cancellations.TUNIS_2017,
    trading=tunis_earlier.RULES_2017,
)

RULES_2023 = replace(
    RULES_2017,
    name="2023",
    trades_from=date(2023, 10, 2),
    figures=_figures(buy_in="11.1.3", rescission="11.1.4", charges="11.1.5")
    | {"cycle": chosen(2, Unit.TRADING_DAYS, "9 bis, OM 3.1", _CYCLE_AT_MOST)},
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
    blocks=blocks.TUNIS_2023,
    cancellations=cancellations.TUNIS_2023,
    groups=groups.FROM_2023,
    market_making=market_making.TUNIS_FROM_2023,
    auctions=AuctionRules(filing_note=_PLAIN_DAYS),
    trading=order_book.RULES,
)

TUNIS = Exchange(
    code="tunis",
    name=gettext_noop("Bourse de Tunis"),
    currency=Currency("TND", 3),
    time_zone="Africa/Tunis",
    weekend=frozenset({5, 6}),
    holiday_country="TN",
    versions=(RULES_2007, RULES_2017, RULES_2023),
    has_fund=True,
    cash_sanction_article="11.2.4",
    has_auctions=True,
    mic="XTUN",
    bodies={
        Recipient.REGULATOR: gettext_noop("Conseil du Marché Financier"),
        Recipient.DEPOSITORY: gettext_noop("Tunisie Clearing"),
    },
    fund_article="11",
)
