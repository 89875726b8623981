"""Posting to the ledger. The books must be locked."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal

from django.db.models import Sum

from clearing.models import Account, Book, Charge, Transfer
from market import bulk
from market.exchange import CURRENCY

HOUSE_BOOKS = (
    Book.EXCHANGE_CASH,
    Book.EXCHANGE_INCOME,
    Book.EXCHANGE_RESERVE,
    Book.FUND_CASH,
    Book.FUND_RESERVE,
)


def links_of(charge: Charge) -> dict[str, int | None]:
    """What a transfer about this charge is linked to."""
    return {"case_id": charge.case_id, "fail_id": charge.fail_id, "charge_id": charge.pk}


class Ledger:
    """Gathers one day's transfers, and writes them together."""

    def __init__(self, day: date) -> None:
        self.day = day
        self._accounts = {(account.book, account.broker_id): account for account in Account.objects.all()}
        self._transfers: list[Transfer] = []

    def account(self, book: str, broker_id: int | None = None) -> Account:
        """The account of this book and broker. It is opened if it does not exist yet."""
        if (book, broker_id) not in self._accounts:
            created = Account.objects.create(book=book, broker_id=broker_id, balance=CURRENCY.zero)
            self._accounts[book, broker_id] = created
        return self._accounts[book, broker_id]

    def balance(self, book: str, broker_id: int | None = None) -> Decimal:
        """Debits less credits. Reading it opens no account and makes no query."""
        account = self._accounts.get((book, broker_id))
        return account.balance if account else CURRENCY.zero

    def owes(self, book: str, broker_id: int) -> Decimal:
        """The broker's debit balance on this account, or nil."""
        return max(CURRENCY.zero, self.balance(book, broker_id))

    def holds(self, book: str, broker_id: int) -> Decimal:
        """The broker's credit balance on this account, or nil."""
        return max(CURRENCY.zero, -self.balance(book, broker_id))

    def in_credit(self, book: str) -> list[Account]:
        """The accounts of this book that have a credit balance."""
        return [
            account for account in self._accounts.values() if account.book == book and account.balance < 0
        ]

    def post(self, movement: str, debit: Account, credit: Account, amount: Decimal, **links: object) -> None:
        """Adds a transfer, unless the amount is nil. `links` say what it is for, such as charge_id."""
        if amount:
            debit.balance += amount
            credit.balance -= amount
            self._transfers.append(
                Transfer(
                    date=self.day,
                    movement=movement,
                    debit_id=debit.pk,
                    credit_id=credit.pk,
                    amount=amount,
                    **links,
                )
            )

    def move(
        self,
        movement: str,
        debit: Book,
        credit: Book,
        broker_id: int | None,
        amount: Decimal,
        **links: object,
    ) -> None:
        """Posts between one broker's accounts and the houses'. A negative amount goes the other way."""
        if amount < 0:
            debit, credit, amount = credit, debit, -amount
        if amount:
            sides = [
                self.account(book, None if book in HOUSE_BOOKS else broker_id) for book in (debit, credit)
            ]
            self.post(movement, sides[0], sides[1], amount, **links)

    def reverse(self, transfers: Iterable[Transfer], **links: object) -> None:
        """Posts each transfer the other way round."""
        by_id = {account.pk: account for account in self._accounts.values()}
        for old in transfers:
            kept = {name: getattr(old, name) for name in ("case_id", "fail_id", "charge_id", "payment_id")}
            self.post(
                old.movement,
                by_id[old.credit_id],
                by_id[old.debit_id],
                old.amount,
                **kept | links,
                is_reversal=not old.is_reversal,
            )

    def save(self) -> None:
        """Writes the transfers, and the balances that they changed."""
        moved = {side for transfer in self._transfers for side in (transfer.debit_id, transfer.credit_id)}
        bulk.insert(self._transfers)
        bulk.update([account for account in self._accounts.values() if account.pk in moved], ["balance"])
        self._transfers = []


@contextmanager
def posting(day: date) -> Iterator[Ledger]:
    """One at a time: a Ledger holds the balances as they were when it was opened."""
    ledger = Ledger(day)
    yield ledger
    ledger.save()


def balance_on(day: date, books: Collection[str], broker_id: int | None = None) -> Decimal:
    """Debits less credits at the end of `day`, from the transfers themselves."""
    accounts = list(Account.objects.filter(book__in=books, broker=broker_id))
    to_date = Transfer.objects.filter(date__lte=day)
    debits = to_date.filter(debit__in=accounts).aggregate(total=Sum("amount"))["total"]
    credits = to_date.filter(credit__in=accounts).aggregate(total=Sum("amount"))["total"]
    return (debits or CURRENCY.zero) - (credits or CURRENCY.zero)
