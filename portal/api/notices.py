"""The notices sent to a broker."""

from io import BytesIO
from typing import Any

from django.db.models import Q, QuerySet
from django.http import FileResponse
from django_filters import FilterSet
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.request import Request
from rest_framework.response import Response

from clearing import letters
from clearing.models import Notice
from market import labels
from portal import scope
from portal.acknowledgements import acknowledge
from portal.api.base import BrokerEndpoint
from portal.api.fields import Code, Day, Flag, Number, Record

RELATED = ("step__case", "case", "acknowledgement")


class NoticeSerializer(Record):
    reference = serializers.CharField()
    title = serializers.SerializerMethodField()
    step = Code(labels.STEPS, source="step.name", allow_null=True)
    case = serializers.IntegerField(source="about_case.number", allow_null=True)
    kind = Code(Notice.Kind.values, allow_null=True, help_text="For one about no step and no buy-in.")
    buy_in = serializers.IntegerField(source="buy_in_id", allow_null=True)
    acknowledged_at = serializers.DateTimeField(source="acknowledgement.received_at", allow_null=True)

    class Meta:
        model = Notice
        fields = ("number", "reference", "date", "title", "step", "case", "buy_in", "acknowledged_at", "kind")

    def get_title(self, notice: Notice) -> str:
        return letters.title_of(notice)


class NoticeInFullSerializer(NoticeSerializer):
    text = serializers.SerializerMethodField(help_text="The letter, in the language in which it was sent.")

    class Meta(NoticeSerializer.Meta):
        fields: Any = (*NoticeSerializer.Meta.fields, "language", "text")

    def get_text(self, notice: Notice) -> str:
        return letters.text_of(notice)


class NoticeFilter(FilterSet):
    date_from = Day("date", "gte")
    date_to = Day("date", "lte")
    case = Number(method="about_case")
    acknowledged = Flag("acknowledgement", "isnull", exclude=True)

    def about_case(self, notices: QuerySet[Notice], _name: str, number: int) -> QuerySet[Notice]:
        return notices.filter(Q(step__case__number=number) | Q(case__number=number))


@extend_schema_view(
    list=extend_schema(summary="The notices sent to you"), retrieve=extend_schema(summary="One notice's text")
)
class Notices(ListModelMixin, RetrieveModelMixin, BrokerEndpoint):
    queryset = Notice.objects.none()
    filterset_class = NoticeFilter
    lookup_field = "number"
    ordering = ("number",)

    def get_queryset(self) -> QuerySet[Notice]:
        return scope.notices_of(self.broker).select_related(*RELATED)

    def get_serializer_class(self) -> type[NoticeSerializer]:
        return NoticeInFullSerializer if self.action == "retrieve" else NoticeSerializer

    @extend_schema(summary="One notice as a PDF", responses={(200, "application/pdf"): bytes})
    @action(detail=True)
    def pdf(self, request: Request, number: str) -> FileResponse:
        notice = self.get_object()
        file = BytesIO(letters.pdf_of(notice))
        return FileResponse(file, as_attachment=True, filename=letters.file_name(notice))

    @extend_schema(
        summary="Acknowledge a notice", request=None, responses={200: NoticeSerializer, 201: NoticeSerializer}
    )
    @action(["post"], detail=True)
    def acknowledge(self, request: Request, number: str) -> Response:
        _acknowledgement, new = acknowledge(self.broker, self.get_object(), self.actor)
        return Response(NoticeSerializer(self.get_object()).data, 201 if new else 200)
