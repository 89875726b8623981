"""A broker's cases and failed trades. A counterparty sees nothing of the defaulter's other trades."""

from typing import Any

from django.db.models import Q, QuerySet
from django_filters import CharFilter, FilterSet
from drf_spectacular.utils import extend_schema, extend_schema_field, extend_schema_view
from rest_framework import serializers
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.models import Case, Fail, Step
from clearing.outcomes import STATUSES
from market import labels
from portal import scope
from portal.api.base import BrokerEndpoint
from portal.api.fields import Code, Day, Exact, Flag, Number, Record
from portal.outlook import FailOutlook, outlooks, with_parties

OF_THE_WHOLE_CASE = ("stage", "next_step", "next_deadline", "ended_on")


class CaseSerializer(Record):
    """`stage`, `next_step`, `next_deadline` and `ended_on` are null unless you are the defaulter."""

    reference = serializers.CharField()
    defaulter = serializers.CharField(source="defaulter.code")
    isin = serializers.CharField(source="security.isin", allow_null=True)
    stage = Code(labels.STEPS, allow_null=True)
    next_step = Code(labels.STEPS, allow_null=True)

    class Meta:
        model = Case
        fields = (
            *(
                "number",
                "reference",
                "defaulter",
                "side",
                "venue",
                "isin",
                "due_date",
                "opened_on",
                "version",
            ),
            *OF_THE_WHOLE_CASE,
        )

    def to_representation(self, case: Case) -> dict[str, Any]:
        shown = super().to_representation(case)
        own = case.defaulter_id == self.context["view"].broker.pk
        return shown if own else shown | dict.fromkeys(OF_THE_WHOLE_CASE)


class StepSerializer(Record):
    class Meta:
        model = Step
        fields = ("date", "name", "article")


class CaseInFullSerializer(CaseSerializer):
    steps = serializers.SerializerMethodField(help_text="Those that you were told of.")

    class Meta(CaseSerializer.Meta):
        fields: Any = (*CaseSerializer.Meta.fields, "steps")

    @extend_schema_field(StepSerializer(many=True))
    def get_steps(self, case: Case) -> Any:
        broker = self.context["view"].broker
        steps = scope.steps_of(broker).filter(case=case).distinct().order_by("date", "id")
        return StepSerializer([*scope.steps_brought_in(broker, case), *steps], many=True).data


class CaseFilter(FilterSet):
    due_date_from = Day("due_date", "gte")
    due_date_to = Day("due_date", "lte")
    isin = CharFilter("security__isin")
    defaulter = CharFilter("defaulter__code")
    open = Flag(method="still_open", help_text="Yours and not ended, or with a trade of yours still failing.")

    def still_open(self, cases: QuerySet[Case], _name: str, wanted: bool) -> QuerySet[Case]:
        broker = self.request.auth.broker
        failing = scope.fails_of(broker).filter(missing__gt=0).values("case")
        is_open = Q(defaulter=broker, ended_on=None) | Q(pk__in=failing)
        return cases.filter(is_open if wanted else ~is_open)


@extend_schema_view(
    list=extend_schema(summary="Cases in which you are the defaulter or a counterparty"),
    retrieve=extend_schema(summary="One case, with its steps", responses=CaseInFullSerializer),
)
class Cases(ListModelMixin, RetrieveModelMixin, BrokerEndpoint):
    queryset = Case.objects.none()
    filterset_class = CaseFilter
    lookup_field = "number"
    ordering = ("number",)

    def get_queryset(self) -> QuerySet[Case]:
        return scope.cases_of(self.broker).select_related("defaulter", "security")

    def get_serializer_class(self) -> type[CaseSerializer]:
        return CaseSerializer if self.action == "list" else CaseInFullSerializer


class ConvertedSerializer(serializers.Serializer[Any]):
    isin = serializers.CharField(source="security.isin")
    new = serializers.IntegerField(help_text="New units for `old` of the trade's, in lowest terms.")
    old = serializers.IntegerField()
    missing = serializers.IntegerField(help_text="In new units, which are those of a buy-in.")
    remainder = serializers.IntegerField(help_text="Missing too: the trade's units that make no whole lot.")


class FailStandingSerializer(serializers.Serializer[Any]):
    """A failed trade, less what is worked out afresh for each business date."""

    case = serializers.IntegerField(source="fail.case.number")
    side = Code(labels.SIDES, source="fail.case.side")
    trade_id = serializers.CharField(source="fail.trade.trade_id")
    trade_date = serializers.DateField(source="fail.trade.trade_date")
    isin = serializers.CharField(source="fail.trade.security.isin")
    defaulter = serializers.CharField(source="fail.case.defaulter.code")
    counterparty = serializers.CharField(source="fail.counterparty.code")
    quantity = serializers.IntegerField(source="fail.quantity")
    missing = serializers.IntegerField(source="fail.missing")
    missing_value = Exact()
    status = Code(STATUSES)
    next_step = Code(labels.STEPS, source="fail.case.next_step", allow_null=True)
    next_deadline = serializers.DateField(source="fail.case.next_deadline", allow_null=True)

    def to_representation(self, outlook: FailOutlook) -> dict[str, Any]:
        shown = super().to_representation(outlook)
        return shown if outlook.has_deadline else shown | {"next_step": None, "next_deadline": None}


class FailSerializer(FailStandingSerializer):
    """A failed trade, with what a further day costs."""

    damages_so_far = Exact(allow_null=True, help_text="If what is missing came on the business date.")
    damages_a_day = Exact(allow_null=True, help_text="For each further calendar day.")
    converted = ConvertedSerializer(
        allow_null=True, help_text="What is missing after a split or a change of ISIN. Otherwise null."
    )


class FailFilter(FilterSet):
    case = Number("case__number")
    trade_id = CharFilter("trade__trade_id")
    failing = Flag(method="still_failing")

    def still_failing(self, fails: QuerySet[Fail], _name: str, wanted: bool) -> QuerySet[Fail]:
        return fails.filter(missing__gt=0) if wanted else fails.filter(missing=0)


class Fails(BrokerEndpoint):
    queryset = Fail.objects.none()
    serializer_class = FailSerializer
    filterset_class = FailFilter

    @extend_schema(summary="Your failed trades, and those failed against you")
    def list(self, request: Request) -> Response:
        fails = self.paginate_queryset(self.filter_queryset(with_parties(scope.fails_of(self.broker))))
        return self.get_paginated_response(FailSerializer(outlooks(self.broker, fails or []), many=True).data)
