"""B01 owes B02 1,000 shares from 4 February, and B02 has sold them on."""

import pytest
from django.urls import reverse

from clearing.inputs import KINDS
from clearing.models import Case
from market.intake import load_records
from reporting.chains import may_come_from, may_have_caused
from tests.console.conftest import signed_in
from tests.story import OTHER_SHARE, SHARE, close, load, report

COLUMNS = "date broker isin owed to_deliver at_risk cases"


@pytest.fixture(autouse=True)
def first_fail(market):
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,10")
    load("settlements", "2026-02-04,T1,securities_fail")


def links():
    """Each pair of defaulters, the cause first. Both ends of a link must show it."""
    cases = list(Case.objects.order_by("number"))
    pairs = [(case, other) for case in cases for other in may_have_caused(case)]
    assert set(pairs) == {(other, case) for case in cases for other in may_come_from(case)}
    return [f"{cause.defaulter} {effect.defaulter} {effect.due_date.day}" for cause, effect in pairs]


def test_only_what_the_waiting_buyer_must_deliver_of_that_security_is_at_risk():
    load(
        "trades",
        f"T2,2026-02-03,{SHARE},B03,B02,300,10",
        f"T3,2026-02-04,{SHARE},B04,B02,500,10",
        f"T4,2026-02-04,{OTHER_SHARE},B04,B02,70,10",
        f"T5,2026-02-04,{SHARE},B04,B03,80,10",
        f"T6,2026-02-04,{SHARE},B02,B02,90,10",
    )
    assert report("chains", COLUMNS) == []
    close("2026-02-04")
    assert report("chains", COLUMNS) == [f"2026-02-05 B02 {SHARE} 1000 800 800 S-000001"]
    load("settlements", "2026-02-05,T1,settled,900")
    close("2026-02-05")
    assert report("chains", COLUMNS) == [f"2026-02-06 B02 {SHARE} 100 500 100 S-000001"]
    close("2026-02-06")
    assert report("chains", COLUMNS) == []


def test_a_cash_fail_starts_no_chain():
    load("trades", f"T2,2026-02-02,{OTHER_SHARE},B03,B04,10,10", f"T3,2026-02-03,{OTHER_SHARE},B05,B04,10,10")
    load("settlements", "2026-02-04,T2,cash_fail", "2026-02-05,T3,securities_fail")
    close("2026-02-04")
    assert report("chains", COLUMNS) == []
    close("2026-02-05")
    assert links() == []


def test_a_chain_follows_a_split_to_its_new_isin():
    split = {"isin": SHARE, "kind": "split", "new": 10, "old": 1, "new_isin": OTHER_SHARE}
    load_records(KINDS["corporate_actions"], [split | {"ex_date": "2026-02-04", "record_date": "2026-02-05"}])
    load("trades", f"T2,2026-02-03,{SHARE},B03,B02,300,10", f"T3,2026-02-04,{OTHER_SHARE},B04,B02,500,1")
    close("2026-02-04")
    assert report("chains", COLUMNS) == [f"2026-02-05 B02 {OTHER_SHARE} 10000 3500 3500 S-000001"]
    load("settlements", "2026-02-06,T3,securities_fail")
    close("2026-02-06")
    assert links() == ["B01 B02 6"]


def test_a_case_is_linked_to_each_that_its_buyer_opened_while_short():
    load(
        "trades",
        f"T2,2026-02-02,{SHARE},B03,B02,300,10",
        f"T3,2026-02-03,{SHARE},B04,B03,300,10",
        f"T4,2026-02-03,{OTHER_SHARE},B04,B02,300,10",
        f"T5,2026-02-04,{SHARE},B05,B02,300,10",
    )
    load("settlements", *(f"2026-02-{each},securities_fail" for each in ("04,T2", "05,T3", "05,T4", "06,T5")))
    load("settlements", "2026-02-06,T1,settled")
    close("2026-02-06")
    assert links() == ["B01 B02 4", "B02 B03 5"]


def test_after_a_rescission_only_sales_made_by_then_are_put_down_to_it():
    load("trades", f"T2,2026-02-10,{SHARE},B03,B02,300,10", f"T3,2026-02-11,{SHARE},B03,B02,300,10")
    load("settlements", "2026-02-12,T2,securities_fail", "2026-02-13,T3,securities_fail")
    close("2026-02-13")
    assert links() == ["B01 B02 12"]


def test_staff_are_warned_and_the_charges_are_the_usual_ones():
    load("trades", f"T2,2026-02-03,{SHARE},B03,B02,300,10")
    close("2026-02-04")
    client = signed_in("auditor")
    assert "is itself owed the securities: 1." in client.get(reverse("admin:index")).text
    assert "S-000001" in client.get(reverse("admin:chains")).text
    load("settlements", "2026-02-05,T2,securities_fail")
    close("2026-02-05")
    cause, effect = (
        client.get(reverse("admin:clearing_case_change", args=[case.pk])).text
        for case in Case.objects.order_by("number")
    )
    assert "It may have caused" in cause and "S-000002" in cause and "It may come from" not in cause
    assert "It may come from" in effect and "S-000001" in effect
    assert report("charges", "kind payer amount") == ["penalty B01 100.000", "penalty B02 100.000"]
