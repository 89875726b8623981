"""Pricing a fail again from its facts, and posting the difference on the open day."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from django.db.models import QuerySet

from clearing.charging import new_charge, post_charges, reverse_charges
from clearing.docket import Docket
from clearing.dossier import Dossier, standing_parts
from clearing.models import Charge, Fail, Part
from clearing.overruling import FOLLOWED, Overruled, current_choices, is_decided, rules_amount
from market import bulk
from market.audit import audit
from market.exchange import CURRENCY
from rulebook.calendar import Calendar
from rulebook.charges import Assessment, EndedPart, Entitlement
from rulebook.terms import ChargeKind, Ending

Key = tuple[date, str]  # a value date and a kind of charge


def standing_charges() -> QuerySet[Charge]:
    """The charges that are not reversals, and have not been reversed."""
    return Charge.objects.filter(reverses=None, reversal=None)


@dataclass(frozen=True)
class Difference:
    """For one trade, kind and day: what stands on the books, and what the facts give."""

    standing: list[Charge]
    wanted: list[Assessment]
    rows: list[Charge] = field(default_factory=list)  # all that were ever posted, by number

    @property
    def charged(self) -> Decimal:
        """The sum that stands."""
        return sum((charge.amount for charge in self.standing), CURRENCY.zero)

    @property
    def due(self) -> Decimal:
        """The sum that the rules give."""
        return sum((assessment.amount for assessment in self.wanted), CURRENCY.zero)


def differences(
    dossier: Dossier,
    fail: Fail,
    parts: list[EndedPart],
    events: list[Entitlement],
    charges: list[Charge],
    calendar: Calendar,
) -> list[Difference]:
    """Where the fail's charges are not what its facts give. `charges` include the reversals."""
    return gaps(dossier, fail, _wanted(dossier, fail, parts, events, calendar), charges)


def _wanted(
    dossier: Dossier, fail: Fail, parts: list[EndedPart], events: list[Entitlement], calendar: Calendar
) -> list[Assessment]:
    tariff, terms = dossier.tariff, fail.terms
    return [*tariff.claims(terms, parts, events, calendar), *tariff.for_parts(terms, parts)]


def gaps(dossier: Dossier, fail: Fail, wanted: list[Assessment], charges: list[Charge]) -> list[Difference]:
    """Sets charges beside assessments, by day and kind. What staff decided by hand is left alone."""
    return [
        group
        for (_day, kind), group in _grouped(wanted, charges).items()
        if group.charged != group.due
        # A decision by staff stands while there is something to charge for, and falls with it.
        and not (is_decided(group.rows) and (group.wanted or _is_unpriced(dossier, fail, kind)))
    ]


def _grouped(wanted: list[Assessment], charges: list[Charge]) -> dict[Key, Difference]:
    groups: dict[Key, Difference] = defaultdict(lambda: Difference([], []))
    reversed_ids = {charge.reverses_id for charge in charges}
    for charge in charges:
        group = groups[charge.value_date, charge.kind]
        group.rows.append(charge)
        if not charge.reverses_id and charge.pk not in reversed_ids:
            group.standing.append(charge)
    for assessment in wanted:
        groups[assessment.date, assessment.kind].wanted.append(assessment)
    return dict(sorted(groups.items()))


def _is_unpriced(dossier: Dossier, fail: Fail, kind: str) -> bool:
    return kind == ChargeKind.DAMAGES and dossier.ladder.damages_by_hand and fail.outcome != Ending.WITHDRAWN


def restate(docket: Docket, dossier: Dossier, fail: Fail, reason: str) -> bool:
    """Reverses what no longer holds and charges what now does. Says whether anything changed.

    What it charges waits on the docket, so save that before restating the same fail again.
    """
    docket.dossiers.setdefault(dossier.case.pk, dossier)
    return bool(restate_all(docket, [fail], reason))


def restate_all(docket: Docket, fails: Sequence[Fail], reason: str) -> list[Fail]:
    """`restate` for any number of fails whose cases are on the docket. Returns those that changed."""
    stored: list[Part] = []
    charges: dict[int | None, list[Charge]] = defaultdict(list)
    for batch in bulk.batches(fail.pk for fail in fails):
        stored += Part.objects.filter(fail__in=batch)
        for charge in Charge.objects.filter(fail__in=batch).order_by("number"):
            charges[charge.fail_id].append(charge)
    parts = standing_parts([*stored, *docket.parts])
    amended = {part.fail_id for part in docket.parts}

    changed, outdated = [], []
    for fail in fails:
        dossier = docket.dossiers[fail.case_id]
        events = docket.registry.entitlements(dossier, fail)
        groups = _grouped(_wanted(dossier, fail, parts[fail.pk], events, docket.calendar), charges[fail.pk])
        found, followed = _follow_decisions(docket, dossier, fail, groups, reason, fail.pk in amended)
        changed += [fail] if found or followed else []
        for difference in found:
            outdated += difference.standing
            for assessment in difference.wanted:
                docket.charge(dossier, fail, assessment, reason)
    if outdated:
        reverse_charges(docket.day, outdated, reason)
    return changed


def bring_in_line(
    docket: Docket, dossier: Dossier, fail: Fail, wanted: list[Assessment], charges: list[Charge], reason: str
) -> None:
    """`restate` for some kinds of charge only, given with what the facts make of them."""
    found, _followed = _follow_decisions(docket, dossier, fail, _grouped(wanted, charges), reason, False)
    post_gaps(docket, dossier, fail, found, reason)


