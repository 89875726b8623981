"""Finding the doubts among the rows that a load has just stored.

A row is judged once, against its own file and the held rows that are not in doubt.
"""

from market.doubts_of_a_load import doubt_unread_columns
from market.intake import Intake
from market.models import CorporateAction, Price, Rate
from market.progress import Stage, reach
from matching.doubting.days import trading_days
from matching.doubting.prices import doubt_prices
from matching.doubting.reference import doubt_dividends, doubt_rates
from matching.doubting.trades import doubt_matured_bonds, doubt_twins
from matching.models import Trade
from matching.surveillance.flagging import remarks_about


def judge(intake: Intake) -> None:
    """Adds to `intake.tally.doubts`, and remarks on trades made in a suspension."""
    reach(Stage.DOUBTS)
    if intake.stored[Trade]:
        intake.tally.remarks += remarks_about(intake.stored[Trade])
    if intake.stored[Trade] or intake.stored[Price]:
        days = trading_days(intake)
        doubt_prices(days, intake)
        doubt_matured_bonds(days, intake)
        doubt_twins(days, intake)
    if intake.stored[Rate]:
        doubt_rates(intake)
    if intake.stored[CorporateAction]:
        doubt_dividends(intake)
    for model, stored in list(intake.stored.items()):
        if stored.first_id:
            intake.tally.doubts += doubt_unread_columns(model, stored, intake.problems)
