"""Trades: the matching engine posts them, and each broker reads its own."""

from datetime import date
from functools import cached_property

from django.db.models import QuerySet
from django_filters import CharFilter, ChoiceFilter, FilterSet
from drf_spectacular.utils import extend_schema, extend_schema_field, extend_schema_view
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.mixins import ListModelMixin
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.outcomes import STATUSES, trade_status
from market import labels
from market.books import closed_through
from matching.models import Cancellation, Trade
from portal import scope
from portal.api.base import BrokerEndpoint
from portal.api.fields import Code, Day, Record
from portal.api.intake import Loader, takes_file, takes_rows
from portal.loading import KINDS
from portal.tokens.models import Role

RELATED = ("security", "buyer", "seller", "fail__case", "cancellation")
EXAMPLE = {
    "trade_id": "T1",
    "trade_date": "2026-02-02",
    "time": "10:15:00",
    "isin": "TN8000000011",
    "buyer": "B02",
    "seller": "B01",
    "quantity": 1000,
    "price": "12.500",
}


class TradeSerializer(Record):
    isin = serializers.CharField(source="security.isin")
    buyer = serializers.CharField(source="buyer.code")
    seller = serializers.CharField(source="seller.code")
    time = serializers.CharField(allow_null=True, help_text="On the exchange's clock.")
    status = serializers.SerializerMethodField()
    case = serializers.IntegerField(source="fail.case.number", allow_null=True)
    cancellation_ground = Code(Cancellation.Ground.values, source="cancellation.ground", allow_null=True)

    class Meta:
        model = Trade
        fields = (
            *("trade_id", "trade_date", "time", "isin", "venue", "buyer", "seller", "quantity", "price"),
            *("nominal", "accrued", "amount", "settlement_date", "status", "case", "cancelled_on"),
            "cancellation_ground",
        )

    @cached_property
    def _closed(self) -> date:
        return self.context.get("closed") or closed_through()

    @extend_schema_field(Code(STATUSES))
    def get_status(self, trade: Trade) -> str:
        fail = getattr(trade, "fail", None)
        missing, outcome = (fail.missing, fail.outcome) if fail else (None, None)
        return trade_status(trade.settlement_date, trade.cancelled_on, missing, outcome, self._closed)


class TradeFilter(FilterSet):
    settlement_date_from = Day(method="left_to_paging")
    settlement_date_to = Day(method="left_to_paging")
    trade_date = Day()
    trade_id = CharFilter()
    isin = CharFilter("security__isin")
    venue = ChoiceFilter(choices=labels.choices(labels.VENUES))

    def left_to_paging(self, trades: QuerySet[Trade], _name: str, _day: date) -> QuerySet[Trade]:
        return trades


@extend_schema_view(list=extend_schema(summary="Your purchases and sales, by settlement date"))
class Trades(ListModelMixin, Loader, BrokerEndpoint):
    roles_by_action = {"create": (Role.ENGINE,), "file": (Role.ENGINE,)}
    kind = KINDS["trades"]
    queryset = Trade.objects.none()
    serializer_class = TradeSerializer
    filterset_class = TradeFilter
    ordering = ("settlement_date", "id")

    def get_queryset(self) -> QuerySet[Trade]:
        return scope.trades_of(self.broker).prefetch_related(*RELATED)

    def branches(self, queryset: QuerySet[Trade]) -> list[QuerySet[Trade]]:
        if "trade_id" in self.request.query_params:
            return [queryset]  # Given a side, SQLite would prefer its index to the far narrower one on ids.
        return [queryset.filter(buyer=self.broker), queryset.filter(seller=self.broker)]

    def span(self) -> tuple[date | None, date | None]:
        form = TradeFilter(self.request.query_params, self.queryset).form
        form.full_clean()
        asked = form.cleaned_data
        # No trade settles before it is made.
        earliest = filter(None, (asked["settlement_date_from"], asked["trade_date"]))
        return max(earliest, default=None), asked["settlement_date_to"]

    @takes_rows(kind, "Post one trade, or a batch", EXAMPLE)
    def create(self, request: Request) -> Response:
        """A trade is known by its date, ISIN and id. The same again is fine; other terms are a 409."""
        return self.take_rows(request)

    @takes_file("Post a file of trades")
    @action(["post"], detail=False)
    def file(self, request: Request) -> Response:
        """The body is the file itself: CSV, a workbook or a FIX log."""
        return self.take_file(request)