def post_gaps(docket: Docket, dossier: Dossier, fail: Fail, found: list[Difference], reason: str) -> None:
    """Reverses each difference's standing charges, and puts the wanted ones on the docket."""
    if standing := [charge for difference in found for charge in difference.standing]:
        reverse_charges(docket.day, standing, reason)
    for difference in found:
        for assessment in difference.wanted:
            docket.charge(dossier, fail, assessment, reason)


def _follow_decisions(
    docket: Docket, dossier: Dossier, fail: Fail, groups: dict[Key, Difference], reason: str, amended: bool
) -> tuple[list[Difference], bool]:
    """Posts what becomes of staff's decisions. Returns the other differences, and whether it posted any."""
    decided = {key: group for key, group in groups.items() if is_decided(group.rows)}
    others = {key: each for key, each in groups.items() if key not in decided and each.charged != each.due}
    posted = False
    for (_day, kind), group in decided.items():
        before, unpriced = rules_amount(group.rows), _is_unpriced(dossier, fail, kind)
        falls = group.standing and not group.wanted
        if not ((amended and falls) if unpriced else (falls or group.due != before)):
            continue
        # What a late fact moves to another day takes the decision with it.
        moved = [
            k for k, each in others.items() if k[1] == kind and each.due > max(each.charged, CURRENCY.zero)
        ]
        heirs = [others.pop(key) for key in moved] if group.due < before else []
        overruled = Overruled(
            next(row for row in reversed(group.rows) if not row.reverses_id),
            decided=group.charged,
            before=before,
            now=group.due + sum(heir.due - heir.charged for heir in heirs),
            waived=bool(next(row for row in reversed(group.rows) if row.by_hand).reverses_id),
            unpriced=unpriced,
        )
        posted |= _follow(docket, dossier, fail, overruled, group, heirs, reason)
    return list(others.values()), posted


def _follow(
    docket: Docket,
    dossier: Dossier,
    fail: Fail,
    overruled: Overruled,
    group: Difference,
    heirs: list[Difference],
    reason: str,
) -> bool:
    choices = current_choices()
    choice = choices.choose(overruled, closing=docket.closing)
    amount, rows = overruled.amount(choice), []
    if amount == overruled.now and (amount != overruled.decided or heirs):
        post_gaps(
            docket, dossier, fail, [each for each in (group, *heirs) if each.charged != each.due], reason
        )
    else:
        own, *shares = _shared(amount, [group.due, *(heir.due - heir.charged for heir in heirs)])
        if own != group.charged:
            rows = _overrule(docket, dossier, fail, group, own, overruled, reason)
        for heir, share in zip(heirs, shares, strict=True):
            _overrule(docket, dossier, fail, heir, heir.charged + share, overruled, reason)
    before = {"charge": overruled.charge.reference, "amount": overruled.decided}
    audit(
        choices.actor,
        FOLLOWED,
        [*group.rows, *rows][-1],
        before=before | {"by_the_rules": overruled.before},
        after={"amount": amount, "by_the_rules": overruled.now, "on_its_day": group.due},
        reason=reason,
    )
    return bool(heirs) or amount != overruled.decided


def _shared(amount: Decimal, weights: list[Decimal]) -> Iterable[Decimal]:
    """In proportion, rounded on the running total so that the shares add up."""
    whole, weighed, given = sum(weights), Fraction(0), CURRENCY.zero
    for weight in weights:
        weighed += Fraction(weight)
        so_far = CURRENCY.round(Fraction(amount) * weighed / Fraction(whole)) if whole else amount
        yield so_far - given
        given = so_far


def _overrule(
    docket: Docket,
    dossier: Dossier,
    fail: Fail,
    group: Difference,
    amount: Decimal,
    overruled: Overruled,
    reason: str,
) -> list[Charge]:
    """Leaves `amount` standing for the group, as staff's decision. Returns the rows posted."""
    rows = reverse_charges(docket.day, group.standing, reason) if group.standing else []
    if not group.wanted or (not amount and is_decided(group.rows)):
        return rows
    assessment = group.wanted[0]
    if amount:
        formula = f"{overruled.charge.reference}: {assessment.formula} = {group.due} → {amount}"
        assessment = replace(
            assessment, amount=amount, formula=formula, base=group.due, rate_percent=None, days=None
        )
    charge = new_charge(docket.day, dossier.case, fail, assessment, reason)
    charge.by_hand = bool(amount)
    post_charges(docket.day, [charge], {dossier.case.pk: dossier.tariff}, docket.calendar)
    # A waiver is a reversal, so one that moves to another day needs a charge there to reverse.
    return [*rows, charge, *([] if amount else reverse_charges(docket.day, [charge], reason, by_hand=True))]


def in_place_of(charge: Charge, through_number: int | None = None) -> list[Charge]:
    """What stands for a charge, now or when that number was the last: itself, or what replaced it."""
    alike = Charge.objects.filter(case=charge.case_id, fail=charge.fail_id, kind=charge.kind)
    rows = [row for row in alike.order_by("number") if through_number is None or row.number <= through_number]
    reversals = {row.reverses_id: row for row in rows}
    line, first_of_day = {charge.pk: charge}, {row.value_date: row for row in reversed(rows)}
    for row in rows:
        if not row.reverses_id and any(
            _replaces(row, reversals[pk], first_of_day[row.value_date] is row)
            for pk in line
            if pk in reversals
        ):
            line[row.pk] = row
    return [row for row in line.values() if row.pk not in reversals]


def _replaces(row: Charge, reversal: Charge, first_of_its_day: bool) -> bool:
    """One correction posted both, and the row is for the same day or for one not charged before."""
    together = row.number > reversal.number and (row.date, row.reason) == (reversal.date, reversal.reason)
    return together and (row.value_date == reversal.value_date or first_of_its_day)
