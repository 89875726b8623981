"""The Bourse d'Alger: its rules of trading sessions, as amended by decision SGBV-01/18."""

from datetime import date, time

from rulebook.calendar import Week
from rulebook.exchange import Exchange
from rulebook.figures import Figures, Unit, chosen, stated
from rulebook.money import Currency
from rulebook.prearranged import Procedure
from rulebook.terms import Recipient, Side, StepName, Venue
from rulebook.trading import algiers as order_book
from rulebook.version import NO_ARTICLE, Ladder, Rung, Version
from rulebook.wording import gettext_noop

_NO_SETTLEMENT = gettext_noop("The text does not cover settlement.")

# Staff follow the case, and nothing is charged.
BY_STAFF = Ladder(
    rungs=(Rung(0, StepName.NOTIFIED, NO_ARTICLE, choice=_NO_SETTLEMENT),),
    resolved_article=NO_ARTICLE,
    cancellation_article=NO_ARTICLE,
)

RULES_2018 = Version(
    name="2018",
    trades_from=date(2018, 1, 25),  # the day the board adopted it
    figures=Figures(
        {
            "cycle": chosen(3, Unit.WORKING_DAYS, note=_NO_SETTLEMENT),
            # The normal block, as an amount for shares and in percent of the issue for debt.
            "block_amount_equity": stated(5_000_000, Unit.AMOUNT, "30 bis 3"),
            "block_share_other": stated("0.25", Unit.PERCENT, "30 bis 3"),
            # The margin from one, five and ten normal blocks.
            "block_margin_1_equity": stated(1, Unit.PERCENT, "30 bis 2"),
            "block_margin_5_equity": stated(5, Unit.PERCENT, "30 bis 2"),
            "block_margin_10_equity": stated(10, Unit.PERCENT, "30 bis 2"),
            "block_margin_1_other": stated(1, Unit.PERCENT, "30 bis 2"),
            "block_margin_5_other": stated("2.5", Unit.PERCENT, "30 bis 2"),
            "block_margin_10_other": stated(5, Unit.PERCENT, "30 bis 2"),
        }
    ),
    ladders={(venue, side): BY_STAFF for venue in (Venue.CENTRAL, Venue.BLOCK) for side in Side},
    trading=order_book.RULES,
)

ALGIERS = Exchange(
    code="algiers",
    name=gettext_noop("Bourse d'Alger"),
    currency=Currency("DZD", 2),
    time_zone="Africa/Algiers",
    weekend=frozenset({4, 5}),  # 2
    holiday_country="DZ",
    versions=(RULES_2018,),
    # Article 2 leaves the sessions to a notice.
    weeks=(Week(date.min, frozenset({0, 2})), Week(date(2018, 9, 30), frozenset({6, 1, 3}))),
    holiday_defers_session=True,  # 2 b
    # The five stages of article 2 take 95 minutes from 09:30.
    prearranged=Procedure(time(11, 5), "30 bis 1", "30 bis 2", size_article="30 bis 3"),
    trade_notice_article="51",
    mic="XALG",
    bodies={Recipient.REGULATOR: "COSOB"},
)
