"""Suspensions and the exchange's notices, which every caller may read."""

from datetime import date

from django.db.models import QuerySet
from django_filters import CharFilter, FilterSet
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers
from rest_framework.mixins import ListModelMixin

from market.models import MarketNotice, Suspension
from market.notice_wording import heading, paragraphs
from market.surveillance import standing_suspensions, suspensions_on
from portal.api.base import Endpoint
from portal.api.fields import Code, Day, Record
from portal.tokens.models import Role

RELATED = ("security", "replaces")


class SuspensionSerializer(Record):
    isin = serializers.CharField(source="security.isin")
    starts_at = serializers.CharField(help_text="On the exchange's clock.")
    ends_at = serializers.CharField(help_text="On the exchange's clock.")
    initiative = Code(Suspension.Initiative.values)

    class Meta:
        model = Suspension
        fields = (
            "id",
            "isin",
            "starts_on",
            "starts_at",
            "ends_on",
            "ends_at",
            "initiative",
            "bars_orders",
            "ground",
        )


class SuspensionFilter(FilterSet):
    on = Day(method="in_force", help_text="Those that cover any part of that day.")
    isin = CharFilter("security__isin")

    def in_force(self, rows: QuerySet[Suspension], _name: str, day: date) -> QuerySet[Suspension]:
        return rows & suspensions_on(day)


@extend_schema_view(list=extend_schema(summary="Suspensions of trading"))
class Suspensions(ListModelMixin, Endpoint):
    """Times are the exchange's own. Trading resumes at `ends_at` on `ends_on`, if that day is known."""

    roles = tuple(Role.values)
    queryset = standing_suspensions()
    serializer_class = SuspensionSerializer
    filterset_class = SuspensionFilter


class MarketNoticeSerializer(Record):
    reference = serializers.CharField(source="__str__")
    kind = Code(MarketNotice.Kind.values)
    isin = serializers.CharField(source="security.isin", allow_null=True)
    suspension = serializers.IntegerField(source="suspension_id", allow_null=True)
    replaces = serializers.IntegerField(source="replaces.number", allow_null=True)
    title = serializers.SerializerMethodField()
    text = serializers.SerializerMethodField()

    class Meta:
        model = MarketNotice
        fields = (
            "number",
            "reference",
            "published_on",
            "kind",
            "isin",
            "suspension",
            "replaces",
            "title",
            "text",
        )

    def get_title(self, notice: MarketNotice) -> str:
        return heading(notice)

    def get_text(self, notice: MarketNotice) -> str:
        return "\n".join(paragraphs(notice))


class MarketNoticeFilter(FilterSet):
    date_from = Day("published_on", "gte")
    date_to = Day("published_on", "lte")
    isin = CharFilter("security__isin")


@extend_schema_view(list=extend_schema(summary="The exchange's notices to the market"))
class MarketNotices(ListModelMixin, Endpoint):
    """A notice never changes. Every change to a suspension has one."""

    roles = tuple(Role.values)
    queryset = MarketNotice.objects.select_related(*RELATED)
    serializer_class = MarketNoticeSerializer
    filterset_class = MarketNoticeFilter
    ordering = ("number",)
