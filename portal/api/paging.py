"""Cursor paging: a page costs the same wherever it lies in the list, and nothing is counted."""

from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import Any
from urllib.parse import urlencode

from django.core import signing
from django.db.models import QuerySet
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema_serializer
from rest_framework import serializers
from rest_framework.pagination import BasePagination
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

USUAL_SIZE = 100
LARGEST_SIZE = 1000

Stretch = dict[str, Any]


class PageQuery(serializers.Serializer[Any]):
    cursor = serializers.CharField(required=False)
    limit = serializers.IntegerField(min_value=1, max_value=LARGEST_SIZE, default=USUAL_SIZE)


class KeysetPaging(BasePagination):
    """Follows the view's `ordering`: ascending columns, never null, and unique together.

    DRF's own cursor keys on one column and skips ties with an offset, which a day of trades would defeat.
    """

    def paginate_queryset(self, queryset: Any, request: Request, view: Any = None) -> list[Any]:
        query = PageQuery(data=request.query_params)
        query.is_valid(raise_exception=True)
        size, ordering = query.validated_data["limit"], view.ordering
        # A cursor holds only for the list and the filters that it came from.
        filters = sorted(pair for pair in request.query_params.items() if pair[0] not in query.fields)
        signer = signing.Signer(salt=f"{request.path}?{urlencode(filters)}", sep=".")
        after = _position(signer, query.validated_data.get("cursor"))
        stretches = list(_stretches(ordering, after, *view.span()))
        key = attrgetter(*ordering, "pk")
        found = {
            key(row): row
            for branch in view.branches(queryset)
            for row in _first_rows(branch, ordering, stretches, size + 1)
        }
        keys = sorted(found)
        self.next = None
        if len(keys) > size:
            cursor = signer.sign_object([str(value) for value in keys[size - 1][:-1]])
            self.next = replace_query_param(request.build_absolute_uri(), "cursor", cursor)
        return [found[key] for key in keys[:size]]

    def get_paginated_response(self, data: Any) -> Response:
        return Response({"next": self.next, "results": data})

    def get_paginated_response_schema(self, schema: Any) -> dict[str, Any]:
        following = "The address of the next page, or null on the last."
        return {
            "type": "object",
            "required": ["next", "results"],
            "properties": {
                "next": {"type": "string", "nullable": True, "description": following},
                "results": schema,
            },
        }

    def get_schema_operation_parameters(self, view: Any) -> list[dict[str, Any]]:
        size = {"type": "integer", "minimum": 1, "maximum": LARGEST_SIZE, "default": USUAL_SIZE}
        return [
            {"name": "cursor", "in": "query", "description": "From `next`.", "schema": {"type": "string"}},
            {"name": "limit", "in": "query", "description": "Rows on a page.", "schema": size},
        ]


def _position(signer: signing.Signer, cursor: str | None) -> list[str] | None:
    try:
        return signer.unsign_object(cursor) if cursor else None
    except signing.BadSignature:
        raise serializers.ValidationError({"cursor": _("not a cursor of this list")}) from None


def _first_rows(
    rows: QuerySet[Any], ordering: Sequence[str], stretches: list[Stretch], most: int
) -> list[Any]:
    found: list[Any] = []
    for stretch in stretches:
        if len(found) < most:
            found += rows.filter(**stretch).order_by(*ordering)[: most - len(found)]
    return found


def _stretches(ordering: Sequence[str], after: list[str] | None, first: Any, last: Any) -> Iterator[Stretch]:
    """(a, b) > (x, y) as plain index ranges, in order: a = x and b > y, then a > x.

    Each bounds a column once at most from each side. Given a choice, SQLite may search from the wider bound.
    """
    up_to = {} if last is None else {f"{ordering[0]}__lte": last}
    if after is None:
        yield up_to | ({} if first is None else {f"{ordering[0]}__gte": first})
        return
    for place in reversed(range(len(ordering))):
        fixed = dict(zip(ordering[:place], after, strict=False))
        yield (fixed or up_to) | {f"{ordering[place]}__gt": after[place]}


def one_page(rows: Any) -> Response:
    """A list that is always short, in the same shape as the others."""
    return Response({"next": None, "results": rows})


def page_of(rows: type[serializers.Serializer[Any]]) -> Any:
    """Describes `one_page`."""
    name = f"{rows.__name__.removesuffix('Serializer')}List"
    fields = {"next": serializers.CharField(allow_null=True), "results": rows(many=True)}
    return extend_schema_serializer(many=False)(type(name, (serializers.Serializer,), fields))
