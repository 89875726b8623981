"""The FIX tags that are read, under their names in the standard."""

from enum import IntEnum


class Tag(IntEnum):
    AvgPx = 6
    CumQty = 14
    Currency = 15
    ExecID = 17
    ExecRefID = 19
    SecurityIDSource = 22
    LastPx = 31
    LastQty = 32
    MsgType = 35
    OrderID = 37
    OrdStatus = 39
    PossDupFlag = 43
    SecurityID = 48
    Side = 54
    Symbol = 55
    TransactTime = 60
    SettlType = 63
    SettlDate = 64
    TradeDate = 75
    PossResend = 97
    NetMoney = 118
    SettlCurrAmt = 119
    SettlCurrency = 120
    ExecType = 150
    ContractMultiplier = 231
    GrossTradeAmt = 381
    PriceType = 423
    MultiLegReportingType = 442
    PartyID = 448
    PartyRole = 452
    SecurityAltID = 455
    SecurityAltIDSource = 456
    TradeReportTransType = 487
    SecondaryExecID = 527
    NoSides = 552
    PreviouslyReported = 570
    TradeReportID = 571
    TradeReportRefID = 572
    MatchStatus = 573
    MatchType = 574
    TradingSessionSubID = 625
    TradeReportRejectReason = 751
    SideMultiLegReportingType = 752
    SecondaryTradeReportID = 818
    TrdType = 828
    TrdSubType = 829
    QtyType = 854
    SecondaryTrdType = 855
    TradeReportType = 856
    TrdMatchID = 880
    SecondaryTradeReportRefID = 881
    TrdRptStatus = 939
    TradeID = 1003
    SideTrdSubType = 1008
    SideLastQty = 1009
    AsOfIndicator = 1015
    SecondaryTradeID = 1040
    SideGrossTradeAmt = 1072
    TradeHandlingInstr = 1123
    OrigTradeDate = 1125
    OrigTradeID = 1126
    OrigSecondaryTradeID = 1127
    ApplVerID = 1128
    SideCurrency = 1154
    SideSettlCurrency = 1155
    VenueType = 1430
    ClearedIndicator = 1832
    TradePriceCondition = 1839
    TertiaryTrdType = 2896

    @property
    def label(self) -> str:
        return f"{self.name} ({self.value})"
