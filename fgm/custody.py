"""The securities that the fund holds against what it paid a defaulter's sellers."""

from collections import defaultdict
from datetime import date
from fractions import Fraction

from django.db.models import F, Sum

from clearing.models import Part
from fgm.models import CustodyMove, Deal, Holding
from market import bulk
from market.books import closed_through
from market.events import load_timeline
from market.presence import any_row
from rulebook.calendar import ONE_DAY
from rulebook.terms import Ending

Kind = CustodyMove.Kind
QUANTITIES = ("paid_for", "sold", "released", "held", "converted", "ratio", "security")


def keep_custody(day: date) -> None:
    """Follows the day's substitutions and corrections, then releases what is paid for. It can be repeated."""
    _follow_parts(day)
    if not any_row(Holding, held__gt=0):
        return
    _follow_splits(day)
    paid = list(Holding.objects.filter(held__gt=0, case__fund_call__paid=F("case__fund_call__amount")))
    for holding in paid:
        holding.released += holding.held
    _save(day, [(holding, Kind.RELEASED) for holding in paid])


def _follow_parts(day: date) -> None:
    # Not just that day's: a correction may have been posted on one that has since become a holiday.
    since = min(closed_through() + ONE_DAY, day)
    if not any_row(Part, posted_on__gte=since, ending=Ending.FUND_PAID):
        return
    touched = Part.objects.filter(posted_on__gte=since, ending=Ending.FUND_PAID).values("fail")
    parts = Part.objects.filter(fail__in=touched, ending=Ending.FUND_PAID)
    columns = ("fail", "fail__case", "fail__case__defaulter", "fail__trade__security")
    if not (paid_for := list(parts.values_list(*columns).annotate(Sum("quantity")).order_by("fail"))):
        return
    holdings = Holding.objects.filter(fail__in=touched)
    known = set(holdings.values_list("fail", flat=True))
    bulk.insert(
        [
            Holding(fail_id=fail, case_id=case, broker_id=broker, security_id=security, date=day, paid_for=0)
            for fail, case, broker, security, _quantity in paid_for
            if fail not in known
        ]
    )
    quantities = {row[0]: row[-1] for row in paid_for}
    changed = []
    for holding in holdings.order_by("id"):
        if change := quantities[holding.fail_id] - holding.paid_for:
            holding.paid_for += change
            holding.converted += int(change * holding.ratio) - change
            changed.append((holding, Kind.RECEIVED if change > 0 else Kind.RETURNED))
    _save(day, changed)


def _follow_splits(day: date) -> None:
    """Fractions of a unit are added up within a case. The issuer pays for the last one in cash."""
    timeline, changed = load_timeline(), []
    fractions: dict[tuple[int, int], Fraction] = defaultdict(Fraction)
    for holding in Holding.objects.filter(held__gt=0).select_related("fail__trade").order_by("id"):
        units = timeline.units(holding.fail.trade.security_id, holding.fail.trade.trade_date, day)
        if (units.security, units.ratio) != (holding.security_id, holding.ratio):
            pool = holding.case_id, units.security
            held, fractions[pool] = divmod(holding.held * units.ratio / holding.ratio + fractions[pool], 1)
            holding.converted += held - holding.held
            holding.security_id, holding.ratio = units.security, units.ratio
            changed.append((holding, Kind.SPLIT))
    _save(day, changed)


def _save(day: date, changed: list[tuple[Holding, Kind]]) -> None:
    moves = []
    for holding, kind in changed:
        held = holding.left
        if held != holding.held:
            moves.append(CustodyMove(holding=holding, date=day, kind=kind, quantity=held - holding.held))
        holding.held = held
    bulk.update([holding for holding, _kind in changed], QUANTITIES)
    bulk.insert(moves)


def sell(deal: Deal) -> None:
    """Takes a sale out of the fund's holdings, oldest first."""
    left = deal.quantity
    held = Holding.objects.filter(broker=deal.liquidation.broker_id, security=deal.security_id, held__gt=0)
    parts = []
    for holding in held.order_by("id"):
        if part := min(left, holding.held):
            left -= part
            parts.append((holding, part))
    _record_sale(deal, parts)


def unsell(reversal: Deal) -> None:
    """Puts a reversed sale back into the holdings that it came from."""
    sold = CustodyMove.objects.filter(deal=reversal.reverses_id).select_related("holding").order_by("id")
    parts = [(move.holding, move.quantity) for move in sold]
    _record_sale(reversal, parts)
    # A correction may have taken some of them back in the meantime.
    _save(reversal.date, [(holding, Kind.RETURNED) for holding, _part in parts])


def _record_sale(deal: Deal, parts: list[tuple[Holding, int]]) -> None:
    for holding, part in parts:
        holding.sold += part
        holding.held -= part
    bulk.update([holding for holding, _part in parts], QUANTITIES)
    bulk.insert(
        [
            CustodyMove(holding=h, date=deal.date, kind=Kind.SOLD, quantity=-part, deal=deal)
            for h, part in parts
        ]
    )
