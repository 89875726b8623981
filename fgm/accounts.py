"""The fund's side of the ledger. The books must be locked to post."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal

from clearing.ledger import Ledger
from clearing.models import Book
from fgm.models import Liquidation
from market.exchange import CURRENCY
from market.models import Broker

# Every transfer has both its sides among these or neither, save two pairs that cancel out: they sum to nil.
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
)
# What a defaulter owes until a liquidation's conclusion puts it through the waterfall.
CLAIM_BOOKS = (Book.FUND_CALL, Book.CHARGES_TO_FUND, Book.LIQUIDATION)


class FundLedger(Ledger):
    """Reading a balance opens no account and makes no query."""

    def __init__(self, day: date) -> None:
        super().__init__(day)
        self.brokers = {broker.pk: broker for broker in sorted(Broker.objects.all(), key=lambda b: b.code)}
        self.liquidating = set(Liquidation.objects.filter(concluded_on=None).values_list("broker", flat=True))

    def balance(self, book: str, broker_id: int | None = None) -> Decimal:
        account = self._accounts.get((book, broker_id))
        return account.balance if account else CURRENCY.zero

    def owes(self, book: str, broker_id: int) -> Decimal:
        return max(CURRENCY.zero, self.balance(book, broker_id))

    def holds(self, book: str, broker_id: int) -> Decimal:
        return max(CURRENCY.zero, -self.balance(book, broker_id))

    def total(self, book: str) -> Decimal:
        return sum((self.balance(book, pk) for pk in self.brokers), CURRENCY.zero)

    def claims_on(self, broker_id: int) -> Decimal:
        """Net of what its liquidation has brought in so far."""
        return max(CURRENCY.zero, sum((self.balance(book, broker_id) for book in CLAIM_BOOKS), CURRENCY.zero))

    def in_default(self, broker_id: int) -> bool:
        return broker_id in self.liquidating or bool(self.owes(Book.DEFAULT, broker_id))

    def is_debtor(self, broker_id: int) -> bool:
        return self.in_default(broker_id) or bool(self.claims_on(broker_id))

    @property
    def cash(self) -> Decimal:
        return self.balance(Book.FUND_CASH)

    @property
    def cash_once_calls_are_paid(self) -> Decimal:
        """With every exceptional call paid, and all that was paid on them in excess refunded."""
        return self.cash + self.total(Book.EXCEPTIONAL)

    def move(
        self, movement: str, debit: Book, credit: Book, broker_id: int, amount: Decimal, **links: object
    ) -> None:
        """Between one broker's accounts, or one of them and cash. A negative amount goes the other way."""
        if amount < 0:
            debit, credit, amount = credit, debit, -amount
        if amount:
            cash = (Book.FUND_CASH, Book.EXCHANGE_CASH)
            sides = [self.account(book, None if book in cash else broker_id) for book in (debit, credit)]
            self.post(movement, sides[0], sides[1], amount, **links)


@contextmanager
def fund_posting(day: date) -> Iterator[FundLedger]:
    ledger = FundLedger(day)
    yield ledger
    ledger.save()


def as_it_stands() -> FundLedger:
    """For reading only."""
    return FundLedger(date.min)
