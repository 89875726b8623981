import pytest
from django.db import connection

from tests.remembering import remembered
from tests.story import SHARE, close, load, worked_example
from tests.tampering import lift_guards


@pytest.fixture
@remembered
def books(market):
    """The worked example and T2, closed through 11 February. T3, of that day, has yet to settle."""
    worked_example()
    load("trades", f"T2,2026-02-02,{SHARE},B04,B05,10,12,,09:30:00", f"T3,2026-02-11,{SHARE},B04,B05,10,12")
    load("payments", "2026-02-05,P1,B01,charges,100")
    close("2026-02-11")


def tamper(*statements):
    """As the database's owner could. Each statement must touch a row."""
    lift_guards()
    with connection.cursor() as cursor:
        for statement in statements:
            cursor.execute(statement)
            assert cursor.rowcount, statement
