"""The Bourse Régionale des Valeurs Mobilières, Abidjan: its trading instructions of 21 July 1998."""

from dataclasses import replace
from datetime import date, time

from rulebook import market_making
from rulebook.calendar import Week
from rulebook.exchange import Exchange
from rulebook.figures import Figures, Unit, chosen, stated
from rulebook.money import Currency
from rulebook.prearranged import Procedure
from rulebook.terms import ChargeKind, Ending, Recipient, Side, StepName, Venue
from rulebook.trading import brvm as order_book
from rulebook.version import Ladder, Rung, Version
from rulebook.wording import gettext_noop

_BY_THE_DEPOSITORY = gettext_noop("The text leaves it to the depository.")
FIGURES = Figures(
    {
        "cycle": chosen(3, Unit.WORKING_DAYS, "2640", _BY_THE_DEPOSITORY),
        "charge_due_days": chosen(
            2, Unit.WORKING_DAYS, "2643", gettext_noop("The text sets no time to pay.")
        ),
        "cross_margin": stated(0, Unit.PERCENT, "2625", gettext_noop("None, until the exchange sets one.")),
    }
)

NOTICE = Rung(0, StepName.FORMAL_NOTICE, "2641")
SUSPENSION = Rung(
    1,
    StepName.ACCESS_CLOSED,
    "2641",
    also_told=(Recipient.DEPOSITORY,),
    closes_access=True,
    choice=gettext_noop("The text says that the broker “may” be declared in default. It always is."),
)

SECURITIES = Ladder(
    rungs=(
        NOTICE,
        SUSPENSION,
        Rung(
            1,
            StepName.BUY_IN_ANNOUNCED,
            "2643",
            buy_in_round=1,
            repeats=True,
            choice=gettext_noop("The text leaves the session to the exchange. Each one is tried."),
        ),
    ),
    # The buyer's other losses have no formula, so staff enter them.
    articles=dict.fromkeys(
        (
            ChargeKind.BUY_IN_DIFFERENCE,
            ChargeKind.BUY_IN_COSTS,
            ChargeKind.CORPORATE_ACTION,
            ChargeKind.DAMAGES,
        ),
        "2643",
    ),
    resolved_article="2641",
    cancellation_article="2520",
)
CASH = Ladder(rungs=(NOTICE, SUSPENSION), resolved_article="2641", cancellation_article="2520")
CROSS = Ladder(
    rungs=(Rung(0, StepName.NOTIFIED, "2640"), Rung(0, StepName.CANCELLED, "2628", ends=Ending.CANCELLED)),
    resolved_article="2627",
)

THREE_DAYS = Version(
    name="1998 (T+3)",
    trades_from=date(2007, 1, 1),
    figures=FIGURES,
    ladders={
        (Venue.CENTRAL, Side.SECURITIES): SECURITIES,
        (Venue.CENTRAL, Side.CASH): CASH,
        **{(Venue.BLOCK, side): CROSS for side in Side},
    },
    trading=order_book.RULES,
    market_making=market_making.BRVM,
)
TWO_DAYS = replace(
    THREE_DAYS,
    name="1998 (T+2)",
    trades_from=date(2025, 12, 4),
    figures=FIGURES | {"cycle": chosen(2, Unit.WORKING_DAYS, "2640", _BY_THE_DEPOSITORY)},
)

BRVM = Exchange(
    code="brvm",
    name="Bourse Régionale des Valeurs Mobilières",
    currency=Currency("XOF", 0),
    time_zone="Africa/Abidjan",
    weekend=frozenset({5, 6}),
    holiday_country="CI",  # II-C 1.4: those of the central site
    versions=(THREE_DAYS, TWO_DAYS),
    weeks=(Week(date.min, frozenset({0, 2, 4})),),  # II-C 1.1
    buy_in_at_market=True,
    ex_days=4,
    ex_days_article="2713",
    claims_at_record_date=True,  # 2643, 2714
    prearranged=Procedure(time(9), "2623", "2625", needs_reason=True, hour_article="II-C 1.1"),
    has_file_transactions=True,
    trade_notice_article="2440",
    notices_name_orders=True,
    mic="XBRV",
    bodies={
        Recipient.REGULATOR: "Conseil Régional de l'Épargne Publique et des Marchés Financiers",
        Recipient.DEPOSITORY: "Dépositaire Central / Banque de Règlement",
    },
)
