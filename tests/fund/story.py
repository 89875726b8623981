"""B02 buys 1,000 shares at 12.500 for Wednesday 4 February 2026, and never pays.

The fund pays the seller on Friday 6, and the liquidation opens on Tuesday 10, when the fund also pays the
damages: 12,500 × 14.98% × 2/360 = 10.403. B02 then owes it 12,510.403.
"""

from decimal import Decimal as D

from django.db.models import Sum

from bonnefin.verification import faults
from fgm.deals import record_trade
from fgm.liquidating import conclude
from fgm.models import Call, Draw, Liquidation
from market.models import Broker
from tests.remembering import remembered
from tests.story import SHARE, balance, close, load

HELD = f"{SHARE}-held"
CONTRIBUTIONS = {"B01": 10_000, "B02": 1_000, "B03": 10_000, "B04": 10_000}


def broker(code):
    return Broker.objects.get(code=code)


def pay(day, code, purpose, amount):
    load("payments", f"{day},{day}-{code}-{purpose},{code},{purpose},{amount}")


def cash_fail(contributions=CONTRIBUTIONS, provision=500):
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    load("settlements", "2026-02-04,T1,cash_fail")
    for code, amount in contributions.items():
        pay("2026-02-02", code, "contribution", amount)
    if provision:
        pay("2026-02-02", "B02", "provision", provision)


@remembered
def _never_paid(**deposits):
    cash_fail(**deposits)
    close("2026-02-10")


def liquidation_opened(**deposits):
    _never_paid(**deposits)
    return Liquidation.objects.get()


def sell(liquidation, quantity, price, reference="S1", key=HELD, costs=0):
    return record_trade(liquidation, key, quantity, D(price), D(costs), reference, None)


def liquidated(price="10", **deposits):
    """At 10, the loss is 2,510.403: 500 of provision, 1,000 of contribution, and 1,010.403 for the others."""
    liquidation = liquidation_opened(**deposits)
    sell(liquidation, 1000, price)
    conclude(liquidation, "Sold", None)
    return liquidation


def borne():
    totals = Draw.objects.values_list("layer", "broker__code").annotate(Sum("amount"))
    return {f"{layer} {code}": str(amount) for layer, code, amount in totals if amount}


def calls(kind, code=None):
    rows = Call.objects.filter(kind=kind, **({"broker__code": code} if code else {})).order_by("number")
    return [f"{c.broker} {c.amount} {c.status}" for c in rows]


def deposits(code):
    return -balance("provision", code), -balance("contribution", code)


def books_are_sound():
    assert list(faults()) == []
