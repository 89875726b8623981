"""The shortest ways to a debt and to a loss. February 2026 has no holiday."""

from decimal import Decimal as D

from fgm.deals import record_cash
from fgm.liquidating import conclude, open_liquidation
from fgm.models import Call
from tests.fund.story import broker
from tests.remembering import remembered
from tests.story import SHARE, close, load
from tests.treasury.money_story import pay


def cured_at_once(code, name, isin=SHARE, venue="central", traded="2026-02-02", due="2026-02-04"):
    """A fail delivered on its settlement date costs the penalty of 100, and no damages."""
    load("trades", f"{name},{traded},{isin},{'B04' if code == 'B05' else 'B05'},{code},1,10,{venue}")
    load("settlements", f"{due},{name},securities_fail", f"{due},{name},settled")


@remembered
def _penalties_unpaid(*defaulters):
    for code in defaulters:
        cured_at_once(code, f"T{code}")
    close("2026-02-05")


@remembered
def fund_paid_penalties(*defaulters, **contributions):
    """Each defaulter owes the fund 100. The open day is Monday 9 February."""
    _penalties_unpaid(*defaulters)
    for code, amount in contributions.items():
        pay("2026-02-06", code, "contribution", amount)
    close("2026-02-06")


def liquidation_costing(code, expense):
    liquidation = open_liquidation(broker(code), "Unpaid", None)
    record_cash(liquidation, "expense", D(expense), "E1", "Bailiff", None)
    return liquidation


def lose(code, expense):
    """The loss is the expense, and whatever the broker owed the fund."""
    conclude(liquidation_costing(code, expense), "Nothing to sell", None)


def shares(code, column="unpaid"):
    """Of exceptional calls, oldest first."""
    calls = Call.objects.filter(broker__code=code, kind="exceptional").order_by("number")
    return [getattr(call, column) for call in calls]
