"""The OpenAPI description and the page that shows it. Both need a sign-in or a token."""

from functools import cache
from typing import Any

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import translation
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe
from rest_framework.authentication import SessionAuthentication
from rest_framework.permissions import IsAuthenticated
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from portal.api.auth import BearerToken
from portal.api.paging import LARGEST_SIZE

INTRODUCTION = """\
Send a token as `Authorization: Bearer …`. Each token has one role, and the operations are grouped by role.

- Amounts, prices and rates are strings, such as `"12.500"`. Dates are written `2026-02-04`.
- A list comes as `{{"next", "results"}}`, up to {page:,} rows a page. Follow `next` until it is null.
- To keep your own books in step, follow `changes/` and store its cursor.
- A batch or a file is stored whole or not at all. Sending it again does no harm.
- A JSON body holds up to {json} MB and {rows:,} rows, and a file up to {file} MB.
- Requests a minute for each token: {engine:,} (engine), {depository:,} (depository), {broker:,} (broker).
"""


@cache
def description() -> dict[str, Any]:
    from drf_spectacular.generators import SchemaGenerator

    with translation.override("en"):
        schema = SchemaGenerator().get_schema(public=True)
    schema["info"]["description"] = INTRODUCTION.format(
        page=LARGEST_SIZE,
        json=settings.API_JSON_MEGABYTES,
        rows=settings.API_BATCH_ROWS,
        file=settings.API_FILE_MEGABYTES,
        **settings.API_REQUESTS_A_MINUTE,
    )
    return schema


class Schema(APIView):
    authentication_classes = [BearerToken, SessionAuthentication]
    permission_classes = [IsAuthenticated]
    schema = None

    def get(self, request: Request) -> Response:
        return Response(description())


@require_safe
def page(request: HttpRequest) -> HttpResponse:
    return render(request, "api/docs.html", {"title": _("API documentation")})
