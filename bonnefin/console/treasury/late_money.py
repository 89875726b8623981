"""What staff are offered when a bank line shows that the books acted on something untrue."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from bonnefin.console.proposal_buttons import awaiting, charge_buttons, late_fact_button, reopening_button
from bonnefin.console.records import Button, button
from clearing.models import Payment
from documents import formats
from market.access import ordinary_closures
from treasury.lines.late import LateLine
from treasury.models import Match


@dataclass(frozen=True)
class Offer:
    message: str
    buttons: list[Button]


def to_reverse() -> QuerySet[Match]:
    """The debits that took back a payment which the books still count."""
    return Match.objects.filter(kind=Match.Kind.TAKEN_BACK, payment__reversed_on=None)


def reversal_buttons(request: HttpRequest, payment: Payment) -> list[Button]:
    label = _("Propose to reverse its payment")
    return list(awaiting(payment)) or list(
        button(request, label, "clearing.add_payment", "propose_reversal", payment.pk)
    )


def reversal_offers(request: HttpRequest, **narrowing: object) -> Iterator[Offer]:
    for match in to_reverse().filter(**narrowing).select_related("line", "payment__broker").order_by("id"):
        assert match.payment
        text = _("Line %(line)s takes back %(amount)s that the books still count as paid by %(broker)s.")
        yield Offer(text % _facts(match), reversal_buttons(request, match.payment))


def late_offers(request: HttpRequest, lines: Iterable[LateLine]) -> Iterator[Offer]:
    for late in lines:
        assert late.match.payment
        facts, broker = _facts(late.match), late.match.payment.broker
        lead = _("%(broker)s had paid %(amount)s on %(day)s (line %(line)s).") % facts
        for step in late.steps:
            text = _("Case %(case)s reached the step “%(step)s” on %(day)s without it.") % {
                "case": formats.ltr(step.case.reference),
                "step": step.get_name_display(),
                "day": formats.day(step.date),
            }
            buttons = [
                Button(step.case.reference, reverse("admin:clearing_case_change", args=[step.case_id]))
            ]
            if ordinary_closures().filter(broker=broker).exists():
                buttons += reopening_button(request, broker)
            yield Offer(f"{lead} {text}", [*buttons, *late_fact_button(request, step.case)])
        for substitution in late.substitutions:
            assert substitution.charge
            text = _(
                "The fund paid charge %(charge)s in its place on %(day)s. The payment repays the fund."
            ) % {
                "charge": formats.ltr(substitution.charge.reference),
                "day": formats.day(substitution.date),
            }
            yield Offer(f"{lead} {text}", list(charge_buttons(request, substitution.charge)))


def _facts(match: Match) -> dict[str, str]:
    assert match.payment
    return {
        "line": formats.ltr(match.line.reference),
        "amount": formats.number(abs(match.amount)),
        "broker": formats.isolate(match.payment.broker.code),
        "day": formats.day(match.line.date),
    }
