"""Block trades: article 9 and the annex of each version of the Tunis floor rules."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from decimal import Decimal
from enum import StrEnum

from rulebook.keyed import tables_by_version
from rulebook.wording import gettext_noop

SUBSCRIPTION_RIGHT = "subscription_right"


class Breach(StrEnum):
    NOT_ELIGIBLE = "not_eligible"
    OUTSIDE_HOURS = "outside_hours"
    TOO_SMALL = "too_small"
    PRICE_OUTSIDE_MARGIN = "price_outside_margin"


@dataclass(frozen=True)
class Hours:
    opens: time
    closes: time

    def __contains__(self, moment: time) -> bool:
        return self.opens <= moment <= self.closes


@dataclass(frozen=True)
class Terms:
    """What a block in one security must satisfy."""

    minimum_amount: Decimal
    # From this multiple of the minimum amount, this margin in percent; in rising order.
    margins: tuple[tuple[int, Decimal], ...]
    usual_hours: Hours
    short_hours: Hours  # Summer and Ramadan.

    def hours(self, short_day: bool) -> Hours:
        """When blocks may be declared, on a usual day or on one of summer or Ramadan."""
        return self.short_hours if short_day else self.usual_hours

    def margin_percent(self, amount: Decimal) -> Decimal:
        """How far from the last price a block of this amount may be."""
        reached = [margin for multiple, margin in self.margins if amount >= multiple * self.minimum_amount]
        return reached[-1] if reached else self.margins[0][1]


@dataclass(frozen=True)
class BlockRules:
    """One version's rules for blocks."""

    by_group: Mapping[str, Terms]
    # For a group that `by_group` does not list. With neither, the security is not eligible.
    by_kind: Mapping[str, Terms]
    needs_order_origin: bool
    either_party_cancels: bool
    # What an authorisation under article 6 of law 94-117 sets aside.
    waived_by_authorisation: frozenset[Breach]
    articles: Mapping[str, str] = field(default_factory=dict)
    confirmation_window: timedelta = timedelta(minutes=15)
    # Set where the text leaves the hours to a notice.
    hours_are_chosen: bool = False
    # The groups and kinds that the text does not plainly name, each with how it was read.
    readings: Mapping[str, str] = field(default_factory=dict)
    note: str = ""

    def terms(self, group: str, kind: str) -> Terms | None:
        """What a block in such a security must satisfy, or None if it is not eligible."""
        return self.by_group.get(group_number(group)) or self.by_kind.get(kind)

    def expires_at(self, declared_at: datetime) -> datetime:
        """When a declaration lapses if the counterparty has not confirmed it."""
        return declared_at + self.confirmation_window


@dataclass(frozen=True)
class Block:
    """The facts of a declared block that the rules look at."""

    group: str
    kind: str
    price: Decimal
    amount: Decimal
    last_price: Decimal  # The day's last price, or its reference price if it has not traded.
    time: time
    short_day: bool = False
    authorised: bool = False
    line: str = ""  # which kind of right, if that is known

    @property
    def has_no_ceiling(self) -> bool:
        """Whether it is in subscription rights. A right of unknown line is taken for one."""
        return self.line == SUBSCRIPTION_RIGHT or (self.kind == "right" and not self.line)


def group_number(group: str) -> str:
    """The quotation group without its letter: the 2017 annex writes G11 where the others write 11."""
    return group.strip().upper().removeprefix("G")


def price_limits(terms: Terms, block: Block) -> tuple[Decimal, Decimal | None]:
    """The lowest and highest price allowed, both included.

    Subscription rights go at or above the last price, with no highest (9.3.3; the annex in 2023). The texts
    make no such exception for attribution rights, which take the margin of their group or kind.
    """
    if block.has_no_ceiling:
        return block.last_price, None
    margin = block.last_price * terms.margin_percent(block.amount) / 100
    return block.last_price - margin, block.last_price + margin


