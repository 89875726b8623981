"""The fund's side of the ledger. The books must be locked to post."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from decimal import Decimal

from django.db.models import Sum

from clearing.ledger import Ledger
from clearing.models import Account, Book, Transfer
from fgm.models import Liquidation
from market.exchange import CURRENCY
from market.models import Broker
from market.presence import any_row

# Every transfer has both its sides among these or neither, save pairs that cancel out: they sum to nil.
FUND_BOOKS = (
    Book.FUND_CASH,
    Book.CONTRIBUTION,
    Book.PROVISION,
    Book.FUND_CALL,
    Book.FUND_CALL_CREDIT,
    Book.CHARGES_TO_FUND,
    Book.LIQUIDATION,
    Book.DEFAULT,
    Book.EXCEPTIONAL,
    Book.LOSS_SHARE,
    Book.CASH_LENT,
    Book.OWED_BACK_TO_FUND,
    Book.HELD_BY_FUND,
    Book.FUND_RESERVE,
)
# What a defaulter owes until a liquidation's conclusion puts it through the waterfall.
CLAIM_BOOKS = (Book.FUND_CALL, Book.CHARGES_TO_FUND, Book.LIQUIDATION)


class FundLedger(Ledger):
    """The ledger, with what the fund asks about each broker."""

    def __init__(self, day: date) -> None:
        super().__init__(day)
        self.brokers = {broker.pk: broker for broker in sorted(Broker.objects.all(), key=lambda b: b.code)}
        self.liquidating = _being_liquidated()

    def rewind_to(self, day: date) -> None:
        """Back to the end of a day from today's balances, so that a recent one costs little."""
        rewind({account.pk: account for account in self._accounts.values()}, day)
        then_open = Liquidation.objects.filter(opened_on__lte=day).exclude(concluded_on__lte=day)
        self.liquidating = set(then_open.values_list("broker", flat=True))

    def total(self, book: str) -> Decimal:
        """The balances of all brokers on one book, added up."""
        return sum((self.balance(book, pk) for pk in self.brokers), CURRENCY.zero)

    def claims_on(self, broker_id: int) -> Decimal:
        """What the broker owes the fund, less what its open liquidation has brought in."""
        return max(CURRENCY.zero, sum((self.balance(book, broker_id) for book in CLAIM_BOOKS), CURRENCY.zero))

    def in_default(self, broker_id: int) -> bool:
        """Whether the broker is being liquidated, or still owes for a liquidation."""
        return broker_id in self.liquidating or bool(self.owes(Book.DEFAULT, broker_id))

    def is_debtor(self, broker_id: int) -> bool:
        """Whether the broker is in default, or owes the fund for anything that it paid."""
        return self.in_default(broker_id) or bool(self.claims_on(broker_id))

    @property
    def cash(self) -> Decimal:
        """The fund's cash, at the bank and the depository together."""
        return self.balance(Book.FUND_CASH)

    @property
    def cash_once_calls_are_paid(self) -> Decimal:
        """The cash once every exceptional call is paid, and any excess on them refunded."""
        return self.cash + self.total(Book.EXCEPTIONAL)


def rewind(accounts: Mapping[int, Account], day: date) -> None:
    """Takes the transfers dated after a day off these accounts' balances, in memory."""
    later = Transfer.objects.filter(date__gt=day)
    for side, sign in (("debit", -1), ("credit", 1)):
        for pk, amount in later.values_list(side).annotate(Sum("amount")):
            if pk in accounts:
                accounts[pk].balance += sign * amount


def _being_liquidated() -> set[int]:
    if not any_row(Liquidation, concluded_on=None):
        return set()
    return set(Liquidation.objects.filter(concluded_on=None).values_list("broker", flat=True))


@contextmanager
def fund_posting(day: date) -> Iterator[FundLedger]:
    """A ledger for the block to post on, saved on leaving it."""
    ledger = FundLedger(day)
    yield ledger
    ledger.save()


def as_it_stands() -> FundLedger:
    """The fund's ledger now, for reading only."""
    return FundLedger(date.min)


def as_it_stood(day: date) -> FundLedger:
    """The fund's ledger at the end of a day, for reading only."""
    ledger = as_it_stands()
    ledger.rewind_to(day)
    return ledger
