"""What a failed trade costs, from the way each of its parts ended.

The close, a correction, a projection and the check of the books all price a fail here.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from rulebook.calendar import ONE_DAY, Calendar
from rulebook.money import Currency, figure, percent, plain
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
    nominal: Decimal | Fraction | None  # only for a price in percent
    amount: Decimal
    failed_quantity: int
    accrued: Decimal | Fraction = Decimal(0)  # the interest per unit in its amount
    claims_on_delivery: bool = False  # rather than on the record date

    def value_of(self, part: int) -> Fraction:
        """The share of the trade's amount that this quantity stands for, unrounded."""
        return Fraction(self.amount) * part / self.quantity

    def figures_of(self, part: int) -> str:
        """`value_of`, written out for a formula."""
        return f"{self.amount}" if part == self.quantity else f"{self.amount} × {part}/{self.quantity}"


@dataclass(frozen=True)
class EndedPart:
    """A quantity, in the trade's own units, that stopped being missing on a day."""

    date: date
    ending: Ending
    quantity: int
    price: Decimal | None = None  # what a buy-in or a replacement cost per unit
    costs: Decimal | None = None
    ratio: Fraction = Fraction(1)  # how many units at that price make one of the trade's, after a split
    # Of a bond that was bought in: per unit, on that day.
    accrued: Fraction | None = None
    nominal: Fraction | None = None


