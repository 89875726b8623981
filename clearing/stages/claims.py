"""Stage 4: raise corporate-action claims (11.1.6)."""

from collections import defaultdict
from collections.abc import Iterable

from django.db.models import Q, QuerySet

from clearing.docket import Docket
from clearing.dossier import Dossier, standing_parts
from clearing.models import Case, Charge, MissedPayout, Part
from clearing.restating import bring_in_line
from market import bulk
from market.books import closed_through
from market.events import event_of
from market.models import CorporateAction
from rulebook.charges import Entitlement
from rulebook.terms import ActionKind, ChargeKind


def entitlements(actions: Iterable[CorporateAction]) -> dict[int, list[Entitlement]]:
    """By security id, as they were entered. `Registry.entitlements` gives all that one trade misses."""
    found = defaultdict(list)
    for event in map(event_of, actions):
        if event.value:
            found[event.security].append(Entitlement(event.ex_date, event.record_date, event.value))
    return found


def raise_claims(docket: Docket, opened: list[Dossier]) -> None:
    """Prices the claims of each case that is new, had a part end, or meets a new event tonight."""
    touched = {dossier.case.pk for dossier in opened} | {part.fail.case_id for part in docket.parts}
    for action in _count_actions(docket):
        touched |= {dossier.case.pk for dossier in docket.take_up(cases_reached(docket, action))}
    new = {dossier.case.pk for dossier in opened}
    touched |= _note_payouts(docket, docket.in_order(), new)
    _claim(docket, [dossier for dossier in docket.in_order() if dossier.case.pk in touched])


def claim_for_new_cases(docket: Docket, opened: list[Dossier]) -> None:
    """Raises the claims of cases opened outside a close, for what they missed up to the last one."""
    _note_payouts(docket, opened, {dossier.case.pk for dossier in opened})
    _claim(docket, opened)


def _count_actions(docket: Docket) -> list[CorporateAction]:
    """Marks and returns those that tonight's close is the first to count."""
    # A record date on a closed day counts as the trading day before it.
    tomorrow, next_session = (
        docket.calendar.shift(docket.day, 1),
        docket.calendar.sessions.shift(docket.day, 1),
    )
    new = [
        action
        for action in docket.registry.actions
        if not action.counted_on
        # Tonight's buy-ins are announced in the units of the session that holds them.
        if (
            action.ex_date <= next_session
            if action.kind == ActionKind.SPLIT
            else action.record_date < tomorrow
        )
    ]
    for action in new:
        action.counted_on = docket.day
    bulk.update(new, ["counted_on"])
    docket.registry.counted_by.cache_clear()
    return new


def cases_reached(docket: Docket, action: CorporateAction) -> QuerySet[Case]:
    """Those still open when it took effect. The row may have been loaded long after."""
    earlier = docket.registry.timeline.forerunners(action.security_id, action.ex_date)
    since = docket.calendar.on_or_before(min(action.ex_date, action.record_date))
    return Case.objects.filter(
        Q(ended_on=None) | Q(ended_on__gte=since),
        security__in=[action.security_id, *(event.security for event in earlier)],
        rules_date__lt=action.ex_date,
    )


def _note_payouts(docket: Docket, dossiers: list[Dossier], new: set[int]) -> set[int]:
    """Stores the coupons and instalments that open cases have reached. Returns those cases' ids."""
    rows, closed = [], closed_through()
    for dossier in dossiers:
        case = dossier.case
        if case.ended_on is None:
            after = case.rules_date if case.pk in new else max(closed, case.rules_date)
            for payout in docket.registry.payouts_to_come(dossier, after, docket.deadlines_applied_through):
                dossier.payouts.append(payout)
                rows.append(MissedPayout(case=case, **vars(payout)))
    bulk.insert(rows)
    return {row.case_id for row in rows}


def _claim(docket: Docket, dossiers: list[Dossier]) -> None:
    due = [
        (dossier, fail, missed)
        for dossier in dossiers
        if ChargeKind.CORPORATE_ACTION in dossier.ladder.articles
        for fail in dossier.fails
        if (missed := docket.registry.entitlements(dossier, fail))
    ]
    stored: list[Part] = []
    charges: dict[int | None, list[Charge]] = defaultdict(list)
    for batch in bulk.batches(fail.pk for _dossier, fail, _missed in due):
        stored += Part.objects.filter(fail__in=batch)
        for charge in Charge.objects.filter(fail__in=batch, kind=ChargeKind.CORPORATE_ACTION).order_by(
            "number"
        ):
            charges[charge.fail_id].append(charge)
    parts = standing_parts([*stored, *docket.parts]) if due else {}
    for dossier, fail, missed in due:
        wanted = dossier.tariff.claims(fail.terms, parts[fail.pk], missed, docket.calendar)
        bring_in_line(docket, dossier, fail, wanted, charges[fail.pk], "")
