"""A charge that staff waived, corrected or entered, when the facts behind it change afterwards."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction

from clearing.models import Charge
from market.audit import Actor
from market.exchange import CURRENCY
from market.models import AuditEntry

FOLLOWED = "follow_decision"  # the audit verb


class Choice(StrEnum):
    """How a decision follows the facts. The values are stored with proposals."""

    PROPORTION = "proportion"
    KEEP = "keep"
    DIFFERENCE = "difference"
    RULES = "rules"


@dataclass(frozen=True)
class Overruled:
    """Staff made a charge `decided` where the rules gave `before`. The rules now give `now`."""

    charge: Charge
    decided: Decimal
    before: Decimal
    now: Decimal
    waived: bool = False
    # Damages for which the rules have no formula, so that only staff can say whether they still hold.
    unpriced: bool = False

    def amount(self, choice: Choice) -> Decimal:
        """5,000 agreed for 6,000, now 3,750: in proportion 3,125, and with the same 1,000 off, 2,750."""
        if self.unpriced:
            return CURRENCY.zero if choice == Choice.RULES else self.decided
        # Staff never overrule a credit, and nothing stands once there is nothing to charge for.
        if choice == Choice.RULES or self.now <= 0:
            return self.now
        if choice == Choice.DIFFERENCE:
            return max(self.decided + self.now - self.before, CURRENCY.zero)
        if choice == Choice.KEEP or self.waived:
            return self.decided
        if self.before <= 0:
            return self.now
        return CURRENCY.round(Fraction(self.now) * Fraction(self.decided) / Fraction(self.before))

    def default(self, *, closing: bool) -> Choice:
        """The choice where nobody was asked."""
        if self.decided == self.now:  # Staff had only been ahead of the facts.
            return Choice.KEEP
        # A close only ever adds an event, which staff did not have before them.
        return Choice.DIFFERENCE if closing else Choice.PROPORTION

    @property
    def options(self) -> dict[Choice, Decimal]:
        """The choices that give different amounts."""
        first: dict[Decimal, Choice] = {}
        for choice in (Choice.KEEP, Choice.RULES, Choice.PROPORTION, Choice.DIFFERENCE):
            first.setdefault(self.amount(choice), choice)
        return {choice: amount for amount, choice in first.items()}


@dataclass
class Choices:
    """What staff chose, by the charge's reference, and the decisions that the facts turned out to touch."""

    given: Mapping[str, str] = field(default_factory=dict)
    actor: Actor = None
    met: list[tuple[Overruled, Choice]] = field(default_factory=list)

    def choose(self, overruled: Overruled, *, closing: bool) -> Choice:
        """The choice for this charge, which is noted as met."""
        choice = Choice(self.given.get(overruled.charge.reference) or overruled.default(closing=closing))
        self.met.append((overruled, choice))
        return choice


_choices: ContextVar[Choices | None] = ContextVar("choices", default=None)


@contextmanager
def choosing(given: Mapping[str, str], actor: Actor = None) -> Iterator[Choices]:
    """Whatever is priced again inside the block follows these choices, whichever correction asks for it."""
    token = _choices.set(choices := Choices(given, actor))
    try:
        yield choices
    finally:
        _choices.reset(token)


def current_choices() -> Choices:
    """Those of the enclosing `choosing`, or none."""
    return _choices.get() or Choices()


def is_decided(rows: Sequence[Charge]) -> bool:
    """Whether staff had the last word on these charges of one trade, kind and day, given by number."""
    return next((row.by_hand for row in reversed(rows) if row.by_hand or not row.reverses_id), False)


def rules_amount(rows: Sequence[Charge]) -> Decimal:
    """What the rules gave for these charges when staff's decision was last set beside them."""
    # A decision that was left as it stood posted nothing, so only the audit log knows of it.
    entries = AuditEntry.objects.filter(
        object_type=Charge._meta.label_lower, object_id__in=[str(row.pk) for row in rows], action=FOLLOWED
    )
    noted = {int(entry.object_id): Decimal(entry.after["on_its_day"]) for entry in entries.order_by("id")}
    for row in reversed(rows):
        if row.pk in noted:
            return noted[row.pk]
        if not row.by_hand:
            return CURRENCY.zero if row.reverses_id else row.amount
        if row.base is not None and not row.reverses_id:
            return row.base
    return CURRENCY.zero
