"""Checking and pricing the rows of a trades file."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal
from functools import cache, lru_cache

from django.utils.translation import gettext as _

from documents.problems import Refused
from market.access import Span, any_closure_on, closed_spans, closures_on
from market.bonds import Bonds
from market.calendar import unknown_year_message
from market.exchange import CURRENCY, EXCHANGE
from market.intake import LARGEST_AMOUNT, Intake, Row
from matching.models import Valuation
from matching.schedule import settlement_date_of
from matching.valuing import in_force, needs_valuation, value
from rulebook.calendar import UnknownYear
from rulebook.money import PRICE_PLACES, PRICES, divide_half_up, to_units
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
    closed_spans: tuple[Span, ...] = ()

    def bars_at(self, at: time | None, *broker_ids: int) -> bool:
        return any(span.closure.broker_id in broker_ids and span.covers(at) for span in self.closed_spans)


@dataclass(frozen=True, slots=True)
class Pricing:
    """One security at one price on one day, in stored units. A unit is worth numerator/denominator."""

    price: int
    nominal: int | None
    accrued: int
    numerator: int
    denominator: int
    valuation_id: int | None = None


class TradePricer:
    """Dates and prices repeat across a file, so each is worked out once."""

    def __init__(self, intake: Intake) -> None:
        self.intake = intake
        self.session = cache(self._session)
        self.bonds = Bonds(intake.calendar)
        self.valuation = cache(self._valuation)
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
            if isinstance(pricing, str):
                intake.problems.add(line, "isin", isin, pricing)
                continue
            amount = divide_half_up(quantity * pricing.numerator, pricing.denominator)
            if max(amount, pricing.price) >= LARGEST_AMOUNT_UNITS:
                intake.problems.add(line, "quantity", quantity, _("quantity × price is too large an amount"))
                continue
            buyer_id, seller_id = brokers[buyer], brokers[seller]
            barred = buyer_id in session.barred_brokers or seller_id in session.barred_brokers
            if session.closed_spans and not barred:
                barred = session.bars_at(time, buyer_id, seller_id)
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
                barred,
                pricing.valuation_id,
            )

    def _session(self, day: date) -> Session | str:
        """Or why no trade can bear this date."""
        intake = self.intake
        if cause := intake.too_far_ahead(day):
            return cause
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
        if not any_closure_on(day):
            return Session(day.isoformat(), due.isoformat(), frozenset())
        barred = frozenset(closures_on(day).values_list("broker_id", flat=True))
        return Session(day.isoformat(), due.isoformat(), barred, tuple(closed_spans(day)))

    def _valuation(self, day: date, isin: str) -> Valuation | str | None:
        """Or why there can be none. The day's first trade fixes it for the others (8.1.3)."""
        intake, security = self.intake, self.intake.securities[isin]
        if not needs_valuation(security, self.bonds):
            return None
        if held := in_force(security, day):
            # The terms may have been corrected since that day settled, and a late trade is still open.
            return self._as_corrected(held) if held.settlement_date <= intake.closed_through else held
        due = intake.calendar.shift(day, intake.rules.on(day).cycle)
        try:
            valuation = value(security, day, due, self.bonds, even_if_repaid=intake.is_judged)
        except Refused as error:
            return str(error)
        valuation.save()
        if not intake.is_judged and self.bonds.outstanding(security, due) == 0:
            remark = _("The trades of %(day)s in %(isin)s settle once it has been repaid. Check them.")
            intake.tally.remarks.append(remark % {"day": day, "isin": isin})
        return valuation

    def _as_corrected(self, held: Valuation) -> Valuation:
        try:
            valuation = value(held.security, held.trade_date, held.settlement_date, self.bonds)
        except Refused:  # which must not stop an old file from being loaded again
            return held
        if (valuation.nominal, valuation.accrued) == (held.nominal, held.accrued):
            return held
        valuation.save()
        return valuation

    def _pricing(self, day: date, isin: str, price: Decimal) -> Pricing | str:
        valuation = self.valuation(day, isin)
        if isinstance(valuation, str):
            return valuation
        nominal, accrued = (valuation.nominal, valuation.accrued) if valuation else (None, CURRENCY.zero)
        worth = unit_value(price, nominal, accrued) * 10**CURRENCY.places
        return Pricing(
            to_units(price, PRICE_PLACES),
            None if nominal is None else to_units(PRICES.round(nominal), PRICE_PLACES),
            to_units(CURRENCY.round(accrued), CURRENCY.places),
            worth.numerator,
            worth.denominator,
            valuation.pk if valuation else None,
        )
