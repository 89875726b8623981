"""Reading orders together with their causes."""

from decimal import Decimal

from django.db.models import Count, Prefetch, QuerySet

from bonnefin.approvals.accounts import printed
from bonnefin.approvals.orders import ABOUT_SEVERAL
from market.models import Proposal
from treasury.models import OrderItem, PaymentOrder

CAUSES_SHOWN = 6


def items() -> QuerySet[OrderItem]:
    return OrderItem.objects.select_related("case", "charge", "fail__trade").order_by("id")


def with_causes(orders: QuerySet[PaymentOrder]) -> QuerySet[PaymentOrder]:
    """For treasury/causes.html: each gets its first `causes`, and the count of `other_causes`."""
    # For a join, PostgreSQL would read every case and fail that there has ever been.
    apart = items().select_related(None).prefetch_related("case", "charge", "fail__trade")
    first = Prefetch("items", apart[:CAUSES_SHOWN], to_attr="causes")
    counted = orders.annotate(other_causes=Count("items") - CAUSES_SHOWN)
    return counted.select_related("payee", "account").prefetch_related(first)


def proposed_lines(proposal: Proposal) -> list[tuple[PaymentOrder, str, Decimal]]:
    """For treasury/order_lines.html: each order with the account and the amount that were proposed."""
    if proposal.action not in ABOUT_SEVERAL:
        return []
    terms = {int(number): each for number, each in proposal.arguments["orders"].items()}
    orders = with_causes(PaymentOrder.objects.filter(number__in=terms)).order_by("number")
    return [
        (order, printed(each["iban"]) if "iban" in each else "", Decimal(each["amount"]))
        for order, each in ((order, terms[order.number]) for order in orders)
    ]
