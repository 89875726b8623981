"""A broker's standing with the Guarantee Fund. Nothing here names another broker."""

from typing import Any

from django.db.models import QuerySet
from django_filters import ChoiceFilter, FilterSet
from drf_spectacular.utils import extend_schema, extend_schema_serializer, extend_schema_view
from rest_framework import serializers
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.models import FundCall
from fgm.labels import CAUSES
from fgm.models import Assessment, Call, Holding, Position, Refund
from fgm.standing import standing_of
from portal import scope
from portal.api.base import BrokerEndpoint
from portal.api.fields import Code, Day, Exact, Record


class ContributionCallSerializer(Record):
    """`kind` is the purpose that the payment must state."""

    reference = serializers.CharField()
    payment_reference = serializers.CharField()
    unpaid = Exact()
    cause = Code(CAUSES, source="exceptional.cause", allow_null=True)
    sum_shared = Exact(source="exceptional.amount", allow_null=True)
    total_weight = Exact(source="exceptional.weight", allow_null=True)

    class Meta:
        model = Call
        fields = (
            *(
                "number",
                "reference",
                "date",
                "kind",
                "amount",
                "paid",
                "lapsed",
                "unpaid",
                "due_on",
                "status",
            ),
            *("ended_on", "cause", "sum_shared", "weight", "total_weight", "payment_reference"),
        )


@extend_schema_serializer(many=False)
class FundStandingSerializer(serializers.Serializer[Any]):
    assessed_on = serializers.DateField(source="assessment.date", allow_null=True)
    contribution = Exact()
    contribution_required = Exact(source="assessment.contribution_required", allow_null=True)
    provision = Exact()
    risk = Exact(source="assessment.risk", allow_null=True)
    credit = Exact()
    owed = Exact(help_text="What you owe the fund as a defaulter.")
    losses_borne = Exact()
    cash_lent = Exact()
    in_liquidation = serializers.BooleanField()
    calls = ContributionCallSerializer(many=True, help_text="Those still to pay.")


class FundStanding(BrokerEndpoint):
    pagination_class = None
    filter_backends = ()

    @extend_schema(
        summary="Your standing with the Guarantee Fund", operation_id="fund", responses=FundStandingSerializer
    )
    def list(self, request: Request) -> Response:
        self.allow_parameters()
        return Response(FundStandingSerializer(standing_of(self.broker)).data)


class DatedFilter(FilterSet):
    date_from = Day("date", "gte")
    date_to = Day("date", "lte")


class CallFilter(DatedFilter):
    kind = ChoiceFilter(choices=Call.Kind.choices)
    status = ChoiceFilter(choices=Call.Status.choices)


class OwnRows(ListModelMixin, BrokerEndpoint):
    filterset_class = DatedFilter
    ordering: tuple[str, ...] = ("date", "id")
    related: tuple[str, ...] = ("broker",)

    def get_queryset(self) -> QuerySet[Any]:
        return super().get_queryset().filter(broker=self.broker).select_related(*self.related)


@extend_schema_view(
    list=extend_schema(summary="The fund's calls for your contributions"),
    retrieve=extend_schema(summary="One call for contribution"),
)
class Calls(RetrieveModelMixin, OwnRows):
    queryset = Call.objects.all()
    serializer_class = ContributionCallSerializer
    filterset_class = CallFilter
    lookup_field = "number"
    ordering = ("number",)
    related = ("exceptional",)


class AdvanceSerializer(Record):
    """Pay it with the purpose `fund_call`."""

    case = serializers.IntegerField(source="case.number")
    payment_reference = serializers.CharField()
    unpaid = Exact()

    class Meta:
        model = FundCall
        fields = ("case", "date", "amount", "paid", "unpaid", "payment_reference")


@extend_schema_view(list=extend_schema(summary="What the fund paid for your cash fails, and calls from you"))
class Advances(ListModelMixin, BrokerEndpoint):
    queryset = FundCall.objects.none()
    serializer_class = AdvanceSerializer
    filterset_class = DatedFilter

    def get_queryset(self) -> QuerySet[FundCall]:
        return scope.fund_calls_of(self.broker).select_related("case")


class AssessmentSerializer(Record):
    class Meta:
        model = Assessment
        fields = ("date", "risk", "provision", "turnover", "days", "contribution_required", "contribution")


@extend_schema_view(list=extend_schema(summary="What each close required of you"))
class Assessments(OwnRows):
    queryset = Assessment.objects.all()
    serializer_class = AssessmentSerializer


class PositionSerializer(Record):
    """`priced_on` is null where the trades' own price stood in for a closing price."""

    isin = serializers.CharField(source="security.isin")
    loss = Exact()

    class Meta:
        model = Position
        fields = (
            *("date", "isin", "settlement_date", "quantity", "cost", "accrued", "nominal"),
            *("price", "priced_on", "days", "value", "loss"),
        )


@extend_schema_view(list=extend_schema(summary="Your unsettled positions, as each close valued them"))
class Positions(OwnRows):
    queryset = Position.objects.all()
    serializer_class = PositionSerializer
    related = ("security",)


class HoldingSerializer(Record):
    case = serializers.IntegerField(source="case.number")
    trade_id = serializers.CharField(source="fail.trade.trade_id")
    isin = serializers.CharField(source="security.isin")
    trade_isin = serializers.CharField(source="fail.trade.security.isin", help_text="That of `paid_for`.")
    converted = serializers.IntegerField(help_text="Units that splits have added, or taken away.")

    class Meta:
        model = Holding
        fields = (
            *("date", "case", "trade_id", "isin", "paid_for", "sold", "released", "held"),
            *("trade_isin", "converted"),
        )


@extend_schema_view(list=extend_schema(summary="Securities that the fund paid for in your place"))
class Holdings(OwnRows):
    queryset = Holding.objects.all()
    serializer_class = HoldingSerializer
    related = ("case", "fail__trade__security", "security")


class RefundSerializer(Record):
    account = Code(Refund.SOURCES, source="book")

    class Meta:
        model = Refund
        fields = ("date", "account", "amount")


@extend_schema_view(list=extend_schema(summary="Your refunds, each paid by a payment order"))
class Refunds(OwnRows):
    queryset = Refund.objects.all()
    serializer_class = RefundSerializer
