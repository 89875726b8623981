"""A broker's blocks, and those that the exchange publishes."""

from typing import Any

from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _
from django_filters import FilterSet
from drf_spectacular.utils import extend_schema, extend_schema_field, extend_schema_view
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.request import Request
from rest_framework.response import Response

from market.models import Broker, Security
from matching.blocks.answers import Answer, answers_open, give_answer
from matching.blocks.declarations import declare_block
from matching.blocks.publication import published_blocks
from matching.models import BlockDeclaration
from portal.api.base import BrokerEndpoint
from portal.api.fields import Code, Day, Exact, Record, Terms, require_true
from portal.api.paging import one_page, page_of
from portal.pages.blocks import declarations_of
from rulebook.money import PRICE_PLACES

RELATED = ("security", "buyer", "seller", "declarer", "cancelling_broker", "trade")
CLIENT_AGREES = "The client has agreed to trade outside the order book. It must be true."
# What each answer must come with, and what else it may.
NEEDS = {Answer.CONFIRM: ("order_id", "client_agrees"), Answer.CANCEL: ("reason",)}
TAKES = {Answer.CONFIRM: ("order_origin",)}


class BlockSerializer(Record):
    """`amount` is before accrued interest. Unanswered, a block expires by itself at `expires_at`."""

    reference = serializers.CharField()
    isin = serializers.CharField(source="security.isin")
    buyer = serializers.CharField(source="buyer.code")
    seller = serializers.CharField(source="seller.code")
    declarer = serializers.CharField(source="declarer.code")
    status = serializers.SerializerMethodField()
    order_id = serializers.SerializerMethodField(help_text="Your own order's. Empty until you have given it.")
    trade_id = serializers.CharField(source="trade.trade_id", allow_null=True)
    cancelling_broker = serializers.CharField(source="cancelling_broker.code", allow_null=True)

    class Meta:
        model = BlockDeclaration
        fields = (
            *("number", "reference", "trade_date", "isin", "buyer", "seller", "declarer", "quantity"),
            *("price", "amount", "declared_at", "expires_at", "status", "order_id", "trade_id"),
            *("cancelling_broker", "cancelling_reason"),
        )

    @extend_schema_field(Code(BlockDeclaration.Status.values))
    def get_status(self, block: BlockDeclaration) -> str:
        return block.status_at(timezone.now()).value

    def get_order_id(self, block: BlockDeclaration) -> str:
        declared_it = block.declarer_id == self.context["view"].broker.pk
        return block.order_id if declared_it else block.counterparty_order_id


class BlockInFullSerializer(BlockSerializer):
    answers = serializers.SerializerMethodField(help_text="Those that you may give now.")

    class Meta(BlockSerializer.Meta):
        fields: Any = (*BlockSerializer.Meta.fields, "answers")

    @extend_schema_field(serializers.ListField(child=Code(Answer.values)))
    def get_answers(self, block: BlockDeclaration) -> list[str]:
        return [answer.value for answer in answers_open(block, self.context["view"].broker, timezone.now())]


class BlockTerms(Terms):
    side = serializers.ChoiceField(["buyer", "seller"], help_text="Yours.")
    counterparty = serializers.CharField(max_length=20, help_text="A broker's code.")
    isin = serializers.CharField(max_length=12)
    quantity = serializers.IntegerField(min_value=1, max_value=10**15 - 1)
    price = Exact(decimal_places=PRICE_PLACES)
    order_id = serializers.CharField(max_length=64)
    order_origin = serializers.CharField(max_length=100, required=False, allow_blank=True)
    client_agrees = serializers.BooleanField(validators=[require_true], help_text=CLIENT_AGREES)

    def validate_counterparty(self, code: str) -> Broker:
        if broker := Broker.objects.filter(code=code).first():
            return broker
        raise serializers.ValidationError(_("there is no such broker"))

    def validate_isin(self, isin: str) -> Security:
        if security := Security.objects.filter(isin=isin).first():
            return security
        raise serializers.ValidationError(_("there is no such security"))

    def validate_price(self, price: Any) -> Any:
        if price <= 0:
            raise serializers.ValidationError(_("it must be above zero"))
        return price


