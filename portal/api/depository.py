"""What the depository sends: settlement reports, and its word that a day's are complete."""

from datetime import date

from django.utils import timezone
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.mixins import ListModelMixin
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.completeness import declare_reports_complete, reported_through
from clearing.models import ReportDeclaration
from market.books import books_locked
from portal.api.base import Endpoint
from portal.api.fields import IsoDate, Record, Terms
from portal.api.intake import Loader, takes_file, takes_rows
from portal.loading import KINDS
from portal.tokens.models import Role

EXAMPLE = {"date": "2026-02-04", "trade_id": "T1", "status": "securities_fail", "quantity": 1000}


class SettlementReports(Loader):
    roles = (Role.DEPOSITORY,)
    kind = KINDS["settlements"]

    @takes_rows(kind, "Post one row of a settlement report, or a batch", EXAMPLE)
    def create(self, request: Request) -> Response:
        """A fail is dated on the settlement date. With no quantity, a row stands for all that is left."""
        return self.take_rows(request)

    @takes_file("Post a settlement report as a file")
    @action(["post"], detail=False)
    def file(self, request: Request) -> Response:
        """The body is the file itself: CSV, a workbook, or ISO 20022 sese.024 to sese.026 messages."""
        return self.take_file(request)


class DeclarationTerms(Terms):
    through = IsoDate(help_text="Every fail up to this day has been reported.")

    def validate_through(self, day: date) -> date:
        # A declaration cannot be taken back: a mistyped year would let every close run without its report.
        if day > timezone.localdate():
            raise serializers.ValidationError(_("a day to come cannot be declared complete"))
        return day


class DeclarationSerializer(Record):
    class Meta:
        model = ReportDeclaration
        fields = ("through",)


@extend_schema_view(list=extend_schema(summary="The declarations made so far"))
class Declarations(ListModelMixin, Endpoint):
    roles = (Role.DEPOSITORY,)
    queryset = ReportDeclaration.objects.all()
    serializer_class = DeclarationSerializer

    @extend_schema(
        summary="Declare the reports complete",
        request=DeclarationTerms,
        responses={200: DeclarationSerializer, 201: DeclarationSerializer},
    )
    def create(self, request: Request) -> Response:
        """Answers with the last day now declared. Off-market trades are not covered."""
        through = DeclarationTerms.read(request.data)["through"]
        with books_locked():
            before = reported_through()
            declare_reports_complete(through, self.actor, off_market=False)
        return Response({"through": max(before, through)}, 201 if through > before else 200)
