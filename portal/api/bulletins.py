"""The official bulletin, for programs."""

from typing import Any

from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin

from auctions.bulletin.compiling import public_content
from auctions.models import Bulletin
from portal.api.base import BrokerEndpoint
from portal.api.clearing_sessions import DateFilter
from portal.api.fields import Record


class BulletinSerializer(Record):
    class Meta:
        model = Bulletin
        fields: tuple[str, ...] = ("number", "date")


class BulletinIssueSerializer(BulletinSerializer):
    content = serializers.SerializerMethodField(
        help_text="Its tables by name. Prices and amounts are strings."
    )

    class Meta(BulletinSerializer.Meta):
        fields = ("number", "date", "content")

    def get_content(self, bulletin: Bulletin) -> dict[str, Any]:
        return public_content(bulletin)


@extend_schema_view(
    list=extend_schema(summary="The issues of the official bulletin"),
    retrieve=extend_schema(summary="One issue, with its tables"),
)
class Bulletins(ListModelMixin, RetrieveModelMixin, BrokerEndpoint):
    filterset_class = DateFilter
    queryset = Bulletin.objects.none()
    lookup_field = "number"
    ordering = ("number",)

    def get_serializer_class(self) -> Any:
        return BulletinSerializer if self.action == "list" else BulletinIssueSerializer

    def get_queryset(self) -> Any:
        return Bulletin.objects.defer("content")
