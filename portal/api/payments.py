"""What was received from a broker, what is on its way to it, what it must repay, and how to pay."""

from typing import Any

from django.db.models import QuerySet
from django.http import FileResponse
from django_filters import CharFilter, ChoiceFilter
from drf_spectacular.utils import (
    extend_schema,
    extend_schema_field,
    extend_schema_serializer,
    extend_schema_view,
)
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.models import Movement, Payment, Repayment, Transfer
from clearing.models.charges import EXCHANGE_CODE, FUND_CODE
from portal import money, repayments, scope
from portal.api.base import BrokerEndpoint
from portal.api.fields import Code, Exact, Flag, Record
from portal.api.fund import DatedFilter
from treasury.models import House, PaymentOrder
from treasury.repayment_letter import own_causes


class BankAccountSerializer(serializers.Serializer[Any]):
    iban = serializers.CharField()
    bank = serializers.CharField(allow_blank=True)


class RouteSerializer(serializers.Serializer[Any]):
    purpose = Code(Payment.Purpose.values)
    payment_reference = serializers.CharField(help_text="Yours for any transfer with this purpose.")
    paid_to = Code(House.values)
    account = BankAccountSerializer(allow_null=True)


class OwedSerializer(serializers.Serializer[Any]):
    date = serializers.DateField()
    reference = serializers.CharField()
    kind = Code(money.DEBT_KINDS)
    purpose = Code(Payment.Purpose.values)
    unpaid = Exact()
    received = Exact(help_text="The part of `unpaid` that is recorded, and waits for the close.")
    left = Exact(help_text="What is still to send.")
    due_on = serializers.DateField()
    payment_reference = serializers.CharField()


@extend_schema_serializer(many=False)
class PaymentDetailsSerializer(serializers.Serializer[Any]):
    account = BankAccountSerializer(allow_null=True, help_text="Yours, into which you are paid.")
    routes = RouteSerializer(many=True, help_text="How to pay for each purpose.")
    to_pay = OwedSerializer(many=True)
    under_way = Exact(help_text="Ordered to you, and not yet executed.")
    held = Exact(help_text="Due to you, and in no order.")
    held_for_calls = Exact(help_text="The part of `held` that waits while a cash fail may be liquidated.")


class PaymentDetails(BrokerEndpoint):
    pagination_class = None
    filter_backends = ()

    @extend_schema(
        summary="What you must pay, how to pay it, and what is held for you",
        operation_id="payment_details",
        responses=PaymentDetailsSerializer,
    )
    def list(self, request: Request) -> Response:
        self.allow_parameters()
        return Response(PaymentDetailsSerializer(money.position_of(self.broker)).data)


class PaymentSerializer(Record):
    """It is listed as soon as it is recorded. One that no close has counted may still be withdrawn."""

    status = serializers.SerializerMethodField()
    at_the_depository = serializers.SerializerMethodField()

    class Meta:
        model = Payment
        fields = (
            *("date", "reference", "purpose", "amount"),
            *("status", "counted_on", "reversed_on", "at_the_depository"),
        )

    def get_at_the_depository(self, payment: Payment) -> bool:
        return payment.report_id is not None

    @extend_schema_field(Code(money.PAYMENT_STATUSES))
    def get_status(self, payment: Payment) -> str:
        return money.payment_status(payment)


class PaymentFilter(DatedFilter):
    purpose = ChoiceFilter(choices=Payment.Purpose.choices)
    reference = CharFilter()
    counted = Flag("counted_on", "isnull", exclude=True)


@extend_schema_view(list=extend_schema(summary="Money received from you"))
class Payments(ListModelMixin, BrokerEndpoint):
    queryset = Payment.objects.none()
    serializer_class = PaymentSerializer
    filterset_class = PaymentFilter

    def get_queryset(self) -> QuerySet[Payment]:
        return scope.payments_of(self.broker)


class CauseSerializer(serializers.Serializer[Any]):
    date = serializers.DateField()
    movement = Code(Movement.values)
    amount = Exact()
    reference = serializers.CharField(allow_blank=True, help_text="Your charge, repayment or case, if any.")
    kind = Code(money.DEBT_KINDS, allow_null=True)


