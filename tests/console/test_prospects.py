"""A projection is right if the closes then charge exactly what it said."""

from decimal import Decimal

import pytest

from clearing.dossier import Registry
from clearing.interventions import business_date
from clearing.models import Case, Charge
from clearing.prospects import prospects
from tests.shared_stories import example_closed
from tests.story import BOND, SHARE, close, load


def projected():
    registry = Registry()
    (dossier,) = registry.read(Case.objects.all()).values()
    return {each.ending: each for each in prospects(dossier, registry.calendar, business_date())}


def test_the_worked_example_on_the_morning_of_its_buy_in(market):
    example_closed("2026-02-09")
    # 800 shares worth 10,000 are missing: 10,000 × 14.98% × 6/360; 800 × 2.950 more; or 60%.
    assert {ending: each.amount for ending, each in projected().items()} == {
        "settled_late": Decimal("24.967"),
        "bought_in": Decimal("2384.967"),
        "rescinded": Decimal("6000.000"),
    }


def test_a_price_not_yet_announced_is_an_estimate(market):
    example_closed("2026-02-04")
    bought = projected()["bought_in"]
    assert (str(bought.date), bought.price, bought.price_is_estimate) == ("2026-02-10", Decimal(15), True)


@pytest.mark.parametrize("isin", [SHARE, BOND])
@pytest.mark.parametrize(
    ("venue", "status", "ending"),
    [
        ("central", "securities_fail", "rescinded"),
        ("central", "cash_fail", "paid_by_fund"),
        ("off_market", "securities_fail", "rescinded"),
        ("off_market", "cash_fail", "cancelled_for_default"),
    ],
)
def test_doing_nothing_more_costs_what_was_projected(market, isin, venue, status, ending):
    load("trades", f"T1,2026-02-02,{isin},B02,B01,777,98.130,{venue}")
    load("settlements", f"2026-02-04,T1,{status}", "2026-02-05,T1,settled,111")
    load("corporate_actions", f"{isin},dividend,2026-02-05,2026-02-06,0.850")
    close("2026-02-04")
    before = list(Charge.objects.values_list("pk", flat=True))
    expected = projected()[ending]
    close("2026-02-16")
    assert sum(charge.amount for charge in Charge.objects.exclude(pk__in=before)) == expected.amount > 0
    assert Case.objects.get().ended_on == expected.date
