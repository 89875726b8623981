"""What the buyer of a failed trade misses: dividends, rights, coupons and instalments."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from rulebook.bonds import Payout
from rulebook.charges import Entitlement
from rulebook.events import Event
from rulebook.terms import ActionKind

# A row this near to a coupon date, and this near to its value, is that coupon entered by staff.
NEAR_DAYS = 14
NEAR_VALUE = Fraction(1, 200)


def entitlements_from(
    events: Sequence[tuple[Event, Fraction]], payouts: Sequence[Payout]
) -> list[Entitlement]:
    """Each for one unit of the trade. `events` come with how many of their units make one.

    Where staff entered a row for a coupon or an instalment, its value takes the table's place.
    """
    left = {payout.date: payout for payout in payouts}
    found = []
    for event, ratio in events:
        entitlement = Entitlement(event.ex_date, event.record_date, Fraction(event.value) * ratio)
        for day, payout in left.items():
            if abs((event.record_date - day).days) <= NEAR_DAYS and (rest := _without(payout, event)):
                left[day] = rest
                if event.record_date >= day:
                    entitlement = Entitlement(day, day, entitlement.value, is_payout=True)
                break
        found.append(entitlement)
    found += [
        Entitlement(day, day, value, is_payout=True)
        for day, payout in left.items()
        for value in (payout.coupon, payout.repayment)
    ]
    return [entitlement for entitlement in found if entitlement.value]


def _without(payout: Payout, event: Event) -> Payout | None:
    """What is left of a payout beside the row, or None if the row is something else."""

    def matches(value: Fraction) -> bool:
        return abs(Fraction(event.value) - value) < value * NEAR_VALUE

    nil = Fraction(0)
    if event.kind not in (ActionKind.DIVIDEND, ActionKind.OTHER):
        return None
    if matches(payout.coupon + payout.repayment):
        return replace(payout, coupon=nil, repayment=nil)
    if matches(payout.repayment):
        return replace(payout, repayment=nil)
    if matches(payout.coupon) or (payout.coupon and event.kind == ActionKind.DIVIDEND):
        return replace(payout, coupon=nil)
    return None
