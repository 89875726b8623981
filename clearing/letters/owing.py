"""What was left to pay in a case when a letter went out. The ledger only grows, so it can be read back."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import Q

from clearing.letters.stationery import Stationery
from clearing.models import Book, Case, Charge, Transfer
from market.exchange import CURRENCY


@dataclass(frozen=True)
class Owed:
    charge: Charge
    unpaid: Decimal
    to_fund: Decimal  # what the fund paid in the payer's place, and has not had back
    due_on: date | None  # None once it is overdue


class Owing:
    def __init__(self, case: Case, stationery: Stationery) -> None:
        self.stationery = stationery
        last, day = stationery.dispatch.last_transfer, stationery.dispatch.date
        transfers = Transfer.objects.filter(Q(date__lte=day) if last is None else Q(id__lte=last), case=case)
        # By book and charge. A reversal counts with the charge that it takes back.
        self._balances: dict[tuple[str, int | None], Decimal] = defaultdict(lambda: CURRENCY.zero)
        columns = ("debit__book", "credit__book", "charge", "charge__reverses", "amount")
        for debit, credit, charge, reversed_charge, amount in transfers.values_list(*columns):
            self._balances[debit, reversed_charge or charge] += amount
            self._balances[credit, reversed_charge or charge] -= amount

    @property
    def call(self) -> Decimal:
        """What was unpaid of the fund's call."""
        return self._balances[Book.FUND_CALL, None]

    def on(self, charges: Iterable[Charge]) -> list[Owed]:
        """For each of these that is neither a credit, nor a reversal, nor reversed by another of them."""
        charges = list(charges)
        reversed_ids = {charge.reverses_id for charge in charges}
        return [
            Owed(
                charge,
                self._balances[Book.CHARGES, charge.pk],
                self._balances[Book.CHARGES_TO_FUND, charge.pk],
                self.stationery.due_on(charge.number),
            )
            for charge in charges
            if charge.amount > 0 and not charge.reverses_id and charge.pk not in reversed_ids
        ]
