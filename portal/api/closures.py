"""Whose orders the matching engine must refuse."""

from datetime import date

from django.db.models import QuerySet
from django_filters import FilterSet
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers
from rest_framework.mixins import ListModelMixin

from market.access import closures_at, standing_closures
from market.models import AccessClosure
from portal.api.base import Endpoint
from portal.api.fields import Day, Record
from portal.tokens.models import Role


class AccessClosureSerializer(Record):
    broker = serializers.CharField(source="broker.code")
    closed_at = serializers.CharField(
        allow_null=True, help_text="Of a protective one, on the exchange's clock."
    )
    reopened_at = serializers.CharField(allow_null=True, help_text="Likewise.")

    class Meta:
        model = AccessClosure
        fields = ("broker", "closed_on", "bars_floor", "article", "reopened_on", "closed_at", "reopened_at")


class ClosureFilter(FilterSet):
    on = Day(method="in_force", help_text="Those in force during any of that day's session, rather than now.")

    def in_force(self, _standing: QuerySet[AccessClosure], _name: str, day: date) -> QuerySet[AccessClosure]:
        return closures_at(day).select_related("broker")


@extend_schema_view(list=extend_schema(summary="Brokers whose access is closed"))
class AccessClosures(ListModelMixin, Endpoint):
    """Each takes effect after the close of `closed_on`, or at `closed_at` that day if it is a protective one.

    A broker is listed once for each ground.
    """

    roles = (Role.ENGINE,)
    queryset = standing_closures().select_related("broker")
    serializer_class = AccessClosureSerializer
    filterset_class = ClosureFilter
