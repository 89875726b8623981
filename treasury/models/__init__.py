from treasury.models.accounts import BankAccount, accounts_in_force
from treasury.models.chart import ChartAccount
from treasury.models.houses import House
from treasury.models.lines import BankLine, BankStatement, Match
from treasury.models.orders import Batch, OrderItem, OrderMark, PaymentOrder

__all__ = [
    "BankAccount",
    "BankLine",
    "BankStatement",
    "Batch",
    "ChartAccount",
    "House",
    "Match",
    "OrderItem",
    "OrderMark",
    "PaymentOrder",
    "accounts_in_force",
]
