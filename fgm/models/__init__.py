from fgm.models.calls import Call, ExceptionalCall, Refund
from fgm.models.custody import CustodyMove, Holding
from fgm.models.liquidations import Deal, Draw, Liquidation
from fgm.models.risk import Assessment, FundDay, PastTurnover, PolicyChange, Position
from fgm.models.substitutions import Substitution

__all__ = [
    "Assessment",
    "Call",
    "CustodyMove",
    "Deal",
    "Draw",
    "ExceptionalCall",
    "FundDay",
    "Holding",
    "Liquidation",
    "PastTurnover",
    "PolicyChange",
    "Position",
    "Refund",
    "Substitution",
]
