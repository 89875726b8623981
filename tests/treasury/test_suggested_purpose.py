import pytest

from tests.story import open_market
from tests.treasury.banking import FUND, IBANS, line, load, open_accounts, waiting
from treasury.lines.suggestions import suggestions


@pytest.mark.parametrize(("text", "first"), [("VIR PROVISION", "provision"), ("VIR", "contribution")])
def test_a_broker_that_owes_the_fund_nothing_is_taken_to_pay_a_deposit(db, text, first):
    open_market()
    open_accounts()
    load([line(5, "5000", text, counterparty_account=IBANS["B03"])], account=FUND)

    (found,) = suggestions(waiting()).values()

    purposes = [each.target.purpose for each in found]
    assert purposes[0] == first
    assert set(purposes[2:]) == {"fund_call", "exceptional"}
