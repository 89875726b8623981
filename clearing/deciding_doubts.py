"""Confirming and withdrawing doubts. Correcting one is loading its row again, with `replace`."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from django.apps import apps
from django.db.models import ProtectedError, QuerySet
from django.utils.translation import gettext as _

from clearing.models import Replacement, SettlementReport
from clearing.withdrawing import withdraw_row
from documents.problems import Refused
from market import bulk
from market.audit import Actor, audit, entry_of
from market.books import books_locked
from market.doubts import drop_doubts, end_doubts
from market.models import AuditEntry, CorporateAction, Doubt, Rate
from matching.fix.journal import release_trades
from matching.models import Trade
from matching.valuing import reprice_floating


def rows_of(doubt: Doubt) -> QuerySet[Any]:
    """The rows in doubt, as far as they are still held."""
    model = apps.get_model(doubt.object_type)
    rows: QuerySet[Any] = model._default_manager.filter(pk__range=(doubt.first_id, doubt.last_id))
    return rows


def confirm_doubts(doubts: Sequence[Doubt], reason: str, actor: Actor) -> None:
    """The rows are right as they stand, and the close of their day will count them."""
    with books_locked():
        end_doubts(_still_open(doubts), Doubt.Status.CONFIRMED, actor, reason)


def withdraw_doubts(doubts: Sequence[Doubt], reason: str, actor: Actor) -> list[str]:
    """Deletes the rows, keeping them in the audit log, or none of them. Returns what to tell the user."""
    with books_locked():
        doubts = _still_open(doubts)
        if held := next((doubt for doubt in doubts if not doubt.came_with_row), None):
            cause = _("%(doubt)s is about a trade that was already held. Confirm it, or cancel the trade.")
            raise Refused(cause % {"doubt": held})
        end_doubts(doubts, Doubt.Status.WITHDRAWN, actor, reason)
        for doubt in doubts:
            _take_back(doubt, reason, actor)
        types = {doubt.object_type for doubt in doubts}
        remarks = reprice_floating(actor) if Rate._meta.label_lower in types else []
        if SettlementReport._meta.label_lower in types:
            remarks.append(_("Load the report again before the close: a trade that it omits has settled."))
    return remarks


def _still_open(doubts: Sequence[Doubt]) -> list[Doubt]:
    batches = bulk.batches(doubt.pk for doubt in doubts)
    fresh = [doubt for batch in batches for doubt in Doubt.objects.filter(pk__in=batch).order_by("id")]
    for doubt in fresh:
        if not doubt.is_open:
            raise Refused(_("The doubt %(doubt)s has already been decided.") % {"doubt": doubt})
        if doubt.kind == Doubt.Kind.DEPOSITORY:
            cause = _(
                "%(doubt)s needs to know what became of the trade: it settled, it failed, or it is cancelled."
            )
            raise Refused(cause % {"doubt": doubt})
    return fresh


def _take_back(doubt: Doubt, reason: str, actor: Actor) -> None:
    rows = rows_of(doubt)
    if replaced := doubt.facts.get("replaced"):
        for price in rows:
            before, price.price = price.price, Decimal(replaced)
            price.save(update_fields=["price"])
            audit(
                actor, "replace", price, before={"price": before}, after={"price": price.price}, reason=reason
            )
        return
    drop_doubts(rows, actor, reason)
    if rows.model in (SettlementReport, Replacement, CorporateAction):
        # Deliveries were stored after their fails, and must go before them.
        for row in rows.order_by("-id"):
            withdraw_row(row, reason, actor)
        return
    if rows.model is Trade:
        release_trades(rows.values_list("pk", flat=True))
    names = [field.attname for field in rows.model._meta.concrete_fields]
    entries = [
        entry_of(
            actor, "withdraw_row", row, before={name: getattr(row, name) for name in names}, reason=reason
        )
        for row in rows
    ]
    AuditEntry.objects.bulk_create(entries, batch_size=1000)
    try:
        rows.delete()
    except ProtectedError as error:
        other = next(iter(error.protected_objects))
        cause = _(
            "%(subject)s cannot be withdrawn, since another row rests on it (%(kind)s). Correct or cancel it."
        )
        raise Refused(cause % {"subject": doubt.subject, "kind": other._meta.verbose_name}) from error
