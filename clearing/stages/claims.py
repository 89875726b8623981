"""Stage 4: raise corporate-action claims (11.1.6)."""

from collections import defaultdict
from collections.abc import Iterable

from django.db.models import Q

from clearing.docket import Docket
from clearing.dossier import Dossier, standing_parts
from clearing.models import Case, Part
from market import bulk
from market.models import CorporateAction
from rulebook.charges import Entitlement


def entitlements(actions: Iterable[CorporateAction]) -> dict[int, list[Entitlement]]:
    """By security id."""
    found = defaultdict(list)
    for action in actions:
        # Counted on the eve of a holiday, it keeps that day even if the holiday is then called off.
        record_date = min(action.record_date, action.counted_on or action.record_date)
        found[action.security_id].append(Entitlement(action.ex_date, record_date, action.value))
    return found


def raise_claims(docket: Docket, opened: list[Dossier]) -> None:
    """A case and an action meet once: in the close that first knows of both."""
    # A record date on a closed day counts as the trading day before it.
    reached = CorporateAction.objects.filter(record_date__lt=docket.calendar.shift(docket.day, 1))
    new_actions = list(reached.filter(counted_on=None))
    reached.filter(counted_on=None).update(counted_on=docket.day)

    opened_ids = {dossier.case.pk for dossier in opened}
    older: dict[int, Dossier] = {}
    for action in new_actions:
        record_day = docket.calendar.on_or_before(action.record_date)
        cases = Case.objects.filter(
            Q(ended_on=None) | Q(ended_on__gte=record_day), security=action.security_id
        )
        for dossier in docket.take_up(cases.filter(rules_date__lt=action.ex_date)):
            if dossier.case.pk not in opened_ids:
                older[dossier.case.pk] = dossier
    _claim(docket, sorted(older.values(), key=lambda dossier: dossier.case.number), new_actions)
    claim_for_new_cases(docket, opened)


def claim_for_new_cases(docket: Docket, opened: list[Dossier]) -> None:
    if opened:
        oldest_trade = min(dossier.case.rules_date for dossier in opened)
        _claim(
            docket, opened, CorporateAction.objects.filter(counted_on__isnull=False, ex_date__gt=oldest_trade)
        )


def _claim(docket: Docket, dossiers: list[Dossier], actions: Iterable[CorporateAction]) -> None:
    by_security = entitlements(actions)
    touched = [dossier for dossier in dossiers if dossier.case.security_id in by_security]
    batches = bulk.batches(dossier.case.pk for dossier in touched)
    stored = [part for batch in batches for part in Part.objects.filter(fail__case__in=batch)]
    parts = standing_parts([*stored, *docket.parts]) if touched else {}
    for dossier in touched:
        for fail in dossier.fails:
            due = by_security[fail.trade.security_id]
            for claim in dossier.tariff.claims(fail.terms, parts[fail.pk], due, docket.calendar):
                docket.charge(dossier, fail, claim)
