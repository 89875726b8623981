"""What an action or a close did to the payment orders, and what it made anyone owe back."""

from dataclasses import dataclass
from typing import Any

from django.db.models import Max, Sum

from clearing.models import Repayment
from market.proposals import as_stored
from treasury.models import OrderItem, PaymentOrder


@dataclass(frozen=True)
class Marks:
    """The last order, cause of an order and repayment at some moment."""

    order: int
    item: int
    repayment: int

    @classmethod
    def now(cls) -> "Marks":
        models: tuple[Any, ...] = (PaymentOrder, OrderItem, Repayment)
        return cls(*(model.objects.aggregate(last=Max("id", default=0))["last"] for model in models))

    def since(self) -> dict[str, Any]:
        """As plain JSON, by number, since a rehearsal uses ids up."""
        columns = ("order", "order__number", "order__payer", "order__payee__code", "order__status")
        changed = OrderItem.objects.filter(id__gt=self.item).values_list(*columns, "order__amount")
        orders = [
            {
                "number": number,
                "payer": payer,
                "payee": payee,
                "status": status,
                "is_new": pk > self.order,
                "change": change,
                "amount": amount,
            }
            for pk, number, payer, payee, status, amount, change in (
                changed.annotate(change=Sum("amount")).order_by("order__number")
            )
        ]
        raised = Repayment.objects.filter(id__gt=self.repayment).order_by("number")
        names = ("number", "broker__code", "to_fund", "payee__code", "amount", "unpaid", "due_on", "causes")
        return as_stored({"orders": orders, "repayments": list(raised.values(*names))})
