"""What sets one exchange apart from another."""

from dataclasses import dataclass

from rulebook.calendar import Week
from rulebook.money import Currency
from rulebook.prearranged import Procedure
from rulebook.terms import ChargeKind, Venue
from rulebook.version import Ladder, Version


@dataclass(frozen=True)
class Exchange:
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
    # A fail owes what it misses on the record date, rather than when its parts are delivered.
    claims_at_record_date: bool = False
    prearranged: Procedure | None = None
    has_file_transactions: bool = False
    trade_notice_article: str = ""
    # Where the regulator may sanction a cash fail even once it is cured.
    cash_sanction_article: str = ""
    notices_name_orders: bool = False

    @property
    def ladders(self) -> list[Ladder]:
        return [ladder for version in self.versions for ladder in version.ladders.values()]

    @property
    def venues(self) -> frozenset[Venue]:
        return frozenset(venue for version in self.versions for venue, _ in version.ladders)

    @property
    def charge_kinds(self) -> frozenset[ChargeKind]:
        return frozenset(kind for ladder in self.ladders for kind in ladder.articles)

    @property
    def has_charges(self) -> bool:
        return bool(self.charge_kinds)

    @property
    def has_buy_ins(self) -> bool:
        return any(rung.buy_in_round for ladder in self.ladders for rung in ladder.rungs)

    @property
    def closes_access(self) -> bool:
        return any(rung.closes_access for ladder in self.ladders for rung in ladder.rungs)

    @property
    def uses_rates(self) -> bool:
        return any(ladder.damages_on for ladder in self.ladders)
