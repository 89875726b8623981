"""Every MsgType (35), under the name by which a load says that it left the message out."""

from django.utils.translation import gettext as _

TRADE_CAPTURE_REPORT, EXECUTION_REPORT = "AE", "8"
# The answer to a capture report, which may reject it.
TRADE_CAPTURE_ACK = "AR"
# It carries trades in a form that is not read, so skipping it would lose them.
TRADE_MATCH_REPORT = "DC"

_NAMED = {
    "0": "Heartbeat",
    "1": "TestRequest",
    "2": "ResendRequest",
    "3": "Reject",
    "4": "SequenceReset",
    "5": "Logout",
    "8": "ExecutionReport",
    "9": "OrderCancelReject",
    "A": "Logon",
    "B": "News",
    "C": "Email",
    "D": "NewOrderSingle",
    "F": "OrderCancelRequest",
    "G": "OrderCancelReplaceRequest",
    "H": "OrderStatusRequest",
    "J": "AllocationInstruction",
    "Q": "DontKnowTrade",
    "j": "BusinessMessageReject",
    "n": "XMLnonFIX",
    "AD": "TradeCaptureReportRequest",
    "AE": "TradeCaptureReport",
    "AK": "Confirmation",
    "AQ": "TradeCaptureReportRequestAck",
    "AR": "TradeCaptureReportAck",
    "AS": "AllocationReport",
    "BN": "ExecutionAck",
    "DC": "TradeMatchReport",
    "DD": "TradeMatchReportAck",
}
# The rarer types, by the word that their names share in the standard.
_FAMILIES = {
    "Allocation": "P AT BM DU DV",
    "Application": "BW BX BY",
    "Collateral": "AX AY AZ BA BB BG DQ",
    "Confirmation": "AU BH",
    "Cross": "s t u DS DT",
    "Indication": "6 7",
    "List": "E K L M N k l m",
    "Margin": "CH CI CJ",
    "MarketData": "V W X Y CC CD CE DO DP DR",
    "MarketDefinition": "BT BU BV",
    "MassOrder": "q r AF BZ CA DJ DK",
    "Multileg": "AB AC",
    "Network": "BC BD",
    "Party": "CF CG CK CL CM CQ CR CS CT CU CV CX CY CZ DA DB DE DF DG DH DI",
    "PayManagement": "DY DZ EA EB",
    "Position": "AL AM AN AO AP AW BL BO DL DM DN",
    "Quote": "R S Z a b i AG AH AI AJ CW",
    "Registration": "o p",
    "Security": "c d e f v w x y z AA BK BP BR CN CO",
    "Settlement": "T AV BQ",
    "TradeAggregation": "DW DX",
    "TradingSession": "g h BI BJ BS",
    "User": "BE BF CB",
}
MESSAGE_TYPES = _NAMED | {code: name for name, codes in _FAMILIES.items() for code in codes.split()}


def name_of(message_type: str) -> str:
    """Such as "Heartbeat (0)"."""
    if message_type in MESSAGE_TYPES:
        return f"{MESSAGE_TYPES[message_type]} ({message_type})"
    return _("unknown type (%(code)s)") % {"code": ascii(message_type[:8])[1:-1]}
