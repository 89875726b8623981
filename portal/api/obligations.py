"""What a broker pays, collects, receives and delivers on a day."""

from typing import Any

from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.models import Obligation
from clearing.obligations import obligations_on
from market.books import books_as_they_stand, closed_through
from market.models import Security
from portal.api.base import BrokerEndpoint
from portal.api.fields import Exact, IsoDate, Record, Terms
from portal.api.paging import one_page, page_of
from portal.outlook import SettlementDay, coming_days


class CashSerializer(serializers.Serializer[Any]):
    to_pay = Exact()
    to_collect = Exact()
    net = Exact(help_text="Positive when you collect.")


class SettlementDaySerializer(serializers.Serializer[Any]):
    date = serializers.DateField()
    netted = CashSerializer(help_text="Central and block trades, which settle as one net sum.")
    off_market = CashSerializer(help_text="Off-market trades, which are paid one by one.")
    to_receive = serializers.IntegerField()
    to_deliver = serializers.IntegerField()


class ObligationSerializer(Record):
    isin = serializers.CharField(source="security.isin")

    class Meta:
        model = Obligation
        fields = ("isin", "venue", "purchases", "sales", "to_receive", "to_deliver", "to_pay", "to_collect")


class DayInFullSerializer(SettlementDaySerializer):
    closed = serializers.BooleanField(help_text="Until the day is closed, its figures may change.")
    securities = ObligationSerializer(many=True)


class DayTerms(Terms):
    date = IsoDate()


class Obligations(BrokerEndpoint):
    pagination_class = None
    filter_backends = ()
    lookup_field = "date"
    lookup_value_regex = "[0-9]{4}-[0-9]{2}-[0-9]{2}"

    @extend_schema(summary="Your settlement days to come", responses=page_of(SettlementDaySerializer))
    def list(self, request: Request) -> Response:
        self.allow_parameters()
        with books_as_they_stand():
            return one_page(SettlementDaySerializer(coming_days(self.broker), many=True).data)

    @extend_schema(
        summary="One day's obligations, by security",
        parameters=[OpenApiParameter("date", {"type": "string", "format": "date"}, "path")],
        responses=DayInFullSerializer,
    )
    def retrieve(self, request: Request, date: str) -> Response:
        """As they were due. What failed is under `fails`."""
        day = DayTerms.read({"date": date})["date"]
        with books_as_they_stand():
            lines, closed = obligations_on(day, self.broker), day <= closed_through()
        securities = Security.objects.in_bulk()
        for line in lines:
            line.security = securities[line.security_id]
        totals = vars(SettlementDay.of(day, lines))
        return Response(DayInFullSerializer({**totals, "closed": closed, "securities": lines}).data)
