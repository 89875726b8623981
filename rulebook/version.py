"""The shape of a rulebook. A version is data: its figures, its ladders and its other tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from enum import Enum, auto

from rulebook.auctions import AuctionRules
from rulebook.blocks import BlockRules
from rulebook.cancellations import CancellationRules
from rulebook.figures import NO_ARTICLE as NO_ARTICLE
from rulebook.figures import Figure, Figures, Source
from rulebook.groups import GroupRules
from rulebook.market_making import MarketMakingRules
from rulebook.terms import ChargeKind, Ending, Recipient, SecurityKind, Side, StepName, Venue
from rulebook.trading.rules import TradingRules

EQUITY_KINDS = frozenset({SecurityKind.EQUITY, SecurityKind.RIGHT})


class Trigger(Enum):
    """What must be true of a case for a rung to be taken."""

    STILL_MISSING = auto()
    ANOTHER_CASH_CASE = auto()
    CALL_UNPAID = auto()
    CHARGE_OVERDUE = auto()


@dataclass(frozen=True)
class Rung:
    """One step of a ladder, taken in the close of S + `day` sessions if its trigger holds."""

    day: int
    step: StepName
    article: str
    trigger: Trigger = Trigger.STILL_MISSING
    last_day: int | None = None  # the end of its window, if it has one
    after: StepName | None = None
    also_told: tuple[Recipient, ...] = ()
    buy_in_round: int = 0
    ends: Ending | None = None
    closes_access: bool = False
    repeats: bool = False  # taken again after each later session
    choice: str = ""  # set where the text does not fix the day: why this one, in English


@dataclass(frozen=True)
class Ladder:
    """The steps and charges that follow a fail on one venue and side."""

    rungs: tuple[Rung, ...]
    # A kind of charge that has no article here does not exist on this ladder.
    articles: Mapping[ChargeKind, str] = field(default_factory=dict)
    damages_on: frozenset[Ending] = frozenset()
    indemnity_figure: str = ""
    # Off the central market the buyer buys in by itself, on these days after S, and is owed the difference.
    replacement_days: tuple[int, ...] = ()
    covered_by_fund: frozenset[ChargeKind] = frozenset()
    overdue_closes_access: frozenset[ChargeKind] = frozenset()
    closure_bars_floor: bool = False
    resolved_article: str = ""
    # Set where no deadline ends the case, and staff may cancel its trades instead.
    cancellation_article: str = ""

    @property
    def damages_by_hand(self) -> bool:
        """Whether damages are owed but have no formula, so that staff enter them."""
        return ChargeKind.DAMAGES in self.articles and not self.damages_on

    @property
    def last_day(self) -> int | None:
        """The day after S by which nothing can still be missing."""
        return next((rung.day for rung in self.rungs if rung.ends), None)


@dataclass(frozen=True)
class Version:
    """One text of a market's rules, with every table that depends on it."""

    name: str
    trades_from: date
    # Every number that staff may have to change. Percentages are in percent.
    figures: Mapping[str, Decimal]
    ladders: Mapping[tuple[Venue, Side], Ladder]
    # Each is None where the text has no such procedure, or where it is not described here.
    blocks: BlockRules | None = None
    cancellations: CancellationRules | None = None
    auctions: AuctionRules | None = None
    trading: TradingRules | None = None
    groups: GroupRules | None = None
    market_making: MarketMakingRules | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.figures, Figures):
            object.__setattr__(self, "figures", Figures(self.figures))

    @property
    def cycle(self) -> int:
        """Trading days from a trade to its settlement."""
        return int(self.figures["cycle"])

    @property
    def charge_due_days(self) -> int:
        """Trading days from a charge to its due date."""
        return int(self.figures.get("charge_due_days", 0))

    def ladder(self, venue: str, side: str) -> Ladder:
        """The ladder for a fail of securities or of cash on this venue."""
        return self.ladders[Venue(venue), Side(side)]

    def figure(self, name: str) -> Figure:
        """The figure with its unit, article and source. `figures[name]` is its value alone."""
        return Figures(self.figures).cited[name]

    def figure_for(self, name: str, security_kind: str) -> Decimal:
        """The value of `name_equity` for shares and rights, and of `name_other` for any other kind."""
        return self.figures[f"{name}_equity" if security_kind in EQUITY_KINDS else f"{name}_other"]

    def indemnifies_whole_trade(self, ladder: Ladder) -> bool:
        """Whether a rescission's indemnity is on the whole trade, rather than on the part not delivered."""
        return bool(self.figures.get(f"{ladder.indemnity_figure}_on_whole"))

    def amended(self, figures: Mapping[str, Decimal]) -> "Version":
        """A copy with the figures that staff have changed."""
        return (
            replace(self, figures=Figures(self.figures).changed(figures, Source.STAFF)) if figures else self
        )


class NoVersion(LookupError):
    """The date is older than the market's first rulebook."""


@dataclass(frozen=True)
class Amendment:
    """A figure changed by staff, for trades dated from `trades_from` until the next version."""

    trades_from: date
    name: str
    value: Decimal


@dataclass(frozen=True)
class Rules:
    """Every version of one market, oldest first, with the staff's amendments in the order they apply."""

    versions: tuple[Version, ...]
    amendments: tuple[Amendment, ...] = ()

    @property
    def longest_cycle(self) -> int:
        """The most trading days that any trade can take to fall due."""
        amended = (int(amendment.value) for amendment in self.amendments if amendment.name == "cycle")
        return max(*amended, *(version.cycle for version in self.versions), 0)

    def on(self, trade_date: date) -> Version:
        """The version for trades of that date, as amended by then. Raises NoVersion before the first."""
        started = [version for version in self.versions if version.trades_from <= trade_date]
        if not started:
            raise NoVersion(trade_date)
        version = started[-1]
        in_force = (a for a in self.amendments if version.trades_from <= a.trades_from <= trade_date)
        return version.amended({amendment.name: amendment.value for amendment in in_force})
