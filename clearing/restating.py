"""Pricing a fail again from its facts, and posting the difference on the open day."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

from django.db.models import QuerySet

from clearing.charging import reverse_charges
from clearing.docket import Docket
from clearing.dossier import Dossier, standing_parts
from clearing.models import Charge, Fail, Part
from clearing.stages.claims import entitlements
from market.models import CorporateAction
from rulebook.calendar import Calendar
from rulebook.charges import Assessment, EndedPart, Entitlement
from rulebook.terms import ChargeKind, Ending


def standing_charges() -> QuerySet[Charge]:
    return Charge.objects.filter(reverses=None, reversal=None)


@dataclass(frozen=True)
class Difference:
    """For one trade, kind and day: what stands on the books, and what the facts give."""

    standing: list[Charge]
    wanted: list[Assessment]


def differences(
    dossier: Dossier,
    fail: Fail,
    parts: list[EndedPart],
    events: list[Entitlement],
    charges: list[Charge],
    calendar: Calendar,
) -> list[Difference]:
    """`charges` are all the fail's rows, reversals included. What staff decided by hand is left alone."""
    groups: dict[tuple[date, str], Difference] = defaultdict(lambda: Difference([], []))
    reversed_ids = {charge.reverses_id for charge in charges}
    for charge in charges:
        if not charge.reverses_id and charge.pk not in reversed_ids:
            groups[charge.value_date, charge.kind].standing.append(charge)
    tariff, terms = dossier.tariff, fail.terms
    for assessment in (*tariff.claims(terms, parts, events, calendar), *tariff.for_parts(terms, parts)):
        groups[assessment.date, assessment.kind].wanted.append(assessment)

    by_hand = {(charge.value_date, charge.kind) for charge in charges if charge.by_hand}
    loss_stands = dossier.ladder.damages_by_hand and fail.outcome != Ending.WITHDRAWN
    found = []
    for key, group in sorted(groups.items()):
        # A decision by staff stands while there is something to charge for, and falls with it.
        decided = key in by_hand and (group.wanted or (key[1] == ChargeKind.DAMAGES and loss_stands))
        gap = sum(c.amount for c in group.standing) - sum(a.amount for a in group.wanted)
        if gap and not decided:
            found.append(group)
    return found


def restate(docket: Docket, dossier: Dossier, fail: Fail, reason: str) -> bool:
    """Reverses what no longer holds and charges what now does. Says whether anything changed."""
    parts = standing_parts([*Part.objects.filter(fail=fail), *docket.parts])[fail.pk]
    actions = CorporateAction.objects.filter(security=fail.trade.security_id, counted_on__isnull=False)
    events = entitlements(actions)[fail.trade.security_id]
    charges = list(Charge.objects.filter(fail=fail).order_by("number"))
    found = differences(dossier, fail, parts, events, charges, docket.calendar)
    reverse_charges(docket.day, [charge for difference in found for charge in difference.standing], reason)
    for difference in found:
        for assessment in difference.wanted:
            docket.charge(dossier, fail, assessment, reason)
    return bool(found)
