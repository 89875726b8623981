"""A buy-in held by the first release, whose parts name no buy-in."""

from decimal import Decimal

from bonnefin.verification import faults
from clearing.interventions import business_date
from clearing.models import Fill, Repayment
from clearing.revising.offers import correct_fill
from clearing.revising.prices import left_behind
from clearing.revising.terms import correct_buy_in_price
from tests.story import close
from tests.treasury.money_story import as_if_approved


def test_its_price_and_its_sale_can_be_corrected(upgraded):
    sale = Fill.objects.earliest("id")
    assert not list(left_behind([sale.buy_in]))
    correct_buy_in_price(sale.buy_in, sale.buy_in.price - Decimal("0.100"), "Mistyped", None)
    as_if_approved()
    assert Repayment.objects.get(broker=sale.offer.broker).amount == sale.quantity * Decimal("0.100")
    assert list(faults()) == []
    correct_fill(sale.offer, sale.quantity - 10, "Short", None)
    close(str(business_date()))
    assert list(faults()) == []


def test_a_bond_s_sale_keeps_the_interest_that_it_was_paid(upgraded):
    sale = Fill.objects.latest("id")
    correct_buy_in_price(sale.buy_in, Decimal(103), "Mistyped", None)
    as_if_approved()
    # One point less on 50 bonds of 1,000.
    assert Repayment.objects.get(broker=sale.offer.broker).amount == 500
    assert list(faults()) == []
