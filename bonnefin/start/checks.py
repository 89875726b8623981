"""Rechecking the identity and the parallel run against the audit log, which is sealed."""

import hashlib
from collections.abc import Iterator

from django.utils import timezone
from django.utils.translation import gettext as _

from bonnefin.start.identity import CHANGE_IDENTITY, recorded
from bonnefin.start.parallel import END_PARALLEL_RUN, START_PARALLEL_RUN, orders_left
from market.findings import fault
from market.identity import identity_of
from market.models import AuditEntry, IdentityEntry, Logo, ParallelRun
from treasury.models import Batch


def faults() -> Iterator[str]:
    yield from _identity()
    yield from _parallel_run()


def _logged(model: type[IdentityEntry | ParallelRun]) -> list[AuditEntry]:
    return list(AuditEntry.objects.filter(object_type=model._meta.label_lower).order_by("id"))


def _identity() -> Iterator[str]:
    values: dict[str, str] = {}
    logged = {}
    for change in _logged(IdentityEntry):
        if change.action == CHANGE_IDENTITY:
            values = {name: value for name, value in (values | change.after).items() if value}
            logged[int(change.object_id)] = values
    held = {pk: recorded(identity_of(pk)) for pk in IdentityEntry.objects.values_list("pk", flat=True)}
    for pk in sorted(logged.keys() | held.keys()):
        if logged.get(pk) != held.get(pk):
            yield fault(IdentityEntry(pk=pk), _("it is not what the audit log says"))
    for logo in Logo.objects.order_by("id").iterator(1):
        if hashlib.sha256(logo.content).hexdigest() != logo.sha256:
            yield fault(logo, _("it is not what the audit log says"))


def _parallel_run() -> Iterator[str]:
    run = ParallelRun.objects.first()
    logged = {entry.action for entry in _logged(ParallelRun)}
    if (START_PARALLEL_RUN in logged, END_PARALLEL_RUN in logged) != (bool(run), bool(run and run.ended_at)):
        yield fault(run or ParallelRun(), _("it is not what the audit log says"))
    if run:
        for batch in Batch.objects.filter(sent_at__lt=run.ended_at or timezone.now()).order_by("number"):
            yield fault(batch, _("it was sent before the parallel run ended"))
    else:
        for order in orders_left().order_by("number"):
            yield fault(order, _("there has been no parallel run"))
