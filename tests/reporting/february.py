"""The month that docs/reports.md works out."""

from clearing.models import Charge
from market.models import Broker
from matching.cancelling import cancel_trade
from matching.models import Trade
from portal.contests import answer_contest, contest_charge
from tests.remembering import remembered
from tests.story import OTHER_SHARE, SHARE, close, load, worked_example


@remembered
def february():
    worked_example()
    load(
        "trades",
        f"T2,2026-02-02,{OTHER_SHARE},B03,B04,1000,37.500",
        f"T3,2026-02-16,{OTHER_SHARE},B04,B03,400,25.000",
        f"T4,2026-02-16,{SHARE},B01,B02,2000,15.000,block",
        f"T5,2026-02-24,{SHARE},B02,B03,800,12.500",
        f"T6,2026-02-24,{SHARE},B05,B04,100,12.500",
    )
    cancel_trade(Trade.objects.get(trade_id="T6"), "The engine's error", None)
    load(
        "settlements",
        "2026-02-18,T3,cash_fail,100",
        "2026-02-19,T3,settled",
        "2026-02-26,T5,securities_fail,400",
    )
    load("payments", "2026-02-20,P1,B01,charges,102.081")
    close("2026-02-18")
    penalty = Charge.objects.get(payer__code="B04")
    contest, _new = contest_charge(Broker.objects.get(code="B04"), penalty, "Our bank was closed", None)
    close("2026-02-19")
    answer_contest(contest, "waived", "It was", None)
    close("2026-02-27")