@dataclass(frozen=True)
class Entitlement:
    """A dividend, a right or another event, valued per unit."""

    ex_date: date
    record_date: date
    value: Decimal | Fraction
    # A coupon or an instalment, dated `ex_date`. It is missed even by a part that arrives on that day.
    is_payout: bool = False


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
        """The fixed penalty of a case, if its ladder has one."""
        if ChargeKind.PENALTY not in self.ladder.articles:
            return []
        amount = self.currency.round(self.version.figures["penalty"])
        article = self.ladder.articles[ChargeKind.PENALTY]
        return [Assessment(ChargeKind.PENALTY, day, amount, article, f"{amount}", True)] if amount else []

    def for_parts(
        self, trade: FailedTrade, parts: Iterable[EndedPart], earlier: Iterable[EndedPart] = ()
    ) -> list[Assessment]:
        """One charge per kind and day, summed before rounding. A charge of zero is left out.

        An indemnity on the whole trade is owed once, so not if one of the `earlier` parts has borne it.
        """
        by_day: dict[date, list[EndedPart]] = defaultdict(list)
        for part in parts:
            by_day[part.date].append(part)
        on_whole = self.version.indemnifies_whole_trade(self.ladder)
        indemnified = on_whole and any(part.ending == Ending.RESCINDED for part in earlier)
        assessed: list[Assessment] = []
        for day, ended in sorted(by_day.items()):
            for assess in (self._difference, self._costs, self._damages):
                assessed += assess(trade, day, ended)
            if not indemnified and (indemnity := list(self._indemnity(trade, day, ended))):
                assessed += indemnity
                indemnified = on_whole
        return [assessment for assessment in assessed if assessment.amount]

    def claims(
        self,
        trade: FailedTrade,
        parts: Sequence[EndedPart],
        entitlements: Iterable[Entitlement],
        calendar: Calendar,
    ) -> list[Assessment]:
        """11.1.6: what the buyer missed by not holding the securities, as one charge a day."""
        if ChargeKind.CORPORATE_ACTION not in self.ladder.articles:
            return []
        by_day: dict[date, list[tuple[int, Decimal | Fraction]]] = defaultdict(list)
        for entitlement in entitlements:
            if trade.trade_date < entitlement.ex_date:
                if trade.claims_on_delivery:
                    missed = _missed_by_deliveries(trade, parts, entitlement)
                else:
                    missed = _missed_at_record_date(trade, parts, entitlement, calendar)
                for day, quantity in missed.items():
                    by_day[day].append((quantity, entitlement.value))
        claims = (
            Assessment(
                ChargeKind.CORPORATE_ACTION,
                day,
                self.currency.round(sum(quantity * Fraction(value) for quantity, value in lines)),
                self.ladder.articles[ChargeKind.CORPORATE_ACTION],
                " + ".join(f"{quantity} × {figure(value)}" for quantity, value in sorted(lines)),
                quantity=max(quantity for quantity, _value in lines),
            )
            for day, lines in sorted(by_day.items())
        )
        return [claim for claim in claims if claim.amount]

    def _difference(self, trade: FailedTrade, day: date, parts: list[EndedPart]) -> Iterator[Assessment]:
        """After a split it is worked in new units: 10,000 × (12.000 − 100.000 × 1/10)."""
        bought = sorted((p.price, p.quantity, p.ratio) for p in parts if p.price is not None)
        dearer = [
            (price, count, ratio) for price, count, ratio in bought if Fraction(price) * ratio > trade.price
        ]
        if dearer:
            excess = sum(
                unit_value(Fraction(price) * ratio - Fraction(trade.price), trade.nominal) * count
                for price, count, ratio in dearer
            )
            of_nominal = "" if trade.nominal is None else f"% × {figure(trade.nominal)}"
            yield Assessment(
                ChargeKind.BUY_IN_DIFFERENCE,
                day,
                self.currency.round(excess),
                self.ladder.articles[ChargeKind.BUY_IN_DIFFERENCE],
                " + ".join(
                    f"{count * ratio} × ({price} − {trade.price}{'' if ratio == 1 else f' × {1 / ratio}'})"
                    + of_nominal
                    for price, count, ratio in dearer
                ),
                to_exchange=not self.ladder.replacement_days,
                quantity=sum(count for _price, count, _ratio in dearer),
            )

    def _costs(self, trade: FailedTrade, day: date, parts: list[EndedPart]) -> Iterator[Assessment]:
        """A buyer's own costs, and the interest on a bond bought in. After a coupon the sum is negative."""
        costs = [(Fraction(cost), str(cost)) for cost in sorted(part.costs for part in parts if part.costs)]
        costs += sorted(line for part in parts for line in _interest_since_trade(trade, part))
        if costs:
            yield Assessment(
                ChargeKind.BUY_IN_COSTS,
                day,
                self.currency.round(sum(amount for amount, _formula in costs)),
                self.ladder.articles[ChargeKind.BUY_IN_COSTS],
                " + ".join(formula for _amount, formula in costs),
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
            if self.version.indemnifies_whole_trade(self.ladder):
                quantity = trade.quantity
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


def _interest_since_trade(trade: FailedTrade, part: EndedPart) -> Iterator[tuple[Fraction, str]]:
    """What the offering broker is paid beyond the trade's amount and the difference in price."""
    if part.accrued is None or part.price is None:
        return
    each, formula = (
        part.accrued - Fraction(trade.accrued),
        f"{figure(part.accrued)} − {figure(trade.accrued)}",
    )
    if trade.nominal is not None and part.nominal is not None and part.nominal != trade.nominal:
        repaid = Fraction(trade.nominal) - part.nominal
        each, formula = each - percent(part.price) * repaid, f"{formula} − {part.price}% × {figure(repaid)}"
    yield part.quantity * each, f"{part.quantity} × ({formula})"


def _missed_by_deliveries(
    trade: FailedTrade, parts: Sequence[EndedPart], entitlement: Entitlement
) -> dict[date, int]:
    """By day, what was delivered or bought in too late for the entitlement. A rescinded part has none."""
    missed: dict[date, int] = defaultdict(int)
    for part in parts:
        if part.ending in (Ending.SETTLED, Ending.BOUGHT_IN) and part.date > _last_day(trade, entitlement):
            missed[part.date] += part.quantity
    return missed


def _missed_at_record_date(
    trade: FailedTrade, parts: Sequence[EndedPart], entitlement: Entitlement, calendar: Calendar
) -> dict[date, int]:
    """What was still missing then, on the day that it is claimed."""
    last = max(calendar.on_or_before(_last_day(trade, entitlement)), trade.settlement_date)
    # A deadline comes last in its day's close, after the claims.
    in_time = (p for p in parts if p.date < last or (p.date == last and p.ending not in IMPOSED_ENDINGS))
    day = max(calendar.on_or_after(entitlement.ex_date), last) if entitlement.is_payout else last
    return {day: trade.failed_quantity - sum(part.quantity for part in in_time)}


def _last_day(trade: FailedTrade, entitlement: Entitlement) -> date:
    """The last day on which a delivery still brings the entitlement with it."""
    record_date = entitlement.ex_date - ONE_DAY if entitlement.is_payout else entitlement.record_date
    return max(record_date, trade.settlement_date)
