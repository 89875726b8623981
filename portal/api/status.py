"""What any token may ask: whose it is, and how far the books are closed."""

from typing import Any

from drf_spectacular.utils import extend_schema, extend_schema_serializer
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from market.books import last_closed_day
from market.exchange import CURRENCY, EXCHANGE
from market.parallel import is_parallel
from matching.schedule import open_day
from portal.api.base import Endpoint
from portal.api.fields import Code
from portal.tokens.models import Role


@extend_schema_serializer(many=False)
class StatusSerializer(serializers.Serializer[Any]):
    market = serializers.CharField()
    currency = serializers.CharField()
    closed_through = serializers.DateField(allow_null=True)
    business_date = serializers.DateField(allow_null=True, help_text="The next day to close.")
    parallel_run = serializers.BooleanField(help_text="The books are on trial: no mail or payment leaves.")
    role = Code(Role.values, source="token.role")
    broker = serializers.CharField(source="token.broker.code", allow_null=True)
    token_expires_at = serializers.DateTimeField(source="token.expiry")


class Status(Endpoint):
    roles = tuple(Role.values)
    pagination_class = None
    filter_backends = ()

    @extend_schema(
        summary="The business date, and your token's role", operation_id="status", responses=StatusSerializer
    )
    def list(self, request: Request) -> Response:
        self.allow_parameters()
        market = {"market": EXCHANGE.code, "currency": CURRENCY.code, "parallel_run": is_parallel()}
        days = {"closed_through": last_closed_day(), "business_date": open_day()}
        return Response(StatusSerializer({**market, **days, "token": self.token}).data)
