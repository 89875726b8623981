from decimal import Decimal

import pytest
from django.db import DatabaseError, connection, transaction

from clearing.ledger import balance_on
from clearing.models import Charge, Notice, Part, Step, Transfer
from clearing.models.ledger import CHARGE_BOOKS
from market.models import AuditEntry, Broker, ClosedDay
from tests.shared_stories import example_closed
from tests.story import SHARE, balance, close, day, load, report, worked_example

pytestmark = pytest.mark.usefixtures("market")


def statuses():
    return report("charges", "status")


def test_payments_go_to_the_oldest_charge_and_the_fund_pays_the_rest_when_due():
    worked_example()
    load("payments", "2026-02-06,P1,B01,charges,101")
    close("2026-02-09")
    assert statuses() == ["paid", "part_paid"]
    assert balance("receivable", "B02") == Decimal("-1.081")

    close("2026-02-10")
    assert statuses() == ["paid", "paid_by_fund", "unpaid", "unpaid", "unpaid"]
    close("2026-02-12")
    advanced = Decimal("1.081") + 1475 + Decimal("15.604") + 2250
    assert balance("charges_to_fund", "B01") == -balance("fund_cash") == advanced
    assert balance("charges", "B01") == balance("receivable", "B02") == 0
    assert balance("exchange_cash") == 100  # The 1,475 went to the offering broker.
    assert set(report("charges", "payer")) == {"B01"}


def test_a_later_payment_repays_the_fund_and_its_excess_stays_as_credit():
    worked_example()
    load("payments", "2026-02-13,P1,B01,charges,4000")
    close("2026-02-13")
    assert set(statuses()) == {"paid"}
    assert balance("fund_cash") == 0
    broker = Broker.objects.get(code="B01")
    assert balance_on(day("2026-02-12"), CHARGE_BOOKS, broker.pk) == Decimal("3842.685")
    assert balance_on(day("2026-02-13"), CHARGE_BOOKS, broker.pk) == Decimal("-157.315")


def test_a_credit_meets_the_next_charge_at_once():
    load("payments", "2026-01-05,P1,B01,charges,150")
    worked_example()
    close("2026-02-04")
    assert (statuses(), balance("charges_credit", "B01")) == (["paid"], -50)


def test_on_a_cash_fail_the_fund_covers_the_trades_and_the_damages_but_not_the_penalty():
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    load("settlements", "2026-02-04,T1,cash_fail", "2026-02-05,T1,settled,600")
    close("2026-02-10")
    assert balance("fund_call", "B02") == 5000
    assert statuses() == ["unpaid", "paid_by_fund", "paid_by_fund"]


def test_a_call_paid_in_advance_is_met_from_the_credit():
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    load("settlements", "2026-02-04,T1,cash_fail")
    load("payments", "2026-02-03,P1,B02,fund_call,13000")
    close("2026-02-11")
    assert (balance("fund_call", "B02"), balance("fund_call_credit", "B02")) == (0, -500)
    assert "liquidation" not in report("steps", "step")


@pytest.mark.parametrize("model", [Step, Part, Charge, Transfer, Notice, ClosedDay, AuditEntry])
@pytest.mark.parametrize("statement", ["UPDATE {} SET id = id", "DELETE FROM {}"])
def test_the_database_refuses_to_rewrite_history(model, statement):
    example_closed("2026-02-06")
    with (
        pytest.raises(DatabaseError, match="append-only"),
        transaction.atomic(),
        connection.cursor() as cursor,
    ):
        cursor.execute(statement.format(model._meta.db_table))
