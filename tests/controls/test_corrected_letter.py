from clearing import letters
from clearing.corrections import withdraw_fail
from clearing.models import Fail, Notice
from rulebook.terms import StepName
from tests.story import SHARE, close, load


def test_a_counterparty_whose_trade_is_cleared_learns_nothing_of_the_rest_of_the_case(market):
    load("brokers", "B01,Broker 1,,en", "B02,Broker 2,,en", replace=True)
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,100,10", f"T2,2026-02-02,{SHARE},B03,B01,100,10")
    load("settlements", "2026-02-04,T1,securities_fail", "2026-02-04,T2,securities_fail")
    close("2026-02-04")
    withdraw_fail(Fail.objects.get(trade__trade_id="T1"), "It had been delivered.", None)

    notices = Notice.objects.filter(step__name=StepName.CORRECTED)
    defaulter, cleared = (letters.text_of(notices.get(broker__code=code)) for code in ("B01", "B02"))
    assert "What follows" in defaulter
    assert "T1" in cleared
    assert "What follows" not in cleared
