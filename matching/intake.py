"""Loading trades: each row is checked and priced here, then `staging` stores them as a set."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache, lru_cache
from pathlib import Path

from django.utils.translation import gettext as _

from documents.columns import Column, Kind
from market.access import closures_on
from market.calendar import unknown_year_message
from market.exchange import CURRENCY, EXCHANGE
from market.inputs import columns
from market.intake import LARGEST_AMOUNT, InputKind, Intake, MessageFormat, Row
from matching.fix.framing import is_fix
from matching.models import Trade
from matching.schedule import settlement_date_of
from matching.staging import store_staged
from rulebook.calendar import UnknownYear
from rulebook.money import PRICE_PLACES, divide_half_up, to_units
from rulebook.terms import Venue
from rulebook.valuation import unit_value
from rulebook.version import NoVersion

LARGEST_AMOUNT_UNITS = LARGEST_AMOUNT * 10**CURRENCY.places


@dataclass(frozen=True, slots=True)
class Session:
    """What all the trades of one day share."""

    trade_date: str
    settlement_date: str
    barred_brokers: frozenset[int]


@dataclass(frozen=True, slots=True)
class Pricing:
    """One security at one price on one day, in stored units. A unit is worth numerator/denominator."""

    price: int
    nominal: int | None
    accrued: int
    numerator: int
    denominator: int


class TradePricer:
    """Dates and prices repeat across a file, so each is worked out once."""

    def __init__(self, intake: Intake) -> None:
        self.intake = intake
        self.session = cache(self._session)
        self.terms = cache(self._terms)
        self.pricing = lru_cache(maxsize=100_000)(self._pricing)

    def finished_rows(self, rows: Iterable[Row]) -> Iterator[Row]:
        intake, default_venue, venues = self.intake, str(Venue.CENTRAL), EXCHANGE.venues
        brokers = {code: broker.pk for code, broker in intake.brokers.items()}
        securities = {isin: security.pk for isin, security in intake.securities.items()}
        for position, row in enumerate(rows):
            line, trade_id, day, time, isin, buyer, seller, quantity, price, venue = row
            session = self.session(day)
            if isinstance(session, str) or not (
                isin in securities and buyer in brokers and seller in brokers
            ):
                if isinstance(session, str):
                    intake.problems.add(line, "trade_date", day, session)
                intake.security(line, isin)
                intake.broker(line, "buyer", buyer)
                intake.broker(line, "seller", seller)
                continue
            if venue and venue not in venues:
                intake.problems.add(line, "venue", venue, _("this exchange has no such venue"))
                continue
            if CURRENCY.places < PRICE_PLACES and not intake.price_fits(line, intake.securities[isin], price):
                continue
            pricing = self.pricing(day, isin, price)
            amount = divide_half_up(quantity * pricing.numerator, pricing.denominator)
            if max(amount, pricing.price) >= LARGEST_AMOUNT_UNITS:
                intake.problems.add(line, "quantity", quantity, _("quantity × price is too large an amount"))
                continue
            buyer_id, seller_id = brokers[buyer], brokers[seller]
            yield (
                position,
                line,
                trade_id,
                session.trade_date,
                securities[isin],
                None if time is None else time.isoformat(),
                buyer_id,
                seller_id,
                quantity,
                pricing.price,
                venue or default_venue,
                session.settlement_date,
                pricing.nominal,
                pricing.accrued,
                amount,
                buyer_id in session.barred_brokers or seller_id in session.barred_brokers,
            )

    def _session(self, day: date) -> Session | str:
        """Or why no trade can bear this date."""
        intake = self.intake
        try:
            intake.rules.on(day)
            if not intake.calendar.is_open(day):
                return _("not a trading day")
            if not intake.calendar.sessions.is_open(day):
                return _("no session that day: if one was held, add it to the calendar")
            due = settlement_date_of(day, intake.calendar, intake.rules, intake.closed_through)
        except NoVersion:
            return _("before %(day)s, when the first rulebook starts") % {
                "day": intake.rules.versions[0].trades_from
            }
        except UnknownYear as error:
            return unknown_year_message(error)
        barred = frozenset(closures_on(day).values_list("broker_id", flat=True))
        return Session(day.isoformat(), due.isoformat(), barred)

    def _terms(self, day: date, isin: str) -> tuple[Decimal | None, Decimal]:
        """The nominal and the accrued interest. The day's first trade fixes them for the others (8.1.3)."""
        security = self.intake.securities[isin]
        if security.quoted_nominal is None and not security.coupon_rate:
            return None, CURRENCY.zero
        fixed = Trade.objects.filter(security=security, trade_date=day).values_list("nominal", "accrued")
        for terms in fixed[:1]:
            return terms
        due = self.intake.calendar.shift(day, self.intake.rules.on(day).cycle)
        return security.quoted_nominal, security.accrued_on(due)

    def _pricing(self, day: date, isin: str, price: Decimal) -> Pricing:
        nominal, accrued = self.terms(day, isin)
        value = unit_value(price, nominal, accrued) * 10**CURRENCY.places
        return Pricing(
            to_units(price, PRICE_PLACES),
            None if nominal is None else to_units(nominal, PRICE_PLACES),
            to_units(accrued, CURRENCY.places),
            value.numerator,
            value.denominator,
        )


def store_trades(rows: Iterable[Row], intake: Intake) -> None:
    store_staged(TradePricer(intake).finished_rows(rows), intake)


def store_late_trades(rows: Iterable[Row], intake: Intake) -> None:
    """For an approved correction: the trade keeps its date, and settles on the open day at the soonest."""
    store_staged(TradePricer(intake).finished_rows(rows), intake, into_closed_days=True)


COLUMNS = (
    columns.TRADE_ID,
    columns.also_named(columns.TRADE_DATE, "date", "التاريخ"),
    columns.optional(columns.TIME),
    columns.ISIN,
    Column("buyer", Kind.CODE, aliases=("acheteur", "intermédiaire acheteur", "المشتري"), max_length=20),
    Column("seller", Kind.CODE, aliases=("vendeur", "intermédiaire vendeur", "البائع"), max_length=20),
    columns.QUANTITY,
    columns.PRICE,
    Column(
        "venue",
        Kind.CHOICE,
        required=False,
        aliases=("marché", "السوق"),
        choices={
            "central": ("marché central", "السوق المركزية", "مركزي"),
            "block": ("bloc", "blocs", "كتلة", "كتل"),
            "off_market": ("hors marché", "hors marché central", "enchères", "خارج السوق", "مزاد"),
        },
    ),
)


def _load_fix(path: Path, intake: Intake) -> None:
    from matching.fix.loading import load_fix  # It builds on this module.

    load_fix(path, intake)


TRADES = InputKind("trades", COLUMNS, store_trades, MessageFormat(is_fix, _load_fix))
LATE_TRADES = InputKind("late_trades", COLUMNS, store_late_trades)
