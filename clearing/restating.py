"""Pricing a fail again from its facts, and posting the difference on the open day."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

from django.db.models import QuerySet

from clearing.charging import reverse_charges
from clearing.docket import Docket
from clearing.dossier import Dossier, standing_parts
from clearing.models import Charge, Fail, Part
from rulebook.calendar import Calendar
from rulebook.charges import Assessment, EndedPart, Entitlement
from rulebook.terms import ChargeKind, Ending


def standing_charges() -> QuerySet[Charge]:
    """The charges that are not reversals, and have not been reversed."""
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
    """Where the fail's charges are not what its facts give. `charges` include the reversals."""
    tariff, terms = dossier.tariff, fail.terms
    wanted = [*tariff.claims(terms, parts, events, calendar), *tariff.for_parts(terms, parts)]
    return gaps(dossier, fail, wanted, charges)


def gaps(dossier: Dossier, fail: Fail, wanted: list[Assessment], charges: list[Charge]) -> list[Difference]:
    """Sets charges beside assessments, by day and kind. What staff decided by hand is left alone."""
    groups: dict[tuple[date, str], Difference] = defaultdict(lambda: Difference([], []))
    reversed_ids = {charge.reverses_id for charge in charges}
    for charge in charges:
        if not charge.reverses_id and charge.pk not in reversed_ids:
            groups[charge.value_date, charge.kind].standing.append(charge)
    for assessment in wanted:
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
    charges = list(Charge.objects.filter(fail=fail).order_by("number"))
    events = docket.registry.entitlements(dossier, fail)
    found = differences(dossier, fail, parts, events, charges, docket.calendar)
    post_gaps(docket, dossier, fail, found, reason)
    return bool(found)


def post_gaps(docket: Docket, dossier: Dossier, fail: Fail, found: list[Difference], reason: str) -> None:
    """Reverses each difference's standing charges, and puts the wanted ones on the docket."""
    if standing := [charge for difference in found for charge in difference.standing]:
        reverse_charges(docket.day, standing, reason)
    for difference in found:
        for assessment in difference.wanted:
            docket.charge(dossier, fail, assessment, reason)
