"""Stage 2: count late deliveries, late payments and buyers' replacements."""

from datetime import date

from django.utils.translation import gettext as _

from clearing.docket import Docket
from clearing.models import CaseNote, Fail, Replacement, SettlementReport
from rulebook.terms import Ending

Arrival = SettlementReport | Replacement


def counting_order(arrival: Arrival) -> tuple[date, bool, bool, object]:
    """Deliveries before replacements, but "all that is left" after both."""
    replaced = isinstance(arrival, Replacement)
    return arrival.date, arrival.quantity is None, replaced, getattr(arrival, "price", 0)


def count_late_settlements(docket: Docket) -> None:
    due = {"counted_on": None, "date__lte": docket.day, "trade__settlement_date__lte": docket.day}
    reports = SettlementReport.objects.filter(status=SettlementReport.Status.SETTLED, **due)
    replacements = Replacement.objects.filter(**due)
    fails = {fail.trade_id: fail for dossier in docket.dossiers.values() for fail in dossier.fails}

    # A `settled` row for a trade that never failed only confirms it.
    arrivals: list[Arrival] = [*reports.filter(trade__fail__isnull=False), *replacements]
    for arrival in sorted(arrivals, key=counting_order):
        if fail := fails.get(arrival.trade_id) or Fail.objects.filter(trade=arrival.trade_id).first():
            _count(docket, fail, arrival)
    reports.update(counted_on=docket.day)
    replacements.update(counted_on=docket.day)


def _count(docket: Docket, fail: Fail, arrival: Arrival) -> None:
    quantity = min(arrival.quantity or fail.missing, fail.missing)
    if quantity and isinstance(arrival, Replacement):
        docket.end_part(fail, Ending.REPLACED, quantity, price=arrival.price, costs=arrival.costs)
    elif quantity:
        docket.end_part(fail, Ending.SETTLED, quantity)
    if not quantity or quantity < (arrival.quantity or 0):
        # Loaded ahead of its date, it was overtaken by a buy-in or by a change of calendar.
        text = _("Trade %(trade)s: the row dated %(day)s brought more than was missing. %(count)d counted.")
        facts = {"trade": fail.trade.trade_id, "day": arrival.date, "count": quantity}
        CaseNote.objects.create(case_id=fail.case_id, date=docket.day, text=text % facts)
