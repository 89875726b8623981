"""Raising doubts during a load, and ending them."""

from collections.abc import Iterable
from datetime import date
from typing import TypeVar

from django.db.models import Max, Model, Q, QuerySet
from django.utils import timezone

from market import bulk
from market.audit import Actor, entry_of
from market.models import AuditEntry, Doubt
from market.models.doubts import DoubtQuerySet

Row = TypeVar("Row", bound=Model)

OF_A_VALUE = (
    Doubt.Kind.TRADE_PRICE,
    Doubt.Kind.PRICE,
    Doubt.Kind.PERCENT_PRICE,
    Doubt.Kind.RATE,
    Doubt.Kind.DIVIDEND,
)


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
    """Stores those of one load's doubts that are not yet stored, under its number. The books are locked."""
    if new := [doubt for doubt in doubts if doubt.pk is None]:
        load = next((doubt.load for doubt in doubts if doubt.pk), None)
        load = load or (Doubt.objects.aggregate(last=Max("load"))["last"] or 0) + 1
        for doubt in new:
            doubt.load, doubt.source = load, source
        Doubt.objects.bulk_create(new, batch_size=1000)


def believed(model: type[Row], rows: QuerySet[Row] | None = None) -> QuerySet[Row]:
    """The rows whose own values are not in doubt."""
    doubts = Doubt.objects.open().filter(object_type=model._meta.label_lower, kind__in=OF_A_VALUE)
    return (model._default_manager.all() if rows is None else rows).exclude(pk__in=doubts.values("first_id"))


def doubted_ids(model: type[Model]) -> set[int]:
    doubts = Doubt.objects.changeable().singly().filter(object_type=model._meta.label_lower)
    return set(doubts.values_list("first_id", flat=True))


def end_doubts(doubts: Iterable[Doubt], status: Doubt.Status, actor: Actor, reason: str = "") -> None:
    """Records what became of these doubts. It leaves their rows as they are."""
    ended = [doubt for doubt in doubts if doubt.is_open]
    decision = {"status": status, "decided_by": actor, "decided_at": timezone.now(), "reason": reason}
    for batch in bulk.batches(ended):
        Doubt.objects.filter(pk__in=[doubt.pk for doubt in batch]).update(**decision)
    entries = []
    for doubt in ended:
        for name, value in decision.items():
            setattr(doubt, name, value)
        after = {"subject": doubt.subject, "value": doubt.value}
        entries.append(entry_of(actor, f"doubt_{status}", doubt, after=after, reason=reason))
    AuditEntry.objects.bulk_create(entries, batch_size=1000)


def drop_doubts(rows: QuerySet[Row], actor: Actor, reason: str) -> None:
    """Ends as withdrawn the doubts about rows that are about to be deleted or cancelled."""
    doubts = Doubt.objects.open().singly().filter(object_type=rows.model._meta.label_lower)
    end_doubts(doubts.filter(first_id__in=rows.values("pk")), Doubt.Status.WITHDRAWN, actor, reason)


def holding_up(day: date) -> DoubtQuerySet:
    """The open doubts that the close of this day would count."""
    return Doubt.objects.open().filter(Q(date__lte=day) | Q(date=None)).order_by("id")
