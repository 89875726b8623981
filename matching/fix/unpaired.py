"""The executions whose other side has not come."""

from django.db.models import Exists, OuterRef, QuerySet
from django.utils.translation import gettext as _

from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked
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
