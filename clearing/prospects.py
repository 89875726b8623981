"""What a case will cost its defaulter, for each way in which it can still end."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from clearing.dossier import Dossier, Registry, missed_by, standing_parts
from clearing.models import BuyIn, Fail, Part, Replacement, SettlementReport, Step
from clearing.stages.buy_ins import Terms, bought_part, terms_of
from clearing.stages.late_settlement import Arrival, counting_order, part_from
from market.books import closed_through
from market.events import load_timeline
from market.exchange import CURRENCY, EXCHANGE
from matching.prices import as_price
from rulebook.calendar import ONE_DAY, Calendar
from rulebook.charges import Assessment, EndedPart
from rulebook.events import Timeline
from rulebook.terms import Ending


@dataclass(frozen=True)
class Prospect:
    """The further charges if all that is missing ends this way, at the rate and the prices known today."""

    ending: Ending
    date: date
    charges: list[tuple[Fail, Assessment]]
    price: Decimal | None = None
    price_is_estimate: bool = False
    # What the fund would advance to the sellers, and call from the defaulter.
    called: Decimal | None = None

    @property
    def amount(self) -> Decimal:
        """The sum of its charges."""
        return sum((assessment.amount for _fail, assessment in self.charges), CURRENCY.zero)


def waiting_arrivals(fails: Iterable[Fail]) -> list[Arrival]:
    """Deliveries, payments and replacements that are recorded and not yet counted."""
    waiting = {"trade__fail__case__in": {fail.case_id for fail in fails}, "counted_on": None}
    reports = SettlementReport.objects.filter(status=SettlementReport.Status.SETTLED, **waiting)
    replacements = Replacement.objects.filter(**waiting)
    arrivals: list[Arrival] = [*reports.select_related("trade"), *replacements.select_related("trade")]
    return sorted(arrivals, key=counting_order)


def parts_by(
    fails: list[Fail],
    arrivals: list[Arrival],
    day: date,
    calendar: Calendar,
    timeline: Timeline | None = None,
) -> dict[int, list[EndedPart]]:
    """By fail id: what the closes up to `day` will make of these arrivals."""
    by_trade = {fail.trade_id: fail for fail in fails}
    parts: dict[int, list[EndedPart]] = defaultdict(list)
    if timeline is None:
        timeline = load_timeline(None if any(isinstance(each, Replacement) for each in arrivals) else ())
    for arrival in arrivals:
        if arrival.date <= day and (fail := by_trade.get(arrival.trade_id)):
            left = left_after(fail, parts[fail.pk])
            if (part := part_from(arrival, left, calendar.on_or_after(arrival.date), timeline)).quantity:
                parts[fail.pk].append(part)
    return parts


def left_after(fail: Fail, parts: list[EndedPart]) -> int:
    """The quantity that would still be missing after these further parts."""
    return fail.missing - sum(part.quantity for part in parts)


def prospects(dossier: Dossier, calendar: Calendar, today: date) -> list[Prospect]:
    """What the case will still cost, for each way in which it can end.

    `today` is the open day. Raises MissingRate if damages cannot be priced.
    """
    if not dossier.missing or not EXCHANGE.has_charges:
        return []
    return Forecast([dossier], Registry(), today, calendar).of(dossier)


class Forecast:
    """Prices many cases, after the same few queries however many there are."""

    def __init__(
        self, dossiers: list[Dossier], registry: Registry, today: date, calendar: Calendar | None = None
    ) -> None:
        self.registry, self.today, self.calendar = registry, today, calendar or registry.calendar
        self.closed, cases = closed_through(), [dossier.case for dossier in dossiers]
        self.ended = standing_parts(Part.objects.filter(fail__case__in=cases))
        self.arrivals = waiting_arrivals(fail for dossier in dossiers for fail in dossier.missing)
        self.announced: dict[int, list[BuyIn]] = defaultdict(list)
        steps = Step.objects.filter(case__in=cases, buy_in__held_on__gte=today).select_related("buy_in")
        for step in steps.order_by("buy_in__round"):
            if step.buy_in:
                self.announced[step.case_id].append(step.buy_in)

    def left_tonight(self, fails: list[Fail]) -> dict[int, int]:
        """By fail id: what will still be missing once the close has counted what is recorded."""
        parts = parts_by(fails, self.arrivals, self.today, self.calendar, self.registry.timeline)
        return {fail.pk: left_after(fail, parts[fail.pk]) for fail in fails}

    def of(self, dossier: Dossier, *, estimate: bool = True) -> list[Prospect]:
        """As `prospects`. An ending at a price still unknown takes queries of its own to estimate.

        Without `estimate`, such an ending is listed with no price and no charges.
        """
        fails, found = dossier.missing, []
        if not fails or not EXCHANGE.has_charges:
            return []
        for ending, day, price, is_estimate in self._endings(dossier, estimate):
            parts = parts_by(fails, self.arrivals, day, self.calendar, self.registry.timeline)
            left = {fail.pk: left_after(fail, parts[fail.pk]) for fail in fails}
            if ending != Ending.SETTLED and not any(left.values()):
                continue
            priced = estimate or not is_estimate
            charges = list(self._charges(dossier, parts, ending, day, price)) if priced else []
            values = (CURRENCY.round(fail.terms.value_of(left[fail.pk])) for fail in fails)
            called = sum(values, CURRENCY.zero) if ending == Ending.FUND_PAID else None
            found.append(Prospect(ending, day, charges, price, is_estimate, called))
        return found

    def _charges(
        self,
        dossier: Dossier,
        parts: dict[int, list[EndedPart]],
        ending: Ending,
        day: date,
        price: Decimal | None,
    ) -> Iterator[tuple[Fail, Assessment]]:
        registry, calendar, tariff = self.registry, self.calendar, dossier.tariff
        payouts = [*dossier.payouts, *registry.payouts_to_come(dossier, self.closed, day)]
        for fail in dossier.missing:
            left, ended = left_after(fail, parts[fail.pk]), self.ended[fail.pk]
            last = _last_part(registry, fail, ending, day, left, price)
            new = [*parts[fail.pk], *([last] if last.quantity else [])]
            # What makes no whole lot after a split cannot be bought, and goes to the deadline.
            if remainder := left - last.quantity:
                ahead = dossier.ahead(calendar, self.today - ONE_DAY)
                new += [EndedPart(when, rung.ends, remainder) for when, rung in ahead if rung.ends]
            terms, every = fail.terms, [*ended, *new]
            claimed = tariff.claims(terms, ended, registry.entitlements(dossier, fail), calendar)
            claims = tariff.claims(terms, every, missed_by(fail, registry.timeline, payouts), calendar)
            to_come = (claim for claim in claims if claim.date not in {each.date for each in claimed})
            yield from ((fail, each) for each in (*to_come, *tariff.for_parts(terms, new, ended)))

    def _endings(
        self, dossier: Dossier, estimate: bool
    ) -> Iterator[tuple[Ending, date, Decimal | None, bool]]:
        registry, calendar, today = self.registry, self.calendar, self.today

        def terms_on(day: date, round_number: int = 1) -> Terms:
            version = dossier.tariff.version
            return terms_of(registry, registry.timeline, dossier.missing, version, round_number, today, day)

        yield Ending.SETTLED, today, None, False
        announced = self.announced[dossier.case.pk]
        for buy_in in announced:
            day = buy_in.held_on
            if EXCHANGE.buy_in_at_market:
                yield Ending.BOUGHT_IN, day, terms_on(day).price if estimate else None, True
            else:
                yield Ending.BOUGHT_IN, day, buy_in.price, False
        if days := dossier.ladder.replacement_days:
            day = max(today, calendar.shift(dossier.started_on, min(days)))
            yield Ending.REPLACED, day, as_price(terms_on(day).last_price) if estimate else None, True
        for day, rung in dossier.ahead(calendar, today - ONE_DAY):
            if rung.buy_in_round and not (EXCHANGE.buy_in_at_market and announced):
                held_on = calendar.sessions.shift(day, 1)
                price = terms_on(held_on, rung.buy_in_round).price if estimate else None
                yield Ending.BOUGHT_IN, held_on, price, True
            if rung.ends:
                yield rung.ends, day, None, False


def _last_part(
    registry: Registry, fail: Fail, ending: Ending, day: date, left: int, price: Decimal | None
) -> EndedPart:
    if price is None:
        return EndedPart(day, ending, left)
    units = registry.units_on(fail, day)
    quantity = units.in_old_units(units.whole_lots(left))
    if ending == Ending.BOUGHT_IN:
        return bought_part(registry, registry.securities[units.security], units, day, quantity, price)
    return EndedPart(day, ending, quantity, price, ratio=units.ratio)
