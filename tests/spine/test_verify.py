import pytest
from django.core.management import CommandError
from django.db import connection

from tests.remembering import remembered
from tests.story import SHARE, close, load, run, worked_example
from tests.tampering import lift_guards


@pytest.fixture
@remembered
def books(market):
    worked_example()
    load("trades", f"T2,2026-02-02,{SHARE},B04,B05,10,12", f"T3,2026-02-02,{SHARE},B04,B05,10,12")
    load("settlements", "2026-02-04,T2,cash_fail")
    load("payments", "2026-02-05,P1,B01,charges,100")
    close("2026-02-12")


def test_sound_books_pass(books):
    assert "agree" in run("verify")


@pytest.mark.parametrize(
    ("tampering", "named"),
    [
        ("UPDATE matching_trade SET amount = amount + 1 WHERE trade_id = 'T3'", "trade T3"),
        ("UPDATE matching_trade SET quantity = 20, amount = 240000 WHERE trade_id = 'T3'", "obligation"),
        ("UPDATE matching_trade SET settlement_date = '2026-02-03' WHERE trade_id = 'T3'", "trade T3"),
        ("DELETE FROM matching_trade WHERE trade_id = 'T3'", "obligation"),
        ("UPDATE clearing_charge SET amount = amount + 1 WHERE amount = 2081", "charge C-0000003"),
        ("UPDATE clearing_charge SET amount = 90000 WHERE number = 1", "charge C-0000001"),
        ("UPDATE clearing_charge SET payee_id = payer_id WHERE amount = 2081", "charge C-0000003"),
        ("UPDATE market_rate SET rate = 8000000", "charge C-0000003"),
        ("UPDATE clearing_transfer SET amount = amount + 1 WHERE movement = 'fund_payout'", "account"),
        ("UPDATE clearing_account SET balance = 0 WHERE book = 'fund_cash'", "account"),
        ("UPDATE clearing_account SET balance = 0 WHERE book = 'charges_to_fund'", "B01.*statement closes"),
        ("UPDATE clearing_debt SET owed_to_fund = 0", "debt C-"),
        ("UPDATE clearing_payment SET amount = 1", "payment P1"),
        ("UPDATE clearing_fundcall SET paid = 1", "fund call"),
        ("UPDATE clearing_fail SET missing = 1", "failed trade T1"),
        ("UPDATE clearing_part SET quantity = 199 WHERE quantity = 200", "failed trade T1"),
        ("UPDATE clearing_settlementreport SET quantity = 199 WHERE quantity = 200", "settlement report"),
        ("UPDATE clearing_settlementreport SET counted_on = NULL WHERE quantity = 200", "never counted"),
        ("UPDATE clearing_buyin SET filled = 499", "buy-in"),
        (
            "UPDATE clearing_step SET date = '2026-02-11' WHERE name = 'rescinded'",
            "rescinded was due on 2026-02-10",
        ),
        ("UPDATE clearing_step SET date = '2026-02-11' WHERE name = 'liquidation'", "liquidation was due"),
        ("DELETE FROM clearing_notice WHERE number = 2", "notice number 2 is missing"),
    ],
)
def test_tampering_is_named(books, tampering, named):
    lift_guards()
    with connection.cursor() as cursor:
        cursor.execute(tampering)
        assert cursor.rowcount
    with pytest.raises(CommandError, match=named):
        run("verify")
