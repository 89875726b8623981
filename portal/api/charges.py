"""A broker's charges and contests."""

from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _
from django_filters import CharFilter, ChoiceFilter, FilterSet
from drf_spectacular.utils import extend_schema, extend_schema_field, extend_schema_view
from rest_framework import serializers
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.models import Charge, Debt
from market import labels
from portal import scope
from portal.api.base import BrokerEndpoint
from portal.api.fields import LARGEST_NUMBER, Code, Day, Exact, Number, Record, Terms
from portal.contests import LONGEST_REASON, contest_charge
from portal.models import Contest

RELATED = ("case", "fail__trade", "payer", "payee", "debt", "reverses")


class ChargeSerializer(Record):
    """A reversal is a charge of the opposite amount."""

    reference = serializers.CharField()
    case = serializers.IntegerField(source="case.number")
    trade_id = serializers.CharField(source="fail.trade.trade_id", allow_null=True)
    payer = serializers.CharField(source="payer.code")
    payee = serializers.CharField(source="payee_code", help_text="A broker's code, or EXCHANGE.")
    status = serializers.SerializerMethodField()
    due_on = serializers.DateField(source="debt.due_on", allow_null=True)
    unpaid = Exact(source="debt.unpaid", allow_null=True)
    reverses = serializers.IntegerField(source="reverses.number", allow_null=True)
    payment_reference = serializers.SerializerMethodField(help_text="Null unless you are to pay it.")

    class Meta:
        model = Charge
        fields = (
            *("number", "reference", "date", "value_date", "kind", "case", "trade_id", "payer", "payee"),
            *("amount", "status", "due_on", "unpaid", "article", "version", "formula", "quantity", "base"),
            *("rate", "days", "reverses", "reason", "payment_reference"),
        )

    def get_payment_reference(self, charge: Charge) -> str | None:
        owes = charge.payer_id == self.context["view"].broker.pk and charge.amount > 0
        return charge.payment_reference if owes else None

    @extend_schema_field(Code(Debt.Status.values))
    def get_status(self, charge: Charge) -> str:
        return scope.charge_status_for(charge, self.context["view"].broker)


class ChargeFilter(FilterSet):
    date_from = Day("date", "gte")
    date_to = Day("date", "lte")
    case = Number("case__number")
    kind = ChoiceFilter(choices=labels.choices(labels.CHARGE_KINDS))
    payer = CharFilter("payer__code")
    status = ChoiceFilter(choices=Debt.Status.choices, method="with_status")

    def with_status(self, charges: QuerySet[Charge], _name: str, status: str) -> QuerySet[Charge]:
        if status == Debt.Status.REVERSAL:
            return charges.exclude(reverses=None)
        paid_to_me = Q(debt__status=Debt.Status.PAID_BY_FUND) & ~Q(payer=self.request.auth.broker)
        as_stored = Q(debt__status=status)
        return charges.filter(
            as_stored | paid_to_me if status == Debt.Status.PAID else as_stored & ~paid_to_me
        )


@extend_schema_view(
    list=extend_schema(summary="Charges that you owe or are owed"),
    retrieve=extend_schema(summary="One charge"),
)
class Charges(ListModelMixin, RetrieveModelMixin, BrokerEndpoint):
    queryset = Charge.objects.none()
    serializer_class = ChargeSerializer
    filterset_class = ChargeFilter
    lookup_field = "number"
    ordering = ("number",)

    def get_queryset(self) -> QuerySet[Charge]:
        return scope.charges_of(self.broker).select_related(*RELATED)


class ContestSerializer(Record):
    reference = serializers.CharField()
    charge = serializers.IntegerField(source="charge.number")
    new_charge = serializers.IntegerField(source="new_charge.number", allow_null=True)

    class Meta:
        model = Contest
        fields = (
            *("number", "reference", "charge", "reason", "date", "received_at"),
            *("status", "answer", "answered_on", "new_charge"),
        )


class ContestTerms(Terms):
    charge = serializers.IntegerField(min_value=1, max_value=LARGEST_NUMBER, help_text="The charge's number.")
    reason = serializers.CharField(max_length=LONGEST_REASON)


class ContestFilter(FilterSet):
    status = ChoiceFilter(choices=Contest.Status.choices)
    charge = Number("charge__number")


@extend_schema_view(
    list=extend_schema(summary="Your contests"), retrieve=extend_schema(summary="One contest")
)
class Contests(ListModelMixin, RetrieveModelMixin, BrokerEndpoint):
    queryset = Contest.objects.none()
    serializer_class = ContestSerializer
    filterset_class = ContestFilter
    lookup_field = "number"
    ordering = ("number",)

    def get_queryset(self) -> QuerySet[Contest]:
        return scope.contests_of(self.broker).select_related("charge", "new_charge")

    @extend_schema(
        summary="Contest a charge",
        request=ContestTerms,
        responses={200: ContestSerializer, 201: ContestSerializer},
    )
    def create(self, request: Request) -> Response:
        """A charge is contested once. The same reason again gives the contest already made."""
        terms = ContestTerms.read(request.data)
        charge = scope.charges_of(self.broker).filter(number=terms["charge"]).first()
        if charge is None:
            raise serializers.ValidationError({"charge": _("you have no such charge")})
        contest, new = contest_charge(self.broker, charge, terms["reason"], self.actor)
        return Response(ContestSerializer(contest).data, 201 if new else 200)
