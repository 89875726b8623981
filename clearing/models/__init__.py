from clearing.models.buy_ins import BuyIn, BuyInTerms, Fill, Offer, SaleAdjustment
from clearing.models.cases import Case, CaseNote, Fail, MissedPayout, Notice, Part, Step
from clearing.models.charges import Charge, Debt, FundCall, Payment
from clearing.models.confirmations import Confirmation, StatusRecord
from clearing.models.dispatches import Dispatch
from clearing.models.ledger import Account, Book, Movement, Transfer
from clearing.models.rebookings import Rebooking
from clearing.models.repayments import Repayment
from clearing.models.settlement import Obligation, Replacement, ReportDeclaration, SettlementReport

__all__ = [
    "Account",
    "Book",
    "BuyIn",
    "BuyInTerms",
    "Case",
    "CaseNote",
    "Charge",
    "Confirmation",
    "Debt",
    "Dispatch",
    "Fail",
    "Fill",
    "FundCall",
    "MissedPayout",
    "Movement",
    "Notice",
    "Obligation",
    "Offer",
    "Part",
    "Payment",
    "Rebooking",
    "Repayment",
    "Replacement",
    "ReportDeclaration",
    "SaleAdjustment",
    "SettlementReport",
    "StatusRecord",
    "Step",
    "Transfer",
]