class BlockAnswerTerms(Terms):
    """`confirm` comes with `order_id` and `client_agrees`, and `cancel` with `reason`."""

    answer = serializers.ChoiceField(Answer.values)
    order_id = serializers.CharField(max_length=64, required=False)
    order_origin = serializers.CharField(max_length=100, required=False, allow_blank=True)
    client_agrees = serializers.BooleanField(
        required=False, validators=[require_true], help_text=CLIENT_AGREES
    )
    reason = serializers.CharField(max_length=2000, required=False)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        needed = NEEDS.get(attrs["answer"], ())
        taken = ("answer", *needed, *TAKES.get(attrs["answer"], ()))
        faults = {name: _("this answer needs it") for name in needed if name not in attrs}
        faults |= {name: _("this answer does not take it") for name in attrs if name not in taken}
        if faults:
            raise serializers.ValidationError(faults)
        return attrs


class BlockFilter(FilterSet):
    trade_date_from = Day("trade_date", "gte")
    trade_date_to = Day("trade_date", "lte")


@extend_schema_view(
    list=extend_schema(summary="Blocks in which you are a party"),
    retrieve=extend_schema(summary="One block, with the answers open to you"),
)
class Blocks(ListModelMixin, RetrieveModelMixin, BrokerEndpoint):
    queryset = BlockDeclaration.objects.none()
    filterset_class = BlockFilter
    lookup_field = "number"
    ordering = ("number",)

    def get_queryset(self) -> QuerySet[BlockDeclaration]:
        return declarations_of(self.broker).select_related(*RELATED)

    def get_serializer_class(self) -> type[BlockSerializer]:
        return BlockSerializer if self.action == "list" else BlockInFullSerializer

    @extend_schema(summary="Declare a block", request=BlockTerms, responses={201: BlockInFullSerializer})
    def create(self, request: Request) -> Response:
        """It becomes a trade once the counterparty confirms it. The same order again is refused."""
        terms = BlockTerms.read(request.data)
        other, buys = terms.pop("counterparty"), terms.pop("side") == "buyer"
        del terms["client_agrees"]
        block = declare_block(
            declarer=self.broker,
            buyer=self.broker if buys else other,
            seller=other if buys else self.broker,
            security=terms.pop("isin"),
            now=timezone.now(),
            actor=self.actor,
            **terms,
        )
        return Response(self.get_serializer(self.get_queryset().get(pk=block.pk)).data, 201)

    @extend_schema(summary="Confirm, refuse, withdraw or cancel a block", request=BlockAnswerTerms)
    @action(["post"], detail=True)
    def answer(self, request: Request, number: str) -> Response:
        block, terms = self.get_object(), BlockAnswerTerms.read(request.data)
        terms.pop("client_agrees", None)
        give_answer(block, self.broker, Answer(terms.pop("answer")), timezone.now(), self.actor, **terms)
        return Response(self.get_serializer(self.get_object()).data)


class PublishedBlockSerializer(serializers.Serializer[Any]):
    trade_date = serializers.DateField()
    time = serializers.CharField(allow_null=True, help_text="On the exchange's clock.")
    isin = serializers.CharField(source="security__isin")
    quantity = serializers.IntegerField()
    price = Exact()
    amount = Exact()
    cancelled_on = serializers.DateField(allow_null=True)


class PublishedBlocks(BrokerEndpoint):
    pagination_class = None
    filter_backends = ()

    @extend_schema(
        summary="The last month's blocks, without their parties", responses=page_of(PublishedBlockSerializer)
    )
    def list(self, request: Request) -> Response:
        self.allow_parameters()
        return one_page(PublishedBlockSerializer([*published_blocks()][::-1], many=True).data)
