"""Short here; `make simulate` runs it long."""

import os

import pytest
from django.db.models import Sum

from bonnefin.verification import faults
from clearing.models import Account, Fail, Part
from tests.simulation import Simulation

SEEDS = range(int(os.environ.get("SIMULATION_SEEDS", "4")))
DAYS = int(os.environ.get("SIMULATION_DAYS", "22"))


def quantities_are_conserved():
    ended = dict(Part.objects.values_list("fail").annotate(Sum("quantity")))
    for fail in Fail.objects.select_related("trade"):
        settled_on_time = fail.trade.quantity - fail.quantity
        assert settled_on_time >= 0
        assert settled_on_time + ended.get(fail.pk, 0) + fail.missing == fail.trade.quantity
    by_ending = Part.objects.values_list("fail", "ending").annotate(total=Sum("quantity"))
    assert not by_ending.filter(total__lt=0)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_random_months_leave_books_that_verify(market, seed):
    simulation = Simulation(seed)
    simulation.run(DAYS, after_close=quantities_are_conserved)

    assert list(faults()) == []
    assert Account.objects.aggregate(total=Sum("balance"))["total"] == 0
    assert len(simulation.accepted) >= 12, "too little was accepted for this run to show anything"
