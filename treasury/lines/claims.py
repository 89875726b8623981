"""Who owes what a payment reference stands for, and to which house."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet

from clearing.models import Charge, Debt, FundCall, Payment, Repayment
from clearing.payments import ROUTES
from fgm.models import Call
from market import bulk
from market.models import Broker
from rulebook.references import STANDING, Kind
from treasury.models.houses import CASH

Purpose = Payment.Purpose
HOUSE_OF = {
    purpose: next(house for house, book in CASH.items() if book == cash)
    for purpose, (cash, _book) in ROUTES.items()
}


def purposes_of(house: str) -> list[str]:
    """The purposes of the payments that a house receives."""
    return [purpose for purpose, its_house in HOUSE_OF.items() if its_house == house]


def bank_payments(house: str) -> QuerySet[Payment]:
    """The payments that came, or are said to have come, through the house's bank."""
    return Payment.objects.filter(purpose__in=purposes_of(house), report=None)


@dataclass(frozen=True, slots=True)
class Claim:
    """A standing reference has no amounts."""

    broker_id: int
    purpose: str
    unpaid: Decimal | None = None
    amount: Decimal | None = None
    is_reversed: bool = False

    @property
    def payer(self) -> tuple[int, str]:
        return self.broker_id, self.purpose


def claims_for(quoted: Iterable[tuple[Kind, int]]) -> dict[tuple[Kind, int], Claim]:
    """For those of the references that were issued for money due from a broker."""
    numbers = defaultdict(set)
    for kind, number in quoted:
        numbers[kind].add(number)

    def rows(kind: Kind, model: Any, key: str, *columns: str) -> Iterator[Any]:
        for batch in bulk.batches(numbers[kind]):
            yield from model.objects.filter(**{f"{key}__in": batch}).values_list(key, *columns)

    claims = {}
    debt = ("debt__unpaid", "debt__owed_to_fund", "debt__status")
    for number, payer, amount, unpaid, to_fund, status in rows(
        Kind.CHARGE, Charge, "number", "payer", "amount", *debt
    ):
        if amount > 0 and status:
            is_reversed = status == Debt.Status.REVERSED
            claims[Kind.CHARGE, number] = Claim(payer, Purpose.CHARGES, unpaid + to_fund, amount, is_reversed)
    for number, broker, unpaid, amount in rows(
        Kind.REPAYMENT, Repayment, "number", "broker", "unpaid", "amount"
    ):
        claims[Kind.REPAYMENT, number] = Claim(broker, Purpose.CHARGES, unpaid, amount)
    for number, broker, amount, paid in rows(
        Kind.FUND_CALL, FundCall, "case__number", "case__defaulter", "amount", "paid"
    ):
        claims[Kind.FUND_CALL, number] = Claim(broker, Purpose.FUND_CALL, amount - paid, amount)
    for number, broker, purpose, amount, paid, lapsed in rows(
        Kind.CALL, Call, "number", "broker", "kind", "amount", "paid", "lapsed"
    ):
        claims[Kind.CALL, number] = Claim(broker, purpose, amount - paid - lapsed, amount)
    for purpose, kind in STANDING.items():
        claims.update({(kind, pk): Claim(pk, purpose) for (pk,) in rows(kind, Broker, "pk")})
    return claims
