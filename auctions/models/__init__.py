from auctions.models.bulletin import Bulletin
from auctions.models.floor import Bid, Instruction, Lot
from auctions.models.indices import IndexLevel
from auctions.models.sales import Sale, SaleDocument, SaleEvent
from auctions.models.sessions import (
    Certificate,
    ClearingSession,
    FrozenMinutes,
    MinutedReport,
    Minutes,
    Signature,
)

__all__ = [
    "Bid",
    "Bulletin",
    "Certificate",
    "ClearingSession",
    "FrozenMinutes",
    "IndexLevel",
    "Instruction",
    "Lot",
    "MinutedReport",
    "Minutes",
    "Sale",
    "SaleDocument",
    "SaleEvent",
    "Signature",
]
