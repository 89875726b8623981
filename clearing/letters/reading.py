"""A step as one recipient may see it."""

from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

from clearing.letters.owing import Owed, Owing
from clearing.letters.stationery import Stationery
from clearing.models import Charge, Notice, Part
from market.exchange import CURRENCY
from market.rules import load_rules
from rulebook.terms import Recipient

# The others are told what happened, but not what it costs.
SEE_EVERY_CHARGE = (Recipient.DEFAULTER, Recipient.REGULATOR)


class Reading:
    """A counterparty sees its own trades and what is owed to it, and nothing else."""

    def __init__(self, notice: Notice, stationery: Stationery | None = None) -> None:
        """With no `stationery` the letter is one from before there were dispatches."""
        assert notice.step
        self.stationery = stationery
        self.recipient = notice.recipient
        self.step = notice.step
        self.facts: dict[str, Any] = self.step.facts
        self.case = self.step.case
        self.version = load_rules().on(self.case.rules_date)
        self.ladder = self.version.ladder(self.case.venue, self.case.side)
        self.counterparty = notice.broker if notice.recipient == Recipient.COUNTERPARTY else None
        self.sees_all = notice.recipient in SEE_EVERY_CHARGE

    def day(self, name: str) -> date:
        """One of the dates stored with the step."""
        return date.fromisoformat(self.facts[name])

    @cached_property
    def trades(self) -> list[dict[str, Any]]:
        """The step's trades that this recipient may see."""
        return self._own(self.facts["trades"])

    @cached_property
    def splits(self) -> list[dict[str, Any]]:
        """Those of them that a split has changed, in the new units."""
        return self._own(self.facts.get("splits", []))

    def _own(self, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
        own = self.counterparty
        return [row for row in rows if not own or row["counterparty"] == own.code]

    @property
    def missing_value(self) -> Decimal:
        """The value that was missing on those trades that night."""
        return sum((Decimal(trade["missing_value"]) for trade in self.trades), CURRENCY.zero)

    @cached_property
    def charges(self) -> list[Charge]:
        """The charges up to that night that this recipient may see."""
        charges = Charge.objects.filter(case=self.case, number__lte=self.facts["last_charge"])
        if self.counterparty:
            charges = charges.filter(payee=self.counterparty)
        elif not self.sees_all:
            return []
        return list(charges.select_related("fail__trade", "payee").order_by("number"))

    @cached_property
    def _owing(self) -> Owing | None:
        return Owing(self.case, self.stationery) if self.stationery else None

    @cached_property
    def debts(self) -> list[Owed]:
        """What was left to pay of those charges, once that night's money was counted."""
        return self._owing.on(self.charges) if self.charges and self._owing else []

    @property
    def call_unpaid(self) -> Decimal:
        """The same for the fund's call. The step's own figure is from before the night's credits."""
        stated = Decimal(self.facts.get("call_unpaid", 0))
        return min(stated, self._owing.call) if stated and self._owing else stated

    @cached_property
    def parts(self) -> list[Part]:
        """The parts ended up to that night that this recipient may see."""
        parts = Part.objects.filter(fail__case=self.case, id__lte=self.facts["last_part"])
        if self.counterparty:
            parts = parts.filter(fail__counterparty=self.counterparty)
        elif not self.sees_all:
            return []
        return list(parts.select_related("fail__trade").order_by("id"))
