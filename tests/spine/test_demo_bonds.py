from datetime import date

from bonnefin.demo import bonds
from clearing.models import BuyIn, Charge
from market.models import Coupon, Security
from matching.models import Trade
from tests.shared_stories import small_demo


def test_the_demo_has_real_bonds_and_fails_that_cross_a_coupon_and_a_split(db):
    days = small_demo(date(2026, 3, 6))

    debt = Security.objects.filter(kind="debt", maturity__isnull=False)
    assert debt.filter(day_count="365", roll="following").count() == debt.exclude(margin=None).count() == 1
    assert Coupon.objects.count() == 4
    bond = Trade.objects.get(trade_id=bonds.BOND_TRADE).security
    charges = Charge.objects.filter(fail__trade__trade_id=bonds.BOND_TRADE).order_by("number")
    # The fourth of eight instalments of 12.5, and a year's interest on 62.5.
    missed = (1250 + 625 * bond.coupon_rate / 10) / 100
    claims = charges.filter(kind="corporate_action").values_list("quantity", "amount")
    assert [quantity for quantity, _amount in claims] == [200, 375]
    assert claims[0][1] == 200 * missed
    assert charges.get(kind="buy_in_costs").status == "credited"
    share = Trade.objects.get(trade_id=bonds.SHARE_TRADE).security
    assert BuyIn.objects.get(security=share, held_on=days[-1]).sought == 1500