class PaymentOrderSerializer(Record):
    """The money has left only once it is `executed`. Until it is sent, its amount may shrink."""

    reference = serializers.CharField()
    payment_reference = serializers.CharField(help_text="What your bank's statement will show.")
    account = BankAccountSerializer(allow_null=True, help_text="Fixed once the order is in a batch.")
    causes = serializers.SerializerMethodField(help_text="A negative one reduced it, or ended it unpaid.")

    class Meta:
        model = PaymentOrder
        fields = (
            *("number", "reference", "payment_reference", "date", "payer", "amount", "reason", "status"),
            *("executed_on", "ended_on", "account", "causes"),
        )

    @extend_schema_field(CauseSerializer(many=True))
    def get_causes(self, order: PaymentOrder) -> Any:
        causes = [money.cause_of(item, self.context["view"].broker) for item in order.items.all()]
        return CauseSerializer(causes, many=True).data


class PaymentOrderFilter(DatedFilter):
    status = ChoiceFilter(choices=PaymentOrder.Status.choices)


@extend_schema_view(
    list=extend_schema(summary="Payment orders to you"), retrieve=extend_schema(summary="One payment order")
)
class PaymentOrders(ListModelMixin, RetrieveModelMixin, BrokerEndpoint):
    queryset = PaymentOrder.objects.none()
    serializer_class = PaymentOrderSerializer
    filterset_class = PaymentOrderFilter
    lookup_field = "number"
    ordering = ("number",)

    def get_queryset(self) -> QuerySet[PaymentOrder]:
        return money.with_causes(scope.orders_of(self.broker))


class HeldMovementSerializer(CauseSerializer):
    def to_representation(self, transfer: Transfer) -> dict[str, Any]:
        return super().to_representation(money.cause_of(transfer, self.context["view"].broker))


@extend_schema_view(list=extend_schema(summary="Money kept back from you, set off, or released"))
class HeldMovements(ListModelMixin, BrokerEndpoint):
    queryset = Transfer.objects.none()
    serializer_class = HeldMovementSerializer
    filterset_class = DatedFilter

    def get_queryset(self) -> QuerySet[Transfer]:
        return money.held_movements(self.broker)


class RepaymentSerializer(Record):
    """Pay it with the purpose `charges`."""

    reference = serializers.CharField()
    payment_reference = serializers.CharField()
    payee = serializers.SerializerMethodField(help_text="A broker's code, EXCHANGE or FUND.")
    causes = serializers.SerializerMethodField()

    class Meta:
        model = Repayment
        fields = (
            *("number", "reference", "payment_reference", "date", "payee", "causes"),
            *("amount", "unpaid", "written_off", "due_on", "reopened_on"),
        )

    def get_payee(self, repayment: Repayment) -> str:
        return repayment.payee.code if repayment.payee else FUND_CODE if repayment.to_fund else EXCHANGE_CODE

    def get_causes(self, repayment: Repayment) -> list[str]:
        return own_causes(repayment)


class RepaymentInFullSerializer(RepaymentSerializer):
    text = serializers.SerializerMethodField(help_text="Its notice, in your language.")

    class Meta(RepaymentSerializer.Meta):
        fields: Any = (*RepaymentSerializer.Meta.fields, "text")

    def get_text(self, repayment: Repayment) -> str:
        return repayments.text_of(repayment)


@extend_schema_view(
    list=extend_schema(summary="What you must repay after a correction"),
    retrieve=extend_schema(summary="One repayment, with its notice"),
)
class Repayments(ListModelMixin, RetrieveModelMixin, BrokerEndpoint):
    queryset = Repayment.objects.none()
    filterset_class = DatedFilter
    lookup_field = "number"
    ordering = ("number",)

    def get_queryset(self) -> QuerySet[Repayment]:
        return scope.repayments_of(self.broker).select_related("payee", "trade")

    def get_serializer_class(self) -> type[RepaymentSerializer]:
        return RepaymentInFullSerializer if self.action == "retrieve" else RepaymentSerializer

    @extend_schema(summary="A repayment's notice as a PDF", responses={(200, "application/pdf"): bytes})
    @action(detail=True)
    def pdf(self, request: Request, number: str) -> FileResponse:
        return repayments.pdf_response(self.get_object())
