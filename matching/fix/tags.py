"""The FIX tags that are read, under their names in the standard."""

from enum import IntEnum


class Tag(IntEnum):
    Currency = 15
    ExecID = 17
    ExecRefID = 19
    SecurityIDSource = 22
    LastPx = 31
    LastQty = 32
    SecurityID = 48
    Side = 54
    Symbol = 55
    TransactTime = 60
    TradeDate = 75
    ExecType = 150
    PriceType = 423
    PartyID = 448
    PartyRole = 452
    SecurityAltID = 455
    SecurityAltIDSource = 456
    TradeReportTransType = 487
    NoSides = 552
    TradeReportID = 571
    TradeReportRefID = 572
    MatchType = 574
    TradingSessionSubID = 625
    TrdType = 828
    TradeReportType = 856
    TrdMatchID = 880
    TrdRptStatus = 939
    TradeID = 1003
    OrigTradeID = 1126

    @property
    def label(self) -> str:
        return f"{self.name} ({self.value})"
