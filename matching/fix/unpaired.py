"""The executions whose other side has not come."""

from collections.abc import Collection

from django.db.models import Exists, OuterRef, QuerySet
from django.utils.translation import gettext as _

from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked
from market.presence import any_row
from matching.fix.history import Key, among, key_of
from matching.models import EngineMessage, Trade, UnpairedExecution


def unpaired_executions() -> QuerySet[UnpairedExecution]:
    """Without those whose trade has since come in a table."""
    trade = Trade.objects.filter(
        **{name: OuterRef(f"message__{name}") for name in ("trade_id", "trade_date", "security")}
    )
    return UnpairedExecution.objects.exclude(Exists(trade), message__action=EngineMessage.Action.NEW)


def set_aside(unpaired: UnpairedExecution, reason: str, actor: Actor) -> None:
    """Takes it off the list. Its message stays, and still pairs if the other side comes."""
    with books_locked():
        if not UnpairedExecution.objects.filter(pk=unpaired.pk).delete()[0]:
            raise Refused(_("This execution is no longer waiting."))
        audit(actor, "set_aside_execution", unpaired.message, reason=reason)


def forget_unpaired(keys: Collection[Key]) -> None:
    """Takes these trades' messages off the list."""
    if not any_row(UnpairedExecution):
        return
    touched = {f"message__{lookup}": values for lookup, values in among(keys).items()}
    noted = UnpairedExecution.objects.filter(**touched).select_related("message")
    UnpairedExecution.objects.filter(pk__in=[u.pk for u in noted if key_of(u.message) in keys]).delete()
