"""What a case will cost its defaulter, for each way in which it can still end."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from clearing.dossier import Dossier, standing_parts
from clearing.models import BuyIn, Fail, Part, Replacement, SettlementReport
from clearing.stages.claims import entitlements
from clearing.stages.late_settlement import Arrival, counting_order
from market.exchange import CURRENCY, EXCHANGE
from market.models import CorporateAction
from matching.prices import last_price
from rulebook.buy_in import buy_in_price
from rulebook.calendar import ONE_DAY, Calendar
from rulebook.charges import Assessment, EndedPart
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
        return sum((assessment.amount for _fail, assessment in self.charges), CURRENCY.zero)


def waiting_arrivals(fails: Iterable[Fail]) -> list[Arrival]:
    """Deliveries, payments and replacements that are recorded and not yet counted."""
    waiting = {"trade__fail__case__in": {fail.case_id for fail in fails}, "counted_on": None}
    reports = SettlementReport.objects.filter(status=SettlementReport.Status.SETTLED, **waiting)
    replacements = Replacement.objects.filter(**waiting)
    arrivals: list[Arrival] = [*reports.select_related("trade"), *replacements.select_related("trade")]
    return sorted(arrivals, key=counting_order)


def parts_by(
    fails: list[Fail], arrivals: list[Arrival], day: date, calendar: Calendar
) -> dict[int, list[EndedPart]]:
    """By fail id: what the closes up to `day` will make of these arrivals."""
    by_trade = {fail.trade_id: fail for fail in fails}
    parts: dict[int, list[EndedPart]] = defaultdict(list)
    for arrival in arrivals:
        if arrival.date <= day and (fail := by_trade.get(arrival.trade_id)):
            left = left_after(fail, parts[fail.pk])
            quantity, on = min(arrival.quantity or left, left), calendar.on_or_after(arrival.date)
            if quantity and isinstance(arrival, Replacement):
                parts[fail.pk].append(EndedPart(on, Ending.REPLACED, quantity, arrival.price, arrival.costs))
            elif quantity:
                parts[fail.pk].append(EndedPart(on, Ending.SETTLED, quantity))
    return parts


def left_after(fail: Fail, parts: list[EndedPart]) -> int:
    return fail.missing - sum(part.quantity for part in parts)


def prospects(dossier: Dossier, calendar: Calendar, today: date) -> list[Prospect]:
    """`today` is the open day. Raises MissingRate if damages cannot be priced."""
    fails = dossier.missing
    if not fails or not EXCHANGE.has_charges:
        return []
    arrivals = waiting_arrivals(fails)
    ended = standing_parts(Part.objects.filter(fail__case=dossier.case))
    coming = entitlements(CorporateAction.objects.filter(security=dossier.case.security_id, counted_on=None))
    found = []
    for ending, day, price, is_estimate in _endings(dossier, calendar, today):
        parts = parts_by(fails, arrivals, day, calendar)
        left = {fail.pk: left_after(fail, parts[fail.pk]) for fail in fails}
        if ending != Ending.SETTLED and not any(left.values()):
            continue
        charges = []
        for fail in fails:
            new = [
                *parts[fail.pk],
                *([EndedPart(day, ending, left[fail.pk], price)] if left[fail.pk] else []),
            ]
            due = coming[fail.trade.security_id]
            claims = dossier.tariff.claims(fail.terms, [*ended[fail.pk], *new], due, calendar)
            charges += [(fail, each) for each in (*claims, *dossier.tariff.for_parts(fail.terms, new))]
        advanced = sum((CURRENCY.round(fail.terms.value_of(left[fail.pk])) for fail in fails), CURRENCY.zero)
        called = advanced if ending == Ending.FUND_PAID else None
        found.append(Prospect(ending, day, charges, price, is_estimate, called))
    return found


def _endings(
    dossier: Dossier, calendar: Calendar, today: date
) -> Iterator[tuple[Ending, date, Decimal | None, bool]]:
    yield Ending.SETTLED, today, None, False
    announced = BuyIn.objects.filter(steps__case=dossier.case, held_on__gte=today).order_by("round")
    for buy_in in announced:
        at_market = EXCHANGE.buy_in_at_market and last_price(buy_in.security_id, buy_in.held_on)
        yield Ending.BOUGHT_IN, buy_in.held_on, at_market or buy_in.price, EXCHANGE.buy_in_at_market
    security, version = dossier.missing[0].trade.security, dossier.tariff.version
    floor = max(fail.trade.price for fail in dossier.missing)
    last = last_price(security.pk, today) or floor
    if days := dossier.ladder.replacement_days:
        yield Ending.REPLACED, max(today, calendar.shift(dossier.case.opened_on, min(days))), last, True
    for day, rung in dossier.ahead(calendar, today - ONE_DAY):
        if rung.buy_in_round and EXCHANGE.buy_in_at_market:
            if not announced:
                yield Ending.BOUGHT_IN, calendar.sessions.shift(day, 1), last, True
        elif rung.buy_in_round:
            premium = version.figure_for(f"buy_in_premium_{rung.buy_in_round}", security.kind)
            price = buy_in_price(last, premium, floor, version.figures["buy_in_tick"])
            yield Ending.BOUGHT_IN, calendar.shift(day, 1), price.quantize(floor), True
        if rung.ends:
            yield rung.ends, day, None, False
