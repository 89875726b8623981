from decimal import Decimal
from itertools import combinations

import pytest
from django.core.exceptions import FieldDoesNotExist

from market.models import Rate
from market.presence import any_row
from matching.models import Trade
from tests.story import SHARE, day, load

CONDITIONS = [
    *(
        (f"settlement_date{operator}", day(date))
        for operator in ("", "__gt", "__gte", "__lt", "__lte")
        for date in ("2026-02-04", "2026-02-05")
    ),
    ("price", Decimal("12.5")),
    ("amount__gt", Decimal(125)),
    ("trade_id", "T1"),
    ("trade_id", "T1' OR '%' = '%"),
    ("cancelled_on", None),
    ("time", None),
    ("access_closed", True),
    ("access_closed", False),
]


def test_it_answers_as_the_orm_does(market):
    assert any_row(Rate) and not any_row(Trade)
    load(
        "trades", f"T1,2026-02-02,{SHARE},B02,B01,10,12.500", f"T2,2026-02-03,{SHARE},B02,B01,10,13,,09:30:00"
    )
    answers = set()
    for conditions in map(dict, combinations(CONDITIONS, 2)):
        answers.add(answer := any_row(Trade, **conditions))
        assert answer == Trade.objects.filter(**conditions).exists(), conditions
    assert answers == {True, False}


@pytest.mark.parametrize("lookup", ["colour", "buyer__code", "quantity__in"])
def test_a_condition_that_it_cannot_ask_is_an_error_and_not_a_no(db, lookup):
    with pytest.raises((FieldDoesNotExist, KeyError)):
        any_row(Trade, **{lookup: 1})
