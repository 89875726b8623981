"""What sets one exchange apart from another."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from rulebook.auctions import AuctionRules
from rulebook.calendar import Week
from rulebook.figures import NO_ARTICLE
from rulebook.money import Currency
from rulebook.prearranged import Procedure
from rulebook.terms import ChargeKind, Recipient, Venue
from rulebook.trading.rules import NO_ORDER_BOOK, TradingRules
from rulebook.version import Ladder, Version


@dataclass(frozen=True)
class Exchange:
    """One market. Its name and those of its bodies are plain strings, translated where they are shown."""

    code: str
    name: str
    currency: Currency
    time_zone: str
    weekend: frozenset[int]  # Monday is 0
    holiday_country: str
    versions: tuple[Version, ...]
    has_fund: bool = False
    has_auctions: bool = False
    # Empty where every working day has a session.
    weeks: tuple[Week, ...] = ()
    holiday_defers_session: bool = False
    # At the price of its session, rather than at a premium announced the day before.
    buy_in_at_market: bool = False
    # Working days from the ex-date to the record date, where the rules fix them.
    ex_days: int | None = None
    prearranged: Procedure | None = None
    has_file_transactions: bool = False
    trade_notice_article: str = ""
    # Where the regulator may sanction a cash fail even once it is cured.
    cash_sanction_article: str = ""
    notices_name_orders: bool = False
    # A fail owes what it misses on the record date, rather than when its parts are delivered.
    claims_at_record_date: bool = False
    mic: str = "XXXX"  # its ISO 10383 market identifier code; XXXX stands for none
    # The regulator, the depository and so on. One that is not named here is addressed by its role.
    bodies: Mapping[Recipient, str] = field(default_factory=dict)
    ex_days_article: str = NO_ARTICLE
    # The article that leaves the fund's policy to a regulation of its own.
    fund_article: str = NO_ARTICLE

    def auctions_on(self, day: date) -> AuctionRules:
        """The time limits of a sale request filed that day; the usual ones if its version sets none."""
        started = [version for version in self.versions if version.trades_from <= day] or self.versions[:1]
        return started[-1].auctions or AuctionRules()

    def trading_on(self, day: date) -> TradingRules:
        """The order book's rules of that day. A version that describes none takes the latest."""
        started = [version for version in self.versions if version.trades_from <= day] or self.versions[:1]
        return started[-1].trading or self.trading

    @property
    def trading(self) -> TradingRules:
        """The order book's rules, from the latest version that describes them."""
        return next(
            (version.trading for version in reversed(self.versions) if version.trading), NO_ORDER_BOOK
        )

    @property
    def has_blocks(self) -> bool:
        """Whether brokers declare blocks to each other under any version."""
        return any(version.blocks for version in self.versions)

    @property
    def takes_cancellation_requests(self) -> bool:
        """Whether a broker may ask to cancel a trade under any version."""
        return any(version.cancellations for version in self.versions)

    @property
    def ladders(self) -> list[Ladder]:
        """Every ladder of every version."""
        return [ladder for version in self.versions for ladder in version.ladders.values()]

    @property
    def venues(self) -> frozenset[Venue]:
        """The venues that have a ladder in any version."""
        return frozenset(venue for version in self.versions for venue, _ in version.ladders)

    @property
    def charge_kinds(self) -> frozenset[ChargeKind]:
        """The kinds of charge that any ladder can raise."""
        return frozenset(kind for ladder in self.ladders for kind in ladder.articles)

    @property
    def has_charges(self) -> bool:
        return bool(self.charge_kinds)

    @property
    def has_buy_ins(self) -> bool:
        return any(rung.buy_in_round for ladder in self.ladders for rung in ladder.rungs)

    @property
    def closes_access(self) -> bool:
        """Whether any ladder can shut a broker out of trading."""
        return any(rung.closes_access for ladder in self.ladders for rung in ladder.rungs)

    @property
    def uses_rates(self) -> bool:
        """Whether any ladder computes damages, which need the money-market rate."""
        return any(ladder.damages_on for ladder in self.ladders)
