"""The input kind `payments` where there are bank statements: a transfer counts once, whichever came first."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import timedelta

from django.db.models import Q
from django.utils.translation import gettext as _

from clearing.inputs import payments
from clearing.models import Payment
from market import bulk
from market.audit import audit
from market.intake import Intake, Row
from treasury.lines.matching import match_waiting
from treasury.lines.payment_rules import FAR, NEAR, days_around
from treasury.lines.wording import Phrases, bare
from treasury.models import Match


def store_payments(rows: Iterable[Row], intake: Intake) -> None:
    """Leaves out the rows whose payment a bank line has made, and matches waiting lines to the rest."""
    payments.store_payments(list(_not_from_the_bank(list(rows), intake)), intake)
    if intake.tally.added and not intake.problems and Match.objects.waiting().exists():
        intake.tally.remarks += match_waiting(intake.actor).remarks()


def _not_from_the_bank(rows: list[Row], intake: Intake) -> Iterator[Row]:
    made = Match.objects.filter(made_payment=True, payment__isnull=False, payment__reversed_on=None)
    if not rows or not made.exists():
        yield from rows
        return
    earliest = min(row[1] for row in rows)
    recent = Q(line__date__gte=max(earliest, earliest.min + timedelta(days=FAR)) - timedelta(days=FAR))
    phrases = Phrases(row[2] for row in rows)
    twins: dict[tuple[str, str], Match] = {}
    free: dict[tuple[object, ...], list[Match]] = defaultdict(list)
    quoting: dict[tuple[str, str], list[Match]] = defaultdict(list)
    for match in (
        made.filter(recent | ~Q(typed_as="")).select_related("line", "payment__broker").order_by("id")
    ):
        payment = match.payment
        assert payment
        if match.typed_as:
            twins[payment.broker.code, match.typed_as] = match
            continue
        free[payment.broker.code, payment.purpose, payment.amount, match.line.date].append(match)
        for phrase in phrases.found_in(match.line):
            quoting[payment.broker.code, phrase].append(match)
    waiting = Match.objects.waiting().filter(amount__gt=0).select_related("line")
    awaited = {(phrase, match.amount) for match in waiting for phrase in phrases.found_in(match.line)}
    held: set[tuple[str, str]] = set()
    for batch in bulk.batches({row[2] for row in rows}):
        typed = Payment.objects.filter(reference__in=batch)
        held.update(typed.values_list("broker__code", "reference"))

    for matches in free.values():
        matches.reverse()

    adopted = []
    for row in rows:
        line, day, reference, code, purpose, amount = row[:6]
        twin = twins.get((code, reference))
        if not twin and (code, reference) not in held and (bare(reference), amount) not in awaited:
            quoted = [match for match in quoting[code, bare(reference)] if not match.typed_as]
            equal = (match for match in quoted if match.amount == amount)
            days = days_around(day, NEAR)
            near = filter(None, (_oldest(free.get((code, purpose, amount, each), [])) for each in days))
            if twin := next(equal, None) or next(iter(quoted), None) or next(near, None):
                twin.typed_as = reference
                twins[code, reference] = twin
                adopted.append(twin)
        if not twin or not twin.payment:
            held.add((code, reference))
            yield row
        elif (twin.payment.purpose, twin.amount) == (purpose, amount):
            intake.tally.held += 1
        else:
            cause = _(
                "bank line %(line)s shows this transfer, and made a payment of %(amount)s for “%(purpose)s”"
            )
            facts = {"line": twin.line, "amount": twin.amount, "purpose": twin.payment.purpose}
            intake.problems.add(line, "reference", reference, cause % facts, contradiction=True)
    if adopted:
        bulk.update(adopted, ["typed_as"])
        typed_as = {match.line.reference: match.typed_as for match in adopted}
        audit(intake.actor, "match_lines", "payments", after={"typed_as": typed_as})
        remark = _("Payments that a bank statement had already brought, and that count once: %(count)d.")
        intake.tally.remarks.append(remark % {"count": len(adopted)})


def _oldest(newest_first: list[Match]) -> Match | None:
    """Of those that no typed row stands for yet."""
    while newest_first and newest_first[-1].typed_as:
        newest_first.pop()
    return newest_first[-1] if newest_first else None


PAYMENTS = replace(payments.PAYMENTS, store=store_payments)
