"""A broker's sale requests, the sales announced to all, and its settlement instructions."""

from datetime import date
from functools import cached_property
from typing import Any

import django_filters
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from auctions import attachments, filing, papers
from auctions.forms import LARGEST_QUANTITY
from auctions.models import Instruction, Sale, SaleDocument, SaleEvent
from auctions.securities import public_isin
from documents.problems import Refused
from market.calendar import load_calendar
from market.models import Broker
from portal.api.base import BrokerEndpoint
from portal.api.exact_json import require_size
from portal.api.fields import Day, Exact, IsoDate, Record, Terms
from portal.off_market import announced_sales, instructions_of, sales_of
from rulebook.auctions import Procedure
from rulebook.calendar import Calendar
from rulebook.money import PRICE_PLACES
from rulebook.terms import SecurityKind

PDF: Any = {(200, "application/pdf"): bytes}
PROCEDURES = [procedure.value for procedure in Procedure]


class AnnouncedSaleSerializer(Record):
    reference = serializers.CharField()
    broker = serializers.CharField(source="broker.code")
    isin = serializers.SerializerMethodField(help_text="Null for a security that has none.")
    in_percent = serializers.BooleanField()
    sale_date = serializers.SerializerMethodField(help_text="It follows the calendar. Null if there is none.")

    class Meta:
        model = Sale
        fields: tuple[str, ...] = (
            *(
                "number",
                "reference",
                "status",
                "procedure",
                "broker",
                "isin",
                "issuer",
                "kind",
                "description",
            ),
            *("nominal", "quantity", "minimum_price", "in_percent", "sale_date", "valid_until"),
        )

    @cached_property
    def calendar(self) -> Calendar:
        return load_calendar()

    def get_isin(self, sale: Sale) -> str | None:
        return sale.isin or None

    def get_sale_date(self, sale: Sale) -> date | None:
        return sale.date_in(self.calendar)


class SaleDocumentSerializer(Record):
    class Meta:
        model = SaleDocument
        fields = ("id", "date", "kind", "name", "content_type", "size", "sha256")


class SaleEventSerializer(Record):
    class Meta:
        model = SaleEvent
        fields = ("date", "kind", "sale_date", "reason")


class SaleSerializer(AnnouncedSaleSerializer):
    buyer = serializers.CharField(source="buyer.code", allow_null=True)
    documents = SaleDocumentSerializer(many=True)
    events = SaleEventSerializer(many=True)

    class Meta(AnnouncedSaleSerializer.Meta):
        fields = (
            *AnnouncedSaleSerializer.Meta.fields,
            *("filed_on", "announced_on", "sellers", "buyer", "register_number", *filing.ALL_PARTICULARS),
            *("open_to_bids", "documents", "events"),
        )


def _text(name: str) -> serializers.CharField:
    longest = Sale._meta.get_field(name).max_length  # type: ignore[union-attr]
    return serializers.CharField(max_length=longest, required=False, allow_blank=True)


class NewSaleSerializer(Terms):
    key = serializers.CharField(
        max_length=100, help_text="Yours to choose. Sent again, it files nothing more."
    )
    procedure = serializers.ChoiceField(PROCEDURES, default=Procedure.ORDINARY.value)
    isin = _text("isin")
    issuer = _text("issuer")
    kind = serializers.ChoiceField([kind.value for kind in SecurityKind], required=False)
    description = _text("description")
    nominal = Exact(decimal_places=PRICE_PLACES, required=False, allow_null=True)
    register_number = _text("register_number")
    sellers = serializers.CharField(max_length=2000)
    quantity = serializers.IntegerField(min_value=1, max_value=LARGEST_QUANTITY)
    minimum_price = Exact(decimal_places=PRICE_PLACES)
    buyer = serializers.CharField(
        max_length=20, required=False, allow_null=True, help_text="A broker's code."
    )
    sale_date = IsoDate()
    valid_until = IsoDate(required=False, allow_null=True)
    court_reference = _text("court_reference")
    bailiff = _text("bailiff")
    regulator_reference = _text("regulator_reference")
    rights_end = IsoDate(required=False, allow_null=True)
    holds_securities = serializers.BooleanField(help_text="Your declaration that you hold them (OM 1.3).")

    def validate_isin(self, isin: str) -> str:
        return isin.upper()

    def validate_buyer(self, code: str | None) -> Broker | None:
        broker = Broker.objects.filter(code=code).first()
        if code and not broker:
            raise serializers.ValidationError(_("unknown broker"))
        return broker


class NewSaleDocumentSerializer(Terms):
    kind = serializers.ChoiceField(SaleDocument.Kind.values)
    file = serializers.FileField(help_text=f"PDF, PNG or JPEG, up to {attachments.LARGEST_MEGABYTES} MB.")
    register_number = serializers.CharField(max_length=40, default="")


class SaleWithdrawalSerializer(Terms):
    reason = serializers.CharField(max_length=2000, allow_blank=True, default="")


class ProcedureSerializer(Terms):
    procedure = serializers.ChoiceField(PROCEDURES, default=Procedure.ORDINARY.value)


class FirstDateSerializer(serializers.Serializer[Any]):
    sale_date = serializers.DateField()


class SaleFilter(django_filters.FilterSet):
    status = django_filters.ChoiceFilter(choices=Sale.Status.choices)
    filed_from = Day("filed_on", "gte")
    filed_to = Day("filed_on", "lte")


