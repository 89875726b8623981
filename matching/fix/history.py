"""Looking up the messages that are kept."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date
from operator import itemgetter

from django.db.models import QuerySet

from matching.fix.naming import Named, named
from matching.fix.pairing import Agreed
from matching.fix.tags import Tag
from matching.models import EngineMessage, Trade

Action = EngineMessage.Action
Key = tuple[str, date, int]  # trade id, trade date, security

OWN_NAMES = {Tag.TradeID: "engine_trade_id", Tag.ExecID: "execution_id", Tag.TradeReportID: "report_id"}
# The first release did not keep these.
SHARED_NAMES = {
    Tag.TrdMatchID: "match_id",
    Tag.SecondaryExecID: "second_execution_id",
    Tag.SecondaryTradeID: "second_trade_id",
}
NAME_FIELDS = OWN_NAMES | SHARED_NAMES
TERMS = ("buyer_id", "seller_id", "quantity", "price")
# The others are kept only so that a later message can point back at them.
ACTING = frozenset({"new", "replace", "cancel"})
_KEY = itemgetter("trade_id", "trade_date", "security_id")  # quicker than a model's attributes


def key_of(row: EngineMessage | Trade) -> Key:
    return _KEY(row.__dict__)


def among(keys: Collection[Key]) -> dict[str, object]:
    """A filter that finds these trades, and perhaps a few more."""
    return {"trade_id__in": {key[0] for key in keys}, "trade_date__in": {key[1] for key in keys}}


def _about(model: type[Named], keys: Collection[Key]) -> QuerySet[Named]:
    return named(model, "trade_id", {key[0] for key in keys}, {key[1] for key in keys})


def all_messages(keys: Collection[Key]) -> dict[Key, list[EngineMessage]]:
    """Every message kept about these trades, oldest first."""
    found = defaultdict(list)
    for message in _about(EngineMessage, keys).order_by("id"):
        found[key_of(message)].append(message)
    return found


def acting(messages: Iterable[EngineMessage]) -> list[EngineMessage]:
    """Those of one trade's messages that count: the agreed ones since it was last withdrawn."""
    counted = []
    for message in messages:
        if message.action in ACTING:
            counted.append(message)
        elif message.action == Action.WITHDRAWN:
            counted = []
    return counted


def histories(keys: Collection[Key]) -> dict[Key, list[EngineMessage]]:
    """The messages that count for each of these trades."""
    return defaultdict(list, {key: acting(messages) for key, messages in all_messages(keys).items()})


def trades_among(keys: Collection[Key]) -> dict[Key, Trade]:
    return {key_of(trade): trade for trade in _about(Trade, keys)}


def differing_term(new: EngineMessage | Agreed, old: EngineMessage | Trade) -> str | None:
    """The first term that both give, and give differently."""
    pairs = ((name, getattr(new, name), getattr(old, name)) for name in TERMS)
    return next((name for name, ours, theirs in pairs if ours and theirs and ours != theirs), None)


def differ_in(new: EngineMessage, old: EngineMessage, *names: str) -> bool:
    """Whether both give one of these fields, and give it differently."""
    pairs = ((getattr(new, name), getattr(old, name)) for name in names)
    return any(ours and theirs and ours != theirs for ours, theirs in pairs)


def identical(new: EngineMessage, old: EngineMessage) -> bool:
    """Whether one is the other, read again."""
    same = all(getattr(new, name) == getattr(old, name) for name in (*OWN_NAMES.values(), *TERMS, "time"))
    return same and not differ_in(new, old, *SHARED_NAMES.values())
