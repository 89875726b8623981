from decimal import Decimal

import pytest
from django.core.exceptions import PermissionDenied
from django.urls import reverse

from bonnefin.approvals.decisions import approve
from bonnefin.verification import faults
from clearing.models import Case, Charge, Replacement
from fgm.models import Deal, Liquidation
from fgm.worklist import worklist
from market.models import Proposal
from tests.controls.conftest import client_of
from tests.story import SHARE, close, load


def costs():
    return [str(charge.amount) for charge in Charge.objects.filter(by_hand=True).order_by("id")]


def type_costs(user, amount):
    page = reverse("admin:clearing_case_costs", args=[Case.objects.get().pk])
    return client_of(user).post(page, {"amount": amount, "reason": "Brokerage."}, follow=True)


def test_costs_up_to_the_limit_are_posted_at_once(example):
    type_costs(example.operator, "10000")
    assert (costs(), Proposal.objects.count()) == (["10000.000"], 0)


def test_costs_above_it_wait_for_a_supervisor(example):
    assert "250,000.000" in type_costs(example.operator, "250000").text
    assert costs() == []
    approve(Proposal.objects.get(), example.supervisor)
    type_costs(example.operator, "40")
    assert costs() == ["250000.000", "40.000"]
    assert list(faults()) == []


def test_a_large_sum_cannot_be_typed_in_slices(example):
    for amount in ("6000", "4000", "0.001"):
        type_costs(example.operator, amount)
    assert (costs(), Proposal.objects.count()) == (["6000.000", "4000.000"], 1)


def test_an_amount_that_cannot_be_entered_is_not_proposed_either(example):
    assert "at most 3 decimals" in type_costs(example.operator, "250000.0001").text
    assert not Proposal.objects.exists()


@pytest.mark.parametrize(
    ("price", "typed", "waits"), [("22.400", "100", False), ("22.400", "100.001", True), ("13000", "", True)]
)
def test_a_replacement_counts_its_excess_price_with_its_costs(people, price, typed, waits):
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500,off_market")
    load("settlements", "2026-02-04,T1,securities_fail")
    close("2026-02-10")
    case = Case.objects.get()
    given = {
        "trade_id": case.fails.get().pk,
        "date": "2026-02-11",
        "quantity": 1000,
        "price": price,
        "costs": typed,
    }
    client_of(people.operator).post(reverse("admin:clearing_case_replacement", args=[case.pk]), given)
    assert Replacement.objects.exists() != waits
    for proposal in Proposal.objects.all():
        assert (
            client_of(people.supervisor).get(reverse("admin:market_proposal_change", args=[proposal.pk])).text
        )
        approve(proposal, people.supervisor)
    assert Replacement.objects.get().price == Decimal(price)


def test_a_liquidations_large_expenses_and_costs_wait(people):
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    load("settlements", "2026-02-04,T1,cash_fail")
    close("2026-02-10")
    liquidation, desk = Liquidation.objects.get(), client_of(people.fund)
    expense = {"kind": "expense", "amount": "500000", "reference": "V1", "note": "Lawyers."}
    desk.post(reverse("admin:fund_cash", args=[liquidation.pk]), expense)
    sale = {"quantity": 1000, "price": "12", "costs": "10001", "reference": "V2"}
    line = worklist(liquidation)[0].key
    desk.post(f"{reverse('admin:fund_trade', args=[liquidation.pk])}?line={line}", sale)
    assert not Deal.objects.exists()
    for proposal in Proposal.objects.order_by("id"):
        with pytest.raises(PermissionDenied):
            approve(proposal, people.operator)
        approve(proposal, people.supervisor)
    assert [str(deal.cash) for deal in Deal.objects.order_by("id")] == ["-500000.000", "1999.000"]
