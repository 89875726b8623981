from matching.models.blocks import BlockDeclaration
from matching.models.cancellations import Cancellation, CancellationRequest
from matching.models.engine import EngineMessage, UnpairedExecution
from matching.models.hours import ShortHours
from matching.models.trades import Trade

__all__ = [
    "BlockDeclaration",
    "Cancellation",
    "CancellationRequest",
    "EngineMessage",
    "ShortHours",
    "Trade",
    "UnpairedExecution",
]
