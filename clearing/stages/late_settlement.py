"""Stage 2: count late deliveries, late payments and buyers' replacements."""

from datetime import date

from django.utils.translation import gettext as _

from clearing.docket import Docket
from clearing.models import CaseNote, Fail, Replacement, SettlementReport
from market.presence import any_row
from rulebook.charges import EndedPart
from rulebook.events import Timeline, Units
from rulebook.terms import Ending

Arrival = SettlementReport | Replacement


def counting_order(arrival: Arrival) -> tuple[date, bool, bool, object]:
    """Deliveries before replacements, but "all that is left" after both."""
    replaced = isinstance(arrival, Replacement)
    return arrival.date, arrival.quantity is None, replaced, getattr(arrival, "price", 0)


def count_late_settlements(docket: Docket) -> None:
    """Ends a part for each delivery, payment or replacement dated up to the docket's day."""
    kinds = (SettlementReport, Replacement)
    if not any(any_row(kind, counted_on=None, date__lte=docket.day) for kind in kinds):
        return
    due = {"counted_on": None, "date__lte": docket.day, "trade__settlement_date__lte": docket.day}
    reports = SettlementReport.objects.filter(status=SettlementReport.Status.SETTLED, **due)
    replacements = Replacement.objects.filter(**due)
    fails = {fail.trade_id: fail for dossier in docket.dossiers.values() for fail in dossier.fails}

    # A `settled` row for a trade that never failed only confirms it.
    arrivals: list[Arrival] = [
        *reports.filter(trade__fail__isnull=False),
        *replacements.select_related("trade"),
    ]
    for arrival in sorted(arrivals, key=counting_order):
        if fail := fails.get(arrival.trade_id) or Fail.objects.filter(trade=arrival.trade_id).first():
            _count(docket, fail, arrival)
    reports.update(counted_on=docket.day)
    replacements.update(counted_on=docket.day)


def stated_quantity(arrival: Arrival, timeline: Timeline) -> int | None:
    """An arrival's quantity in the trade's own units. A replacement gives those of its day."""
    if isinstance(arrival, Replacement):
        return units_of(arrival, timeline).in_old_units(arrival.quantity)
    return arrival.quantity


def units_of(replacement: Replacement, timeline: Timeline) -> Units:
    """The units in which a replacement was bought."""
    return timeline.units(replacement.trade.security_id, replacement.trade.trade_date, replacement.date)


def part_from(arrival: Arrival, missing: int, day: date, timeline: Timeline) -> EndedPart:
    """What an arrival ends on the day that counts it. That is never more than is missing, and may be nil."""
    stated = stated_quantity(arrival, timeline)
    quantity = missing if stated is None else min(stated, missing)
    if isinstance(arrival, Replacement):
        ratio = units_of(arrival, timeline).ratio
        return EndedPart(day, Ending.REPLACED, quantity, arrival.price, arrival.costs, ratio)
    return EndedPart(day, Ending.SETTLED, quantity)


def _count(docket: Docket, fail: Fail, arrival: Arrival) -> None:
    part = part_from(arrival, fail.missing, docket.day, docket.registry.timeline)
    if part.quantity:
        docket.end(fail, part)
    if not part.quantity or part.quantity * part.ratio < (arrival.quantity or 0):
        # Loaded ahead of its date, it was overtaken by a buy-in or by a change of calendar.
        text = _("Trade %(trade)s: the row dated %(day)s brought more than was missing. %(count)d counted.")
        facts = {"trade": fail.trade.trade_id, "day": arrival.date, "count": part.quantity}
        CaseNote.objects.create(case_id=fail.case_id, date=docket.day, text=text % facts)
