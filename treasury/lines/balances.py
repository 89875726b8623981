"""What the statements say that an account held, and where they do not meet."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import accumulate

from django.db.models import Sum
from django.utils.translation import gettext as _

from market.exchange import CURRENCY
from rulebook.calendar import ONE_DAY
from treasury.models import BankLine, BankStatement

# A count of statements, perhaps with a page. Longer numbers are dates or identifiers, which skip by nature.
_SERIAL = re.compile(r"([0-9]{1,5})(?:/[0-9]+)?")


@dataclass(frozen=True)
class Gap:
    """By `day` the balance had moved by `amount` that no line shows. Nil if only a number is skipped."""

    iban: str
    after: date
    day: date
    amount: Decimal

    def __str__(self) -> str:
        return self.wording % vars(self)

    @property
    def wording(self) -> str:
        """With a blank for each field."""
        if not self.amount:
            return _("Account %(iban)s: the statements' numbers skip between %(after)s and %(day)s.")
        return _(
            "Account %(iban)s: between %(after)s and %(day)s the balance moves by %(amount)s that no "
            "line shows. A statement is missing."
        )


class AccountHistory:
    """One account's statements, laid end to end."""

    def __init__(self, iban: str, statements: Sequence[BankStatement]) -> None:
        self.iban, self.house = iban, statements[0].house
        self.first_day = min(statement.first_day for statement in statements)
        self.last_day = max(statement.last_day for statement in statements)
        sums = BankLine.objects.filter(iban=iban).values_list("date").annotate(Sum("amount")).order_by("date")
        self._days = [day for day, _total in sums]
        self._moved = [CURRENCY.zero, *accumulate(total for _day, total in sums)]
        # Before its first day. None while no statement has given a balance.
        self.opening: Decimal | None = None
        self.gaps: list[Gap] = []
        self._lay_out(statements)
        self.gaps += self._skipped_numbers(statements)

    def moved(self, day: date) -> Decimal:
        """The sum of the lines up to the end of the day."""
        return self._moved[bisect_right(self._days, day)]

    def balance(self, day: date) -> Decimal:
        """As the bank states it for the end of the day, or counted from nil if it states none."""
        unexplained = sum(gap.amount for gap in self.gaps if gap.day <= day)
        return (self.opening or CURRENCY.zero) + self.moved(day) + unexplained

    def _lay_out(self, statements: Sequence[BankStatement]) -> None:
        starting, ending = defaultdict(list), defaultdict(list)
        for statement in statements:
            starting[statement.first_day].append(statement)
            ending[statement.last_day].append(statement)
        reached = unbalanced_to = date.min
        for day in sorted({*starting, *ending}):
            previous = reached
            for statement in starting[day]:
                reached = max(reached, statement.last_day)
                if statement.opening is None:
                    unbalanced_to = max(unbalanced_to, statement.last_day)
            met = {each.closing for each in ending[day] if each.first_day < day}
            last = self._open(day, [s for s in starting[day] if s.opening is not None], met, previous)
            closings = [each.closing for each in ending[day] if each.closing is not None]
            # A statement may stop in the middle of a day that another shows whole.
            if closings and reached == day > unbalanced_to and self.balance(day) not in closings:
                stated = last if last in closings else closings[-1]
                self.gaps.append(Gap(self.iban, day, day, stated - self.balance(day)))

    def _open(
        self, day: date, statements: list[BankStatement], met: set[Decimal | None], previous: date
    ) -> Decimal | None:
        """Checks the openings of one day, in the order they follow each other. Returns the last closing."""
        last, is_begun = None, previous >= day
        inside: set[Decimal | None] | None = None
        while statements:
            statement = next((each for each in statements if self._fits(each, met)), None)
            if not statement:
                inside = self._balances_on(day) if inside is None else inside
                head = next((each for each in statements if each.opening not in inside), None)
                statement = head or statements[0]
                # One that opens in the middle of lines already laid out leaves no gap.
                if head or not is_begun or self.opening is None:
                    known = last if last is not None else next(iter(met - {None}), None)
                    self._step_to(statement, known, min(max(previous, self.first_day), day))
            if statement.last_day == day:
                last = statement.closing
                met.add(last)
            is_begun = True
            statements.remove(statement)
        return last

    def _balances_on(self, day: date) -> set[Decimal | None]:
        return set(BankLine.objects.filter(iban=self.iban, date=day).values_list("balance", flat=True))

    def _step_to(self, statement: BankStatement, known: Decimal | None, after: date) -> None:
        """Takes the statement's opening for true. `known` is the balance reached earlier on its first day."""
        assert statement.opening is not None
        eve = statement.first_day - ONE_DAY
        if self.opening is None:
            self.opening = statement.opening - self.moved(eve)
        else:
            expected = self.balance(eve) if known is None else known
            self.gaps.append(Gap(self.iban, after, statement.first_day, statement.opening - expected))

    def _fits(self, statement: BankStatement, met: set[Decimal | None]) -> bool:
        if self.opening is None:
            return False
        at_dawn = self.balance(statement.first_day - ONE_DAY)
        at_dawn += sum(gap.amount for gap in self.gaps if gap.day == statement.first_day)
        return statement.opening in (at_dawn, *met) or statement.closing == self.balance(statement.last_day)

    def _skipped_numbers(self, statements: Sequence[BankStatement]) -> Iterator[Gap]:
        told = {gap.day for gap in self.gaps}
        ordered = sorted(statements, key=lambda statement: (statement.first_day, statement.last_day))
        before = ordered[0]
        for statement in ordered[1:]:
            old, new = _SERIAL.fullmatch(before.number), _SERIAL.fullmatch(statement.number)
            apart = statement.first_day - ONE_DAY > before.last_day and statement.first_day not in told
            if apart and old and new and int(new[1]) > int(old[1]) + 1:
                yield Gap(self.iban, before.last_day, statement.first_day, CURRENCY.zero)
            before = max(statement, before, key=lambda each: each.last_day)


def histories(house: str | None = None) -> list[AccountHistory]:
    """Of each account that has a statement, the oldest first."""
    statements = BankStatement.objects.order_by("first_day", "id").defer("source", "fingerprint", "loaded_at")
    by_account = defaultdict(list)
    for statement in statements.filter(house=house) if house else statements:
        by_account[statement.iban].append(statement)
    return [AccountHistory(iban, its_statements) for iban, its_statements in by_account.items()]


def gaps() -> list[Gap]:
    """Every place where two statements of an account do not meet."""
    return [gap for history in histories() for gap in history.gaps]
