"""Giving up a batch that has not been sent."""

from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked
from treasury.models import BankAccount, Batch, PaymentOrder


def still_unsent(batch: Batch) -> Batch:
    """The batch as it is stored now. Refuses one that was sent or dropped. The books must be locked."""
    batch = Batch.objects.get(pk=batch.pk)
    if batch.sent_at:
        raise Refused(_("%(batch)s has already been sent.") % {"batch": batch})
    if batch.dropped_at:
        raise Refused(_("%(batch)s has been dropped.") % {"batch": batch})
    return batch


def drop_batch(batch: Batch, reason: str, actor: Actor) -> None:
    """Frees its orders, which need a new batch and a new approval."""
    with books_locked():
        batch = still_unsent(batch)
        orders = batch.orders.filter(status__in=PaymentOrder.UNSENT).order_by("number")
        audit(actor, "drop_batch", batch, before={"orders": list(map(str, orders))}, reason=reason)
        orders.update(status=PaymentOrder.Status.PROPOSED, account=None)
        batch.orders.update(batch=None)
        batch.dropped_at = timezone.now()
        batch.save(update_fields=["dropped_at"])


def drop_batches_carrying(account: BankAccount, reason: str, actor: Actor) -> None:
    """Drops each unsent batch that would pay from this account or to it."""
    carries = Q(account=account) | Q(orders__account=account, orders__status__in=PaymentOrder.UNSENT)
    for batch in Batch.objects.filter(carries, sent_at=None, dropped_at=None).distinct().order_by("number"):
        drop_batch(batch, reason, actor)