@extend_schema_view(
    list=extend_schema(summary="Your requests to sell at auction"),
    retrieve=extend_schema(summary="One sale request"),
)
class Sales(ListModelMixin, RetrieveModelMixin, BrokerEndpoint):
    serializer_class = SaleSerializer
    filterset_class = SaleFilter
    queryset = Sale.objects.none()
    lookup_field = "number"
    ordering = ("number",)

    def get_queryset(self) -> Any:
        return sales_of(self.broker).prefetch_related("documents", "events")

    @extend_schema(summary="File a sale request", request=NewSaleSerializer, responses={201: SaleSerializer})
    def create(self, request: Request) -> Response:
        """Send its documents afterwards, one at a time."""
        terms = NewSaleSerializer.read(request.data)
        key = terms.pop("key")
        sale = filing.file_request(self.broker, filing.Request(**terms), [], self.actor, key)
        return Response(SaleSerializer(self.get_queryset().get(pk=sale.pk)).data, 201)

    @extend_schema(
        summary="The first lawful date for a request filed today",
        parameters=[ProcedureSerializer],
        responses=FirstDateSerializer,
    )
    @action(detail=False, url_path="first-date")
    def first_date(self, request: Request) -> Response:
        return Response({"sale_date": filing.proposed_date(self.query(ProcedureSerializer)["procedure"])})

    @extend_schema(
        summary="Withdraw a request, until the bidding opens",
        request=SaleWithdrawalSerializer,
        responses=SaleSerializer,
    )
    @action(detail=True, methods=["post"])
    def withdraw(self, request: Request, number: str) -> Response:
        sale = self.get_object()
        filing.withdraw(sale, SaleWithdrawalSerializer.read(request.data)["reason"], self.actor)
        return Response(SaleSerializer(self.get_object()).data)

    @extend_schema(
        summary="Add a document to a request",
        request=NewSaleDocumentSerializer,
        responses={201: SaleDocumentSerializer},
    )
    @action(detail=True, methods=["post"], parser_classes=[MultiPartParser])
    def documents(self, request: Request, number: str) -> Response:
        """The same file sent again is kept once."""
        sale = self.get_object()
        require_size(request, attachments.LARGEST_MEGABYTES + 1)
        given = NewSaleDocumentSerializer.read(request.data)
        try:
            attachment = attachments.read_attachment(given["kind"], given["file"])
        except Refused as error:
            raise serializers.ValidationError({"file": str(error)}) from error
        (stored,) = filing.complete_request(sale, [attachment], given["register_number"], self.actor)
        return Response(SaleDocumentSerializer(stored).data, 201)

    @extend_schema(
        summary="One document, as it was sent",
        operation_id="sales_document",
        responses={(200, content_type): bytes for content_type in attachments.ENDINGS},
    )
    @action(detail=True, url_path="documents/(?P<document_id>[0-9]{1,9})")
    def document(self, request: Request, number: str, document_id: str) -> HttpResponseBase:
        return attachments.download(get_object_or_404(self.get_object().documents, pk=document_id))


@extend_schema_view(
    list=extend_schema(summary="Every broker's sales that are announced and still to be held")
)
class AnnouncedSales(ListModelMixin, BrokerEndpoint):
    serializer_class = AnnouncedSaleSerializer
    queryset = Sale.objects.none()
    ordering = ("number",)

    def get_queryset(self) -> Any:
        return announced_sales()


class InstructionSerializer(Record):
    reference = serializers.CharField()
    in_force = serializers.BooleanField(help_text="False once it is replaced, or its trade is cancelled.")
    trade_id = serializers.CharField(source="lot.trade.trade_id")
    trade_date = serializers.DateField(source="lot.trade.trade_date")
    isin = serializers.SerializerMethodField(help_text="Null for a security that has none.")
    security = serializers.CharField(source="lot.trade.security.name")
    seller = serializers.CharField(source="lot.trade.seller.code")
    buyer = serializers.CharField(source="lot.trade.buyer.code")
    quantity = serializers.IntegerField(source="lot.trade.quantity")
    price = Exact(source="lot.trade.price")
    amount = Exact(source="lot.trade.amount")

    class Meta:
        model = Instruction
        fields = (
            *("number", "reference", "date", "side", "settlement_date", "in_force", "trade_id", "trade_date"),
            *("isin", "security", "seller", "buyer", "quantity", "price", "amount"),
        )

    def get_isin(self, instruction: Instruction) -> str | None:
        trade = instruction.lot.trade
        return public_isin(trade.security) if trade else None


class InstructionFilter(django_filters.FilterSet):
    settlement_date = Day()


@extend_schema_view(
    list=extend_schema(summary="What you must deliver or pay for lots sold at auction"),
    retrieve=extend_schema(summary="One settlement instruction"),
)
class Instructions(ListModelMixin, RetrieveModelMixin, BrokerEndpoint):
    serializer_class = InstructionSerializer
    filterset_class = InstructionFilter
    queryset = Instruction.objects.none()
    lookup_field = "number"
    ordering = ("number",)

    def get_queryset(self) -> Any:
        return instructions_of(self.broker)

    @extend_schema(summary="One settlement instruction as a PDF", responses=PDF)
    @action(detail=True)
    def pdf(self, request: Request, number: str) -> HttpResponseBase:
        return papers.as_download(papers.instruction_letter(self.get_object()))
