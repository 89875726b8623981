"""A broker's statements: the files that the portal gives, or the same rows as JSON."""

import tempfile
from typing import IO, Any

from django.http import FileResponse
from django_filters import FilterSet
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from documents.writing import CONTENT_TYPES, Document
from market.books import books_as_they_stand
from market.models import ClosedDay
from portal.api.base import BrokerEndpoint
from portal.api.exact_json import encode
from portal.api.fields import Day, IsoDate, Terms
from portal.api.paging import one_page, page_of
from portal.statements.drawing import FORMATS, KINDS, draw_statement, statement_response
from portal.statements.period import Period
from portal.statements.ready import ready_months

KIND = OpenApiParameter("kind", str, "path", enum=[*KINDS])
SECTIONS = {
    "type": "object",
    "description": "Each section's rows, under the names that the CSV file gives to sections and columns.",
    "additionalProperties": {"type": "array", "items": {"type": "object"}},
}
FILES = {(200, media.partition(";")[0]): bytes for media in CONTENT_TYPES.values()}


class PeriodSerializer(serializers.Serializer[Any]):
    date_from = serializers.DateField(source="first")
    date_to = serializers.DateField(source="last")


class DayFilter(FilterSet):
    date_from = Day("date", "gte")
    date_to = Day("date", "lte")


class PeriodQuery(Terms):
    date_from = IsoDate()
    date_to = IsoDate()
    totals = serializers.BooleanField(default=False, help_text="Totals only: no row for each trade or entry.")


class StatementQuery(PeriodQuery):
    format = serializers.ChoiceField(
        ["json", *FORMATS],
        default="json",
        help_text="A generated client reads this address as JSON. For a file, have it call `file/`.",
    )


class StatementFileQuery(PeriodQuery):
    format = serializers.ChoiceField([*FORMATS])


class Statements(BrokerEndpoint):
    queryset = ClosedDay.objects.all()
    serializer_class = PeriodSerializer
    filterset_class = DayFilter
    ordering = ("date",)
    lookup_field = "kind"
    lookup_value_regex = f"(?:{'|'.join(KINDS)})"

    @extend_schema(summary="The days whose statements are ready")
    def list(self, request: Request) -> Response:
        days = self.paginate_queryset(self.filter_queryset(self.get_queryset())) or []
        periods = [Period(day.date, day.date) for day in days]
        return self.get_paginated_response(PeriodSerializer(periods, many=True).data)

    @extend_schema(summary="The months whose statements are ready", responses=page_of(PeriodSerializer))
    @action(detail=False)
    def months(self, request: Request) -> Response:
        return one_page(PeriodSerializer(ready_months()[::-1], many=True).data)

    @extend_schema(
        summary="A statement as a file",
        parameters=[KIND, StatementFileQuery],
        responses=FILES,
    )
    @action(detail=True)
    def file(self, request: Request, kind: str) -> FileResponse:
        asked = self.query(StatementFileQuery)
        period = Period(asked["date_from"], asked["date_to"])
        return statement_response(kind, self.broker, period, asked["format"], totals=asked["totals"])

    @extend_schema(
        summary="A statement, for any period",
        parameters=[KIND, StatementQuery],
        responses={(200, "application/json"): SECTIONS, **FILES},
    )
    def retrieve(self, request: Request, kind: str) -> FileResponse:
        """Both days are included. The section `statement` says whether it is final or provisional."""
        asked = self.query(StatementQuery)
        period = Period(asked["date_from"], asked["date_to"])
        if asked["format"] != "json":
            return statement_response(kind, self.broker, period, asked["format"], totals=asked["totals"])
        file = tempfile.TemporaryFile()  # noqa: SIM115 (the response closes it)
        with books_as_they_stand():
            _write_json(draw_statement(kind, self.broker, period, coded=True, totals=asked["totals"]), file)
        file.seek(0)
        return FileResponse(file, content_type="application/json")


def _write_json(document: Document, file: IO[bytes]) -> None:
    """Row by row, so that a large statement takes no more memory than a small one."""
    file.write(b"{")
    for place, section in enumerate(document.sections):
        file.write(b"%s%s: [" % (b",\n" if place else b"", encode(section.key)))
        keys = [field.key for field in section.fields]
        for line, row in enumerate(section.rows):
            file.write((b",\n" if line else b"") + encode(dict(zip(keys, row, strict=True))))
        file.write(b"]")
    file.write(b"}")
