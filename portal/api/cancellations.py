"""Asking to cancel a trade, answering the other side's request, and what the exchange has cancelled."""

from typing import Any

from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _
from django_filters import ChoiceFilter, FilterSet
from drf_spectacular.utils import extend_schema, extend_schema_field, extend_schema_view
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.request import Request
from rest_framework.response import Response

from matching.cancellation_requests import answer_request, request_cancellation
from matching.models import Cancellation, CancellationRequest, Trade
from portal.api.base import BrokerEndpoint
from portal.api.fields import Exact, IsoDate, Record, Terms, require_true
from portal.api.fund import DatedFilter
from portal.pages.cancellations import ANNOUNCED, requests_of


class CancellationRequestSerializer(Record):
    """The trade stands unless the counterparty and the exchange both agree."""

    trade_id = serializers.CharField(source="trade.trade_id")
    trade_date = serializers.DateField(source="trade.trade_date")
    isin = serializers.CharField(source="trade.security.isin")
    broker = serializers.CharField(source="broker.code", help_text="The one that asks.")
    counterparty = serializers.CharField(source="counterparty.code")

    class Meta:
        model = CancellationRequest
        fields = (
            *("id", "trade_id", "trade_date", "isin", "broker", "counterparty", "reason", "received_at"),
            *("status", "answered_at", "decision"),
        )


class CancellationTerms(Terms):
    trade_id = serializers.CharField(max_length=64)
    trade_date = IsoDate()
    isin = serializers.CharField(max_length=12)
    reason = serializers.CharField(max_length=2000)
    signed = serializers.BooleanField(
        validators=[require_true], help_text="The head of your traders has approved it. It must be true."
    )


class ConsentTerms(Terms):
    consents = serializers.BooleanField()


class RequestFilter(FilterSet):
    status = ChoiceFilter(choices=CancellationRequest.Status.choices)


@extend_schema_view(
    list=extend_schema(summary="Requests to cancel your trades, yours and the other side's"),
    retrieve=extend_schema(summary="One request to cancel"),
)
class CancellationRequests(ListModelMixin, RetrieveModelMixin, BrokerEndpoint):
    queryset = CancellationRequest.objects.none()
    serializer_class = CancellationRequestSerializer
    filterset_class = RequestFilter
    lookup_field = "id"

    def get_queryset(self) -> QuerySet[CancellationRequest]:
        return requests_of(self.broker)

    @extend_schema(
        summary="Ask to cancel a trade",
        request=CancellationTerms,
        responses={201: CancellationRequestSerializer},
    )
    def create(self, request: Request) -> Response:
        """The time limit runs to the server's time of receipt. A trade has one open request at most."""
        terms = CancellationTerms.read(request.data)
        received_at = timezone.now()
        trade = Trade.objects.filter(
            trade_id=terms["trade_id"], trade_date=terms["trade_date"], security__isin=terms["isin"]
        ).first()
        if trade is None or self.broker.pk not in (trade.buyer_id, trade.seller_id):
            raise serializers.ValidationError({"trade_id": _("you have no such trade")})
        asked = request_cancellation(trade, self.broker, terms["reason"], received_at, self.actor)
        return Response(self.get_serializer(self.get_queryset().get(pk=asked.pk)).data, 201)

    @extend_schema(summary="Agree to cancel, or refuse", request=ConsentTerms)
    @action(["post"], detail=True)
    def answer(self, request: Request, id: str) -> Response:
        asked, consents = self.get_object(), ConsentTerms.read(request.data)["consents"]
        answer_request(asked, self.broker, consents, timezone.now(), self.actor)
        return Response(self.get_serializer(self.get_object()).data)


class CancelledTradeSerializer(serializers.Serializer[Any]):
    isin = serializers.CharField(source="security.isin")
    time = serializers.CharField(allow_null=True, help_text="On the exchange's clock.")
    quantity = serializers.IntegerField()
    price = Exact()


class CancellationSerializer(Record):
    """Of a broker's request the market learns which trade went, but neither its parties nor their reasons."""

    reason = serializers.SerializerMethodField(help_text="For a whole fixing or a closure.")
    trade = serializers.SerializerMethodField(help_text="For a broker's request.")

    class Meta:
        model = Cancellation
        fields = ("date", "ground", "reason", "trade")

    def get_reason(self, cancellation: Cancellation) -> str | None:
        return cancellation.reason if cancellation.ground in Cancellation.PUBLISHED else None

    @extend_schema_field(CancelledTradeSerializer(allow_null=True))
    def get_trade(self, cancellation: Cancellation) -> Any:
        if cancellation.ground in Cancellation.PUBLISHED:
            return None
        trades = cancellation.trades.select_related("security")[:1]
        return next((CancelledTradeSerializer(trade).data for trade in trades), None)


@extend_schema_view(list=extend_schema(summary="Cancellations announced to the market"))
class Cancellations(ListModelMixin, BrokerEndpoint):
    queryset = Cancellation.objects.filter(ground__in=ANNOUNCED)
    serializer_class = CancellationSerializer
    filterset_class = DatedFilter
