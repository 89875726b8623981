"""Raising doubts during a load, and ending them."""

from collections.abc import Iterable
from datetime import date

from django.db.models import Max, Model, Q
from django.utils import timezone

from market import bulk
from market.audit import Actor, audit
from market.models import Doubt
from market.models.doubts import DoubtQuerySet


def doubt_on(
    row: Model,
    kind: Doubt.Kind,
    cause_key: str,
    *,
    day: date | None,
    subject: str,
    value: object,
    line: int = 0,
    **facts: object,
) -> Doubt:
    """A doubt about a stored row, to be appended to its load's `tally.doubts`."""
    return Doubt(
        date=day,
        kind=kind,
        subject=subject,
        value=str(value),
        cause_key=cause_key,
        facts={name: str(fact) for name, fact in facts.items()},
        object_type=row._meta.label_lower,
        first_id=row.pk,
        last_id=row.pk,
        line=line,
    )


def store_doubts(doubts: list[Doubt], source: str) -> None:
    """Stores the doubts of one load under one number. The books must be locked."""
    if doubts:
        load = (Doubt.objects.aggregate(last=Max("load"))["last"] or 0) + 1
        for doubt in doubts:
            doubt.load, doubt.source = load, source
        Doubt.objects.bulk_create(doubts, batch_size=1000)


def end_doubts(doubts: Iterable[Doubt], status: Doubt.Status, actor: Actor, reason: str = "") -> None:
    """Records what became of these doubts. It leaves their rows as they are."""
    ended = [doubt for doubt in doubts if doubt.is_open]
    decision = {"status": status, "decided_by": actor, "decided_at": timezone.now(), "reason": reason}
    for batch in bulk.batches(ended):
        Doubt.objects.filter(pk__in=[doubt.pk for doubt in batch]).update(**decision)
    for doubt in ended:
        for name, value in decision.items():
            setattr(doubt, name, value)
        after = {"subject": doubt.subject, "value": doubt.value}
        audit(actor, f"doubt_{status}", doubt, after=after, reason=reason)


def holding_up(day: date) -> DoubtQuerySet:
    """The open doubts that the close of this day would count."""
    return Doubt.objects.open().filter(Q(date__lte=day) | Q(date=None)).order_by("id")
