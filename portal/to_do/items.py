"""The lines of a broker's to-do list, and their order."""

import datetime as dt
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum

from django.utils.translation import gettext_lazy as _

from documents import formats
from market import labels
from market.exchange import CURRENCY
from portal.money import Route


class Kind(StrEnum):
    ANSWER = "answer"  # a block, or a request to cancel
    DELIVER = "deliver"  # the securities of a case
    PAY_TRADES = "pay_trades"  # the cash of a case, at the depository
    SETTLE = "settle"  # the trades due today
    PAY = "pay"  # charges, repayments or calls, by bank transfer
    REPLACE = "replace"  # as the buyer of a failed off-market trade
    GIVE_ACCOUNT = "give_account"
    SIGN = "sign"
    ACKNOWLEDGE = "acknowledge"
    RECEIVED = "received"  # nothing to do: it waits for the close


class Risk(StrEnum):
    """What follows a missed deadline, the gravest first."""

    LIQUIDATION = "liquidation"
    ACCESS = "access"
    RESCISSION = "rescission"
    CANCELLATION = "cancellation"
    SUBSTITUTION = "substitution"
    BUY_IN = "buy_in"
    CASE = "case"
    STEP = "step"  # one that costs nothing by itself, such as a formal notice
    OVERDUE = "overdue"


RISKS: labels.Labels = {
    Risk.LIQUIDATION: _("The fund liquidates your positions."),
    Risk.ACCESS: _("Your access to the trading system is closed."),
    Risk.RESCISSION: _("What is still missing is rescinded, and you owe the buyer an indemnity."),
    Risk.CANCELLATION: _("What is still unsettled is cancelled."),
    Risk.BUY_IN: _("The securities are bought in at your expense."),
    Risk.CASE: _("A case opens against you."),
    Risk.OVERDUE: _("The sum is overdue."),
}


@dataclass(frozen=True)
class Consequence:
    """What the close of `date` does otherwise. `amount` is what it would charge, or the fund would pay."""

    date: dt.date
    risk: Risk
    sentence: str
    amount: Decimal | None = None

    @classmethod
    def of(cls, day: dt.date, risk: Risk) -> "Consequence":
        """In the usual words for that risk."""
        return cls(day, risk, str(RISKS[risk]))

    @classmethod
    def substitution(cls, day: dt.date, amount: Decimal) -> "Consequence":
        sentence = _("The fund pays %(amount)s in your place, and you owe it that sum.")
        return cls(day, Risk.SUBSTITUTION, sentence % {"amount": money(amount)}, amount)

    @property
    def gravity(self) -> int:
        """Nil for the gravest."""
        return list(Risk).index(self.risk)


@dataclass(frozen=True)
class Item:
    """One thing to do before the close of `deadline`, which may be past, or by the moment `expires_at`."""

    kind: Kind
    sentence: str
    path: str  # of its page in the portal
    deadline: dt.date | None = None
    reference: str = ""  # of its case, or of its debt if there is only one
    amount: Decimal | None = None
    quantity: int | None = None
    note: str = ""
    consequences: tuple[Consequence, ...] = ()  # in the order of their dates
    route: Route | None = None  # the account to pay into, and the reference to quote
    expires_at: dt.datetime | None = None

    def rank(self, today: dt.date | None) -> tuple[object, ...]:
        """By day. Then answers, which cannot wait for the close; then by what that day's close would do."""
        day = max(self.deadline, today or dt.date.min) if self.deadline else dt.date.max
        gravity = min((each.gravity for each in self.consequences if each.date <= day), default=len(Risk))
        return day, self.kind != Kind.ANSWER, gravity, list(Kind).index(self.kind), -(self.amount or 0)


@dataclass(frozen=True)
class ToDo:
    today: dt.date | None  # the business date; there is none before the first trade
    items: tuple[Item, ...]  # the most urgent first
    received: tuple[Item, ...]  # no longer asked for, though no close has counted them


def in_order(consequences: list[Consequence]) -> tuple[Consequence, ...]:
    """By date, and on one day the mildest first, which is the order in which a close brings them."""
    return tuple(sorted(set(consequences), key=lambda each: (each.date, -each.gravity, each.sentence)))


def money(amount: Decimal) -> str:
    """For a sentence, with its currency."""
    return formats.money(amount, CURRENCY.code)
