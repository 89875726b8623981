"""What a trade's messages add up to, in whatever order its two sides arrived."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import time
from decimal import Decimal

from matching.models import EngineMessage

Action = EngineMessage.Action


@dataclass(unsafe_hash=True, slots=True)
class Agreed:
    buyer_id: int
    seller_id: int
    quantity: int
    price: Decimal


@dataclass
class Pairing:
    agreed: Agreed | None = None  # The latest terms that both sides have given.
    corrected: bool = False
    waiting: list[EngineMessage] = field(default_factory=list)
    cancellation: EngineMessage | None = None
    executed_at: time | None = None
    block: bool = False


def pair(messages: Sequence[EngineMessage]) -> Pairing:
    pairing = Pairing()
    buying = selling = None
    for message in messages:
        if message.action == Action.CANCEL:
            # One side's word is enough: an engine cancels a trade, never half of one.
            pairing.cancellation = pairing.cancellation or message
            continue
        pairing.block |= message.block
        corrects = message.action == Action.REPLACE
        # An execution that is sent again does not undo the corrections made since.
        takes_buying = message.buyer_id is not None and (corrects or buying is None)
        takes_selling = message.seller_id is not None and (corrects or selling is None)
        if not (takes_buying or takes_selling):
            continue
        buying = message if takes_buying else buying
        selling = message if takes_selling else selling
        if not corrects and message.time is not None:
            pairing.executed_at = min(message.time, pairing.executed_at or time.max)
        if buying and selling and (agreed := _agreed(buying, selling)):
            pairing.agreed, pairing.waiting = agreed, []
            pairing.corrected = Action.REPLACE in (buying.action, selling.action)
        else:
            latest = [held for held in pairing.waiting if held is buying or held is selling]
            pairing.waiting = [*latest, message]
    if pairing.cancellation:
        pairing.waiting = []
    return pairing


def _agreed(buying: EngineMessage, selling: EngineMessage) -> Agreed | None:
    same = (buying.quantity, buying.price) == (selling.quantity, selling.price)
    if same and buying.buyer_id and selling.seller_id and buying.quantity and buying.price:
        return Agreed(buying.buyer_id, selling.seller_id, buying.quantity, buying.price)
    return None