def breaches(rules: BlockRules, block: Block) -> list[Breach]:
    """Every rule that the block breaks, less those that its authorisation sets aside."""
    terms = rules.terms(block.group, block.kind)
    found = []
    if terms is None:
        found.append(Breach.NOT_ELIGIBLE)
    else:
        lowest, highest = price_limits(terms, block)
        if block.time not in terms.hours(block.short_day):
            found.append(Breach.OUTSIDE_HOURS)
        if block.amount < terms.minimum_amount:
            found.append(Breach.TOO_SMALL)
        if block.price < lowest or (highest is not None and block.price > highest):
            found.append(Breach.PRICE_OUTSIDE_MARGIN)
    return [breach for breach in found if not (block.authorised and breach in rules.waived_by_authorisation)]


def _for_groups(groups: str, terms: Terms) -> dict[str, Terms]:
    return dict.fromkeys(groups.split(), terms)


_SMALL, _LARGE = Decimal(100_000), Decimal(1_000_000)

# Blocks follow the close of the session (9.4.1). Their own hours were set by notice, so the day is left open.
_AFTER_THE_SESSION = (Hours(time(14, 10), time.max), Hours(time(12, 10), time.max))
_OLD_EQUITY = Terms(_SMALL, ((1, Decimal(1)), (5, Decimal(5)), (10, Decimal(10))), *_AFTER_THE_SESSION)
_OLD_DEBT = Terms(_SMALL, ((1, Decimal("0.5")),), *_AFTER_THE_SESSION)

# Article 9 is the same in 2007 and 2017, word for word.
TUNIS_2007 = BlockRules(
    by_group={},
    by_kind=_for_groups("equity right", _OLD_EQUITY) | _for_groups("debt sukuk fund", _OLD_DEBT),
    needs_order_origin=False,
    either_party_cancels=False,
    waived_by_authorisation=frozenset({Breach.PRICE_OUTSIDE_MARGIN}),
    articles={
        Breach.NOT_ELIGIBLE: "9.3.1",
        Breach.TOO_SMALL: "9.3.2",
        Breach.PRICE_OUTSIDE_MARGIN: "9.3.3",
        Breach.OUTSIDE_HOURS: "9.4.1",
        "confirmation": "9.4.1",
        "contents": "9.4.2",
        "publication": "9.4.4",
        "cancellation": "9.5",
    },
    hours_are_chosen=True,
    readings=dict.fromkeys(
        ("sukuk", "fund"),
        gettext_noop("The text names only shares, subscription rights and debt. These are read as debt."),
    ),
)

_AFTERNOON = (Hours(time(14, 15), time(14, 45)), Hours(time(12, 15), time(12, 45)))
_MIDDAY = (Hours(time(12, 15), time(14, 0)), Hours(time(10, 15), time(12, 0)))
_TIERED = ((1, Decimal(10)), (10, Decimal(20)))
_FLAT = ((1, Decimal(10)),)

TUNIS_2023 = BlockRules(
    by_group=_for_groups("11", Terms(_LARGE, _TIERED, *_AFTERNOON))
    | _for_groups("12 99 32", Terms(_SMALL, _TIERED, *_AFTERNOON))
    | _for_groups("52 95", Terms(_LARGE, _TIERED, *_MIDDAY))
    | _for_groups("35", Terms(_SMALL, _TIERED, *_MIDDAY))
    | _for_groups("21 41 22 42 61 62 71 81 72 82 13 23 24", Terms(_LARGE, _FLAT, *_AFTERNOON))
    | _for_groups("33", Terms(_SMALL, _FLAT, *_AFTERNOON)),
    by_kind={},
    needs_order_origin=True,
    either_party_cancels=True,
    waived_by_authorisation=frozenset(Breach),
    articles={
        Breach.NOT_ELIGIBLE: "9.3.1",
        Breach.TOO_SMALL: "9.3.2",
        Breach.PRICE_OUTSIDE_MARGIN: "9.3.2",
        Breach.OUTSIDE_HOURS: "9.2",
        "confirmation": "9.3.3",
        "contents": "9.3.4",
        "publication": "9.3.6",
        "cancellation": "9.4",
    },
    readings={
        "13": gettext_noop("The annex writes “1”, where its timetable has group 13 for the same market.")
    },
    note=gettext_noop("The figures are those of the annex, where a blank cell is read as the one above it."),
)


def __getattr__(name: str) -> dict[tuple[str, str], BlockRules]:
    """BLOCK_RULES is each version's `blocks`, by market code and version name."""
    if name != "BLOCK_RULES":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return tables_by_version("blocks")
