"""What one broker may see. Every page and API view starts from one of these.

A counterparty sees its own trades and charges within a case, and nothing of the defaulter's other business.
So go from a case to `fails_of`, `charges_of` and `steps_of`, never to `case.fails`, `case.charges` or
`case.steps`. Do not show `Step.facts`, nor a counterparty the case's `stage`, `next_step`, `next_deadline` or
`ended_on`, which follow from all its trades.
"""

from django.db.models import Q, QuerySet

from clearing.models import (
    BuyIn,
    Case,
    Charge,
    Debt,
    Fail,
    Fill,
    FundCall,
    Notice,
    Offer,
    Part,
    Payment,
    Repayment,
    Step,
)
from market.books import closed_through
from market.brought_forward import brought_through
from market.models import Broker
from matching.models import Trade
from portal.models import Contest
from treasury.models import PaymentOrder


def broker_of(user: object) -> Broker | None:
    link = getattr(user, "broker_user", None) if getattr(user, "is_active", False) else None
    return link.broker if link else None


def trades_of(broker: Broker) -> QuerySet[Trade]:
    return Trade.objects.of(broker)


def fails_of(broker: Broker) -> QuerySet[Fail]:
    """Its own fails, and those against it."""
    return Fail.objects.filter(Q(case__defaulter=broker) | Q(counterparty=broker))


def cases_of(broker: Broker) -> QuerySet[Case]:
    suffered = Fail.objects.filter(counterparty=broker).values("case")
    return Case.objects.filter(Q(defaulter=broker) | Q(pk__in=suffered))


def parts_of(broker: Broker) -> QuerySet[Part]:
    return Part.objects.filter(Q(fail__case__defaulter=broker) | Q(fail__counterparty=broker))


def steps_of(broker: Broker) -> QuerySet[Step]:
    """Those that it was told of."""
    return Step.objects.filter(notices__broker=broker)


def steps_brought_in(broker: Broker, case: Case) -> list[Step]:
    """Those of an opening workbook that the old system told it of. They have no notices here."""
    return [
        step
        for step in case.steps.filter(date__lte=brought_through(), notices=None).order_by("id")
        if case.defaulter_id == broker.pk
        or any(trade["counterparty"] == broker.code for trade in step.facts.get("trades", ()))
    ]


def charges_of(broker: Broker) -> QuerySet[Charge]:
    return Charge.objects.filter(Q(payer=broker) | Q(payee=broker))


def charge_status_for(charge: Charge, broker: Broker) -> Debt.Status:
    """A payee is paid, whoever paid it: whether the defaulter has repaid the fund is not its business."""
    status = charge.status
    return Debt.Status.PAID if status == Debt.Status.PAID_BY_FUND and charge.payer_id != broker.pk else status


def payments_of(broker: Broker) -> QuerySet[Payment]:
    return Payment.objects.filter(broker=broker)


def orders_of(broker: Broker) -> QuerySet[PaymentOrder]:
    """Read their items through `money.cause_of`, and never show their batch."""
    return PaymentOrder.objects.filter(payee=broker)


def repayments_of(broker: Broker) -> QuerySet[Repayment]:
    """Those that it owes. Show `own_causes`, since `causes` may name another broker's payment."""
    return Repayment.objects.filter(broker=broker)


def fund_calls_of(broker: Broker) -> QuerySet[FundCall]:
    return FundCall.objects.filter(case__defaulter=broker)


def notices_of(broker: Broker) -> QuerySet[Notice]:
    return Notice.objects.filter(broker=broker)


def contests_of(broker: Broker) -> QuerySet[Contest]:
    return Contest.objects.filter(broker=broker)


def offers_of(broker: Broker) -> QuerySet[Offer]:
    return Offer.objects.filter(broker=broker)


def buy_in_sales_of(broker: Broker) -> QuerySet[Fill]:
    return Fill.objects.filter(offer__broker=broker)


def open_buy_ins() -> QuerySet[BuyIn]:
    """Announced to every broker, and still to be held. Never show their `floor`, which is a trade's price."""
    return BuyIn.objects.filter(held_on__gt=closed_through())


def buy_ins_barred_to(broker: Broker) -> QuerySet[BuyIn]:
    """Those in which it was a defaulter when they were announced."""
    return BuyIn.objects.filter(pk__in=Step.objects.filter(case__defaulter=broker).values("buy_in"))
