"""Where each broker stands with the fund now."""

from dataclasses import dataclass
from decimal import Decimal

from clearing.models import Book
from fgm.accounts import as_it_stands
from fgm.calls import standing_calls
from fgm.models import Assessment, Call
from market.books import closed_through
from market.exchange import CURRENCY
from market.models import Broker


@dataclass(frozen=True)
class Standing:
    broker: Broker
    assessment: Assessment | None  # of the last close
    contribution: Decimal
    provision: Decimal
    credit: Decimal
    owed: Decimal  # as a defaulter
    losses_borne: Decimal
    cash_lent: Decimal
    calls: list[Call]
    in_liquidation: bool

    @property
    def called(self) -> Decimal:
        """What the broker has yet to pay on its calls for contribution."""
        return sum((call.unpaid for call in self.calls), CURRENCY.zero)

    @property
    def overdue(self) -> bool:
        """Whether any of those calls is overdue."""
        return any(call.status == Call.Status.OVERDUE for call in self.calls)


def standings(only: Broker | None = None) -> list[Standing]:
    """Where each broker, or only one, stands with the fund now."""
    ledger, calls = as_it_stands(), standing_calls(only)
    assessments = {each.broker_id: each for each in Assessment.objects.filter(date=closed_through())}
    return [
        Standing(
            broker,
            assessments.get(pk),
            contribution=ledger.holds(Book.CONTRIBUTION, pk),
            provision=ledger.holds(Book.PROVISION, pk),
            credit=ledger.holds(Book.FUND_CALL_CREDIT, pk) + ledger.holds(Book.EXCEPTIONAL, pk),
            owed=ledger.claims_on(pk) + ledger.owes(Book.DEFAULT, pk),
            losses_borne=ledger.holds(Book.LOSS_SHARE, pk),
            cash_lent=ledger.holds(Book.CASH_LENT, pk),
            calls=[call for call in calls if call.broker_id == pk],
            in_liquidation=pk in ledger.liquidating,
        )
        for pk, broker in ledger.brokers.items()
        if only in (None, broker)
    ]


def standing_of(broker: Broker) -> Standing:
    """Where one broker stands with the fund now."""
    return standings(broker)[0]
