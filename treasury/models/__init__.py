from treasury.models.accounts import BankAccount, accounts_in_force
from treasury.models.chart import ChartAccount
from treasury.models.houses import House
from treasury.models.orders import Batch, OrderItem, OrderMark, PaymentOrder

__all__ = [
    "BankAccount",
    "Batch",
    "ChartAccount",
    "House",
    "OrderItem",
    "OrderMark",
    "PaymentOrder",
    "accounts_in_force",
]
