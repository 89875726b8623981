"""Money that had reached the bank when a close, not knowing of it, took a step against its payer."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import timedelta

from django.db.models import F, Min, Q, QuerySet
from django.db.models.functions import Coalesce

from clearing.models import Payment, Step
from fgm.models import Substitution
from market.books import closed_through
from matching.schedule import open_day
from rulebook.terms import StepName
from treasury.models import Match

# The steps that a payment for each purpose would have averted.
AVERTED = {
    Payment.Purpose.CHARGES.value: StepName.ACCESS_CLOSED_UNPAID,
    Payment.Purpose.FUND_CALL.value: StepName.LIQUIDATION,
}
# How long such a line is pointed out. Its own page says so for ever.
RECENT = timedelta(days=14)


@dataclass(frozen=True)
class LateLine:
    match: Match
    steps: list[Step]
    substitutions: list[Substitution]


def late_lines(matches: QuerySet[Match] | None = None) -> list[LateLine]:
    """Among these matches, or else among those of recent payments."""
    if matches is None:
        if (today := open_day()) is None:
            return []
        matches = Match.objects.filter(payment__date__gte=today - RECENT)
    late = matches.filter(
        Q(payment__counted_on=None) | Q(payment__counted_on__gt=F("line__date")),
        kind=Match.Kind.PAYMENT,
        line__date__lte=closed_through(),
        payment__purpose__in=AVERTED,
        payment__reversed_on=None,
    ).annotate(counted=Coalesce("payment__counted_on", "payment__date"))
    if (first := late.aggregate(first=Min("line__date"))["first"]) is None:
        return []
    steps, substitutions = defaultdict(list), defaultdict(list)
    for step in Step.objects.filter(name__in=AVERTED.values(), date__gte=first).select_related("case"):
        steps[step.case.defaulter_id].append(step)
    paid = Substitution.objects.filter(date__gte=first, charge__isnull=False, amount__gt=0)
    for substitution in paid.select_related("case", "charge__debt").order_by("id"):
        substitutions[substitution.case.defaulter_id].append(substitution)
    found = []
    late = late.filter(payment__broker__in={*steps, *substitutions})
    for match in late.select_related("line", "payment__broker").order_by("id"):
        payment, since, until = match.payment, match.line.date, match.counted
        assert payment
        its_steps = [
            step
            for step in steps[payment.broker_id]
            if since <= step.date < until and step.name == AVERTED[payment.purpose]
        ]
        for_charges = substitutions[payment.broker_id] if payment.purpose == Payment.Purpose.CHARGES else []
        its_substitutions = [each for each in for_charges if since <= each.date < until]
        if its_steps or its_substitutions:
            found.append(LateLine(match, its_steps, its_substitutions))
    return found
