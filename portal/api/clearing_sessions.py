"""The minutes that a broker signs, and its trade certificates."""

from typing import Any

import django_filters
from django.http import Http404, HttpResponseBase
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.request import Request
from rest_framework.response import Response

from auctions import minutes, papers
from auctions.models import Certificate, ClearingSession, Signature
from auctions.sessions import OUTCOMES
from portal.api.auctions import PDF
from portal.api.base import BrokerEndpoint
from portal.api.fields import Day, Record, Terms
from portal.off_market import certificates_of, sessions_of


class MinutesLineSerializer(serializers.Serializer[Any]):
    trade_id = serializers.CharField()
    trade_date = serializers.DateField()
    settlement_date = serializers.DateField()
    isin = serializers.CharField(allow_null=True)
    security = serializers.CharField()
    seller = serializers.CharField()
    buyer = serializers.CharField()
    quantity = serializers.IntegerField()
    price = serializers.CharField()
    amount = serializers.CharField()
    suspended = serializers.BooleanField(help_text="It had failed on an earlier day.")
    outcome = serializers.ChoiceField([*map(str, OUTCOMES)])
    settled = serializers.IntegerField()
    missing = serializers.IntegerField()


class MinutesSerializer(serializers.Serializer[Any]):
    number = serializers.IntegerField()
    reference = serializers.CharField()
    date = serializers.DateField()
    revision = serializers.IntegerField()
    fingerprint = serializers.CharField()
    frozen = serializers.BooleanField()
    signatory = serializers.CharField(allow_null=True, help_text="Null until you have signed.")
    signed_at = serializers.DateTimeField(allow_null=True)
    lines = MinutesLineSerializer(many=True)

    def to_representation(self, session: ClearingSession) -> Any:
        content = _extract(session, self.context["view"])
        return super().to_representation(content | content["parties"][0] | {"number": session.number})


def _extract(session: ClearingSession, view: BrokerEndpoint) -> minutes.Content:
    if (content := minutes.content_of(session, view.broker)) is None:
        raise Http404
    return content


class MinutesSignatureSerializer(Terms):
    revision = serializers.IntegerField(help_text="That of the minutes which were read.")
    signatory = serializers.CharField(max_length=200, help_text="The name of the person who signs.")


class DateFilter(django_filters.FilterSet):
    date_from = Day("date", "gte")
    date_to = Day("date", "lte")


@extend_schema_view(
    list=extend_schema(summary="The minutes that you are a party to, with your own trades"),
    retrieve=extend_schema(summary="One session's minutes"),
)
class ClearingSessions(ListModelMixin, RetrieveModelMixin, BrokerEndpoint):
    serializer_class = MinutesSerializer
    filterset_class = DateFilter
    queryset = ClearingSession.objects.none()
    lookup_field = "number"
    ordering = ("number",)

    def get_queryset(self) -> Any:
        return sessions_of(self.broker)

    @extend_schema(
        summary="Sign the minutes", request=MinutesSignatureSerializer, responses=MinutesSerializer
    )
    @action(detail=True, methods=["post"])
    def sign(self, request: Request, number: str) -> Response:
        session, given = self.get_object(), MinutesSignatureSerializer.read(request.data)
        minutes.sign(session, broker=self.broker, method=Signature.Method.ONLINE, actor=self.actor, **given)
        return Response(self.get_serializer(self.get_object()).data)

    @extend_schema(summary="Your extract of the minutes as a PDF", responses=PDF)
    @action(detail=True)
    def pdf(self, request: Request, number: str) -> HttpResponseBase:
        return papers.as_download(papers.minutes_letter(_extract(self.get_object(), self)))


class CertificateSerializer(Record):
    reference = serializers.CharField()
    trade_id = serializers.CharField(source="facts.trade_id")
    trade_date = serializers.DateField(source="facts.trade_date")
    isin = serializers.CharField(source="facts.isin", allow_null=True)
    security = serializers.CharField(source="facts.security")
    quantity = serializers.IntegerField(source="facts.quantity")
    price = serializers.CharField(source="facts.price")
    amount = serializers.CharField(source="facts.amount")

    class Meta:
        model = Certificate
        fields = (
            *("number", "reference", "date", "judicial", "trade_id", "trade_date", "isin", "security"),
            *("quantity", "price", "amount"),
        )


@extend_schema_view(
    list=extend_schema(summary="The certificates of your off-market trades"),
    retrieve=extend_schema(summary="One trade certificate"),
)
class Certificates(ListModelMixin, RetrieveModelMixin, BrokerEndpoint):
    serializer_class = CertificateSerializer
    filterset_class = DateFilter
    queryset = Certificate.objects.none()
    lookup_field = "number"
    ordering = ("number",)

    def get_queryset(self) -> Any:
        return certificates_of(self.broker)

    @extend_schema(summary="One trade certificate as a PDF", responses=PDF)
    @action(detail=True)
    def pdf(self, request: Request, number: str) -> HttpResponseBase:
        return papers.as_download(papers.certificate_letter(self.get_object()))
