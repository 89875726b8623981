"""Open buy-ins, and a broker's offers to them."""

from typing import Any

from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _
from django_filters import CharFilter, FilterSet
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers
from rest_framework.mixins import ListModelMixin
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.models import BuyIn, Offer
from market import labels
from market.exchange import EXCHANGE
from portal import scope
from portal.api.base import BrokerEndpoint
from portal.api.fields import LARGEST_NUMBER, Code, Day, Exact, Record, Terms
from portal.large_offers import question_about
from portal.offers import LONGEST_KEY, make_offer
from rulebook.money import PRICE_PLACES


class BuyInSerializer(Record):
    isin = serializers.CharField(source="security.isin")
    price = Exact(allow_null=True, help_text="Null on an exchange whose buy-ins are at market.")
    may_offer = serializers.BooleanField(help_text="False if you are a defaulter in it.")

    class Meta:
        model = BuyIn
        fields = ("id", "isin", "round", "announced_on", "held_on", "article", "price", "sought", "may_offer")

    def to_representation(self, buy_in: BuyIn) -> dict[str, Any]:
        shown = super().to_representation(buy_in)
        return shown | {"price": None} if EXCHANGE.buy_in_at_market else shown


@extend_schema_view(list=extend_schema(summary="The buy-ins that take offers"))
class BuyIns(ListModelMixin, BrokerEndpoint):
    queryset = BuyIn.objects.none()
    serializer_class = BuyInSerializer

    def get_queryset(self) -> QuerySet[BuyIn]:
        barred = scope.buy_ins_barred_to(self.broker).filter(pk=OuterRef("pk"))
        return scope.open_buy_ins().select_related("security").annotate(may_offer=~Exists(barred))


class OfferSerializer(Record):
    """`filled` and `rejection` are known once `counted_on` is set. One entered by staff has no `key`."""

    key = serializers.CharField(source="receipt.key", allow_null=True)
    buy_in = serializers.IntegerField(source="receipt.buy_in_id", allow_null=True)
    isin = serializers.CharField(source="security.isin")
    time = serializers.CharField(help_text="On the exchange's clock.")
    rejection = Code(labels.REJECTIONS, allow_null=True)

    class Meta:
        model = Offer
        fields = (
            *("id", "key", "buy_in", "isin", "date", "time", "received_at", "quantity", "price"),
            *("counted_on", "filled", "rejection"),
        )


class OfferMadeSerializer(OfferSerializer):
    warning = serializers.CharField(allow_null=True, help_text="Set if it is far larger than what is sought.")

    class Meta(OfferSerializer.Meta):
        fields: Any = (*OfferSerializer.Meta.fields, "warning")


class OfferTerms(Terms):
    key = serializers.CharField(max_length=LONGEST_KEY, help_text="Your own reference, new for each offer.")
    buy_in = serializers.IntegerField(min_value=1, max_value=LARGEST_NUMBER, help_text="The buy-in's id.")
    quantity = serializers.IntegerField(min_value=1, max_value=10**15 - 1)
    price = Exact(
        required=False,
        decimal_places=PRICE_PLACES,
        help_text="Your limit where buy-ins are at market. Elsewhere it can only be the announced price.",
    )


class OfferFilter(FilterSet):
    date_from = Day("date", "gte")
    date_to = Day("date", "lte")
    isin = CharFilter("security__isin")
    key = CharFilter("receipt__key")


@extend_schema_view(list=extend_schema(summary="Your offers"))
class Offers(ListModelMixin, BrokerEndpoint):
    queryset = Offer.objects.none()
    serializer_class = OfferSerializer
    filterset_class = OfferFilter

    def get_queryset(self) -> QuerySet[Offer]:
        return scope.offers_of(self.broker).select_related("security", "receipt")

    @extend_schema(
        summary="Make an offer",
        request=OfferTerms,
        responses={200: OfferMadeSerializer, 201: OfferMadeSerializer},
    )
    def create(self, request: Request) -> Response:
        """The server's time of receipt sets its rank. The same `key` again gives the offer already made."""
        terms = OfferTerms.read(request.data)
        # After the body is read, or a sender could take a rank and decide on the terms later.
        received_at = timezone.now()
        buy_in = BuyIn.objects.filter(pk=terms.pop("buy_in")).first()
        if buy_in is None:
            raise serializers.ValidationError({"buy_in": _("there is no such buy-in")})
        offer, new = make_offer(self.broker, buy_in, actor=self.actor, received_at=received_at, **terms)
        question = question_about(buy_in, offer.quantity, offer.price)
        return Response(
            {**OfferSerializer(offer).data, "warning": question and question.sentence}, 201 if new else 200
        )
