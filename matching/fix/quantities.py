"""How many securities a report is about: an engine may count a bond in units or in face amount."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from django.utils.translation import gettext as _

from market.exchange import CURRENCY
from matching.fix.meanings import Fault
from matching.fix.reports import Sizing
from matching.fix.tags import Tag

PERCENT, PER_UNIT = "1", "2"
PAR, CONTRACTS = "0", "1"
SMALLEST_COIN = Fraction(1, 10**CURRENCY.places)


@dataclass(frozen=True, slots=True)
class Unit:
    """One security on one day."""

    # What its price is a percentage of, then its nominal at issue if that differs. Empty if quoted per unit.
    nominals: tuple[Fraction, ...] = ()
    accrued: Fraction = Fraction(0)

    def worth(self, price: Decimal) -> Fraction:
        return Fraction(price) * self.nominals[0] / 100 if self.nominals else Fraction(price)

    def readings(self, quantity: int) -> list[int]:
        """The numbers of securities that LastQty may stand for: itself first, then as a face amount."""
        if not self.nominals:
            return [quantity]
        as_face = [int(quantity / nominal) for nominal in self.nominals if quantity % nominal == 0]
        return list(dict.fromkeys([quantity, *as_face]))


class FaceOrUnits(Fault):
    """Nothing in the message says which of the two its quantity is."""


def securities_in(quantity: int, price: Decimal, sizing: Sizing, unit: Unit) -> int:
    """The number of securities traded. Raises Fault if the message's figures disagree or leave it open."""
    if sizing.price_type == PERCENT and not unit.nominals:
        raise Fault(_("this security is quoted per unit"), Tag.PriceType, PERCENT)
    if sizing.price_type == PER_UNIT and unit.nominals and unit.nominals[0] != 100:
        raise Fault(_("this security is quoted in percent"), Tag.PriceType, PER_UNIT)
    multiplier = Fraction(sizing.multiplier) if sizing.multiplier else 1
    # Some engines write 0.01 to say that the price is in percent.
    if multiplier not in (1, *unit.nominals) and not (unit.nominals and multiplier == Fraction(1, 100)):
        cause = _("must be 1, or the nominal of a bond")
        raise Fault(cause, Tag.ContractMultiplier, str(sizing.multiplier))

    in_bonds = sizing.quantity_type == CONTRACTS or multiplier > 1
    readings = [quantity] if in_bonds and not sizing.gross else unit.readings(quantity)
    for tag, amount in sizing.gross:
        proved = [n for n in readings if _comes_to(amount, n, quantity, price, sizing, unit)]
        if not proved:
            cause = _("contradicts the quantity and the price, which come to %(amounts)s")
            amounts = " / ".join(str(CURRENCY.round(n * unit.worth(price))) for n in readings)
            raise Fault(cause % {"amounts": amounts}, tag, str(amount))
        readings = proved
    if len(readings) > 1 and sizing.net:
        # Fees make the net amount good only as an order of magnitude.
        each = unit.worth(price) + unit.accrued
        readings = [n for n in readings if abs(Fraction(sizing.net) / (n * each) - 1) < 0.05] or readings
    if len(readings) > 1 and (sizing.price_type == PERCENT or sizing.quantity_type == PAR or multiplier < 1):
        cause = _(
            "this may be a face amount or a number of bonds: "
            "give GrossTradeAmt (381), or QtyType (854) = 1 for a number of bonds"
        )
        raise FaceOrUnits(cause, Tag.LastQty, str(quantity))
    return readings[0]


def _comes_to(amount: Decimal, count: int, quantity: int, price: Decimal, sizing: Sizing, unit: Unit) -> bool:
    """Whether `count` securities make this gross amount, with their interest or without."""
    if not unit.nominals and amount == count * price:
        return True
    # Many engines write amounts with two decimals, whatever the currency.
    rounding = SMALLEST_COIN if amount != round(amount, 2) else max(SMALLEST_COIN, Fraction(1, 100))
    excess = Fraction(amount) - count * unit.worth(price)
    if abs(excess) < rounding:
        return True
    # The interest may have been rounded for each bond.
    if unit.accrued and abs(excess - count * unit.accrued) < rounding + count * SMALLEST_COIN / 2:
        return True
    if sizing.filled is None or sizing.filled[0] <= quantity:
        return False
    filled, mean_price = Fraction(sizing.filled[0]) * count / quantity, sizing.filled[1]
    last_digit = min(Decimal(1).scaleb(int(mean_price.as_tuple().exponent)), Decimal("0.01"))
    return abs(Fraction(amount) - filled * unit.worth(mean_price)) < rounding + filled * unit.worth(
        last_digit
    )
