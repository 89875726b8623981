"""What a failed trade costs, from the way each of its parts ended.

The close, a correction, a projection and the check of the books all price a fail here.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from rulebook.calendar import Calendar
from rulebook.money import Currency, percent, plain
from rulebook.terms import IMPOSED_ENDINGS, ChargeKind, Ending
from rulebook.valuation import unit_value
from rulebook.version import Ladder, Version


@dataclass(frozen=True)
class FailedTrade:
    trade_date: date
    settlement_date: date
    security_kind: str
    quantity: int
    price: Decimal
    nominal: Decimal | None  # only for a price in percent
    amount: Decimal
    failed_quantity: int

    def value_of(self, part: int) -> Fraction:
        return Fraction(self.amount) * part / self.quantity

    def figures_of(self, part: int) -> str:
        return f"{self.amount}" if part == self.quantity else f"{self.amount} × {part}/{self.quantity}"


@dataclass(frozen=True)
class EndedPart:
    date: date
    ending: Ending
    quantity: int
    price: Decimal | None = None  # what a buy-in or a replacement cost per unit
    costs: Decimal | None = None


@dataclass(frozen=True)
class Entitlement:
    """A dividend, a right or another event, valued per unit."""

    ex_date: date
    record_date: date
    value: Decimal


@dataclass(frozen=True)
class Assessment:
    """An amount with its explanation. The defaulter owes it to the exchange or to the counterparty."""

    kind: ChargeKind
    date: date
    amount: Decimal
    article: str
    formula: str
    to_exchange: bool = False
    quantity: int | None = None
    base: Decimal | None = None  # rounded for display; the amount comes from the unrounded value
    rate_percent: Decimal | None = None
    days: int | None = None


@dataclass(frozen=True)
class Tariff:
    """Prices fails on one ladder of one version. `rate_on` gives the money-market rate, in percent."""

    version: Version
    ladder: Ladder
    currency: Currency
    rate_on: Callable[[date], Decimal]

    def penalty(self, day: date) -> list[Assessment]:
        if ChargeKind.PENALTY not in self.ladder.articles:
            return []
        amount = self.currency.round(self.version.figures["penalty"])
        article = self.ladder.articles[ChargeKind.PENALTY]
        return [Assessment(ChargeKind.PENALTY, day, amount, article, f"{amount}", True)] if amount else []

    def for_parts(self, trade: FailedTrade, parts: Iterable[EndedPart]) -> list[Assessment]:
        """One charge per kind and day, summed before rounding. A charge of zero is left out."""
        by_day: dict[date, list[EndedPart]] = defaultdict(list)
        for part in parts:
            by_day[part.date].append(part)
        assessed = (
            assessment
            for day in sorted(by_day)
            for assess in (self._difference, self._costs, self._damages, self._indemnity)
            for assessment in assess(trade, day, by_day[day])
        )
        return [assessment for assessment in assessed if assessment.amount]

    def claims(
        self,
        trade: FailedTrade,
        parts: Sequence[EndedPart],
        entitlements: Iterable[Entitlement],
        calendar: Calendar,
    ) -> list[Assessment]:
        """11.1.6: what the buyer missed on securities still undelivered at the record date."""
        if ChargeKind.CORPORATE_ACTION not in self.ladder.articles:
            return []
        values: dict[date, list[Decimal]] = defaultdict(list)
        for entitlement in entitlements:
            if trade.trade_date < entitlement.ex_date:
                day = max(calendar.on_or_before(entitlement.record_date), trade.settlement_date)
                values[day].append(entitlement.value)
        claims = []
        for day in sorted(values):
            missing = trade.failed_quantity - sum(p.quantity for p in parts if _ended_before_claims(p, day))
            formula = " + ".join(f"{missing} × {plain(value)}" for value in sorted(values[day]))
            amount = self.currency.round(missing * Fraction(sum(values[day])))
            article = self.ladder.articles[ChargeKind.CORPORATE_ACTION]
            claims.append(
                Assessment(ChargeKind.CORPORATE_ACTION, day, amount, article, formula, quantity=missing)
            )
        return [claim for claim in claims if claim.amount]

    def _difference(self, trade: FailedTrade, day: date, parts: list[EndedPart]) -> Iterator[Assessment]:
        dearer = sorted((p.price, p.quantity) for p in parts if p.price is not None and p.price > trade.price)
        if dearer:
            excess = sum(unit_value(price - trade.price, trade.nominal) * count for price, count in dearer)
            of_nominal = "" if trade.nominal is None else f"% × {plain(trade.nominal)}"
            yield Assessment(
                ChargeKind.BUY_IN_DIFFERENCE,
                day,
                self.currency.round(excess),
                self.ladder.articles[ChargeKind.BUY_IN_DIFFERENCE],
                " + ".join(f"{count} × ({price} − {trade.price}){of_nominal}" for price, count in dearer),
                to_exchange=not self.ladder.replacement_days,
                quantity=sum(count for _, count in dearer),
            )

    def _costs(self, trade: FailedTrade, day: date, parts: list[EndedPart]) -> Iterator[Assessment]:
        if costs := sorted(part.costs for part in parts if part.costs):
            yield Assessment(
                ChargeKind.BUY_IN_COSTS,
                day,
                self.currency.round(sum(costs)),
                self.ladder.articles[ChargeKind.BUY_IN_COSTS],
                " + ".join(map(str, costs)),
                to_exchange=not self.ladder.replacement_days,
            )

    def _damages(self, trade: FailedTrade, day: date, parts: list[EndedPart]) -> Iterator[Assessment]:
        """200 of 1,000 shares worth 12,500, two days late: 2,500 × 2 × 7.49% × 2/360 = 2.081."""
        quantity = sum(part.quantity for part in parts if part.ending in self.ladder.damages_on)
        days = (day - trade.settlement_date).days
        if quantity and days > 0:
            rate = self.rate_on(day)
            multiple, year = (self.version.figures[n] for n in ("damages_multiple", "damages_year_days"))
            base = trade.value_of(quantity)
            yield Assessment(
                ChargeKind.DAMAGES,
                day,
                self.currency.round(base * Fraction(multiple) * percent(rate) * days / Fraction(year)),
                self.ladder.articles[ChargeKind.DAMAGES],
                f"{trade.figures_of(quantity)} × {plain(multiple)} × {plain(rate)}% × {days}/{plain(year)}",
                quantity=quantity,
                base=self.currency.round(base),
                rate_percent=multiple * rate,
                days=days,
            )

    def _indemnity(self, trade: FailedTrade, day: date, parts: list[EndedPart]) -> Iterator[Assessment]:
        if quantity := sum(part.quantity for part in parts if part.ending == Ending.RESCINDED):
            rate = self.version.figure_for(self.ladder.indemnity_figure, trade.security_kind)
            base = trade.value_of(quantity)
            yield Assessment(
                ChargeKind.INDEMNITY,
                day,
                self.currency.round(base * percent(rate)),
                self.ladder.articles[ChargeKind.INDEMNITY],
                f"{trade.figures_of(quantity)} × {plain(rate)}%",
                quantity=quantity,
                base=self.currency.round(base),
                rate_percent=rate,
            )


def _ended_before_claims(part: EndedPart, day: date) -> bool:
    return part.date < day or (part.date == day and part.ending not in IMPOSED_ENDINGS)
