from matching.models.blocks import BlockDeclaration
from matching.models.cancellations import Cancellation, CancellationRequest
from matching.models.engine import EngineMessage, UnpairedExecution
from matching.models.executed_orders import ExecutedOrder
from matching.models.groups import FirstQuotation, GroupChange, GroupReview, GroupReviewLine
from matching.models.hours import ShortHours
from matching.models.market_makers import MarketMakerContract, MarketMakerPause
from matching.models.on_file import FileTransaction
from matching.models.phases import StatedPhase
from matching.models.prearranged import PrearrangedTrade
from matching.models.trades import Trade
from matching.models.valuations import Valuation

__all__ = [
    "BlockDeclaration",
    "Cancellation",
    "CancellationRequest",
    "EngineMessage",
    "ExecutedOrder",
    "FileTransaction",
    "FirstQuotation",
    "GroupChange",
    "GroupReview",
    "GroupReviewLine",
    "MarketMakerContract",
    "MarketMakerPause",
    "PrearrangedTrade",
    "ShortHours",
    "StatedPhase",
    "Trade",
    "UnpairedExecution",
    "Valuation",
]
