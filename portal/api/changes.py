"""The change feed. Each row is given as its own list gives it."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from drf_spectacular.utils import OpenApiResponse, extend_schema, extend_schema_serializer
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from market.books import books_as_they_stand
from portal import money
from portal.api import blocks, cancellations, cases, charges, fund, notices, payments, surveillance, trades
from portal.api.base import BrokerEndpoint
from portal.api.errors import Gone
from portal.api.fields import Code, Terms
from portal.api.paging import LARGEST_SIZE, USUAL_SIZE
from portal.api.schema import ErrorSerializer
from portal.feed.cursors import BooksRestored, Cursor, UnknownCursor, key_of, seal, unseal
from portal.feed.kinds import own_rows
from portal.feed.reading import Change, changes_after
from portal.outlook import outlooks, with_parties


@dataclass(frozen=True)
class Shown:
    serializer: type[serializers.Serializer[Any]]
    with_links: Callable[[QuerySet[Any]], QuerySet[Any]]


def _joining(*related: str) -> Callable[[QuerySet[Any]], QuerySet[Any]]:
    return lambda rows: rows.select_related(*related)


SHOWN = {
    "trade": Shown(trades.TradeSerializer, lambda rows: rows.prefetch_related(*trades.RELATED)),
    "cancellation_request": Shown(
        cancellations.CancellationRequestSerializer, _joining("trade__security", "broker", "counterparty")
    ),
    "block": Shown(blocks.BlockSerializer, _joining(*blocks.RELATED)),
    "case": Shown(cases.CaseSerializer, _joining("defaulter", "security")),
    "fail": Shown(cases.FailStandingSerializer, with_parties),
    "charge": Shown(charges.ChargeSerializer, _joining(*charges.RELATED)),
    "notice": Shown(notices.NoticeSerializer, _joining(*notices.RELATED)),
    "payment": Shown(payments.PaymentSerializer, QuerySet.all),
    "payment_order": Shown(payments.PaymentOrderSerializer, money.with_causes),
    "repayment": Shown(payments.RepaymentSerializer, _joining("payee", "trade")),
    "fund_call": Shown(fund.ContributionCallSerializer, _joining("exceptional")),
    "fund_advance": Shown(fund.AdvanceSerializer, _joining("case")),
    "market_notice": Shown(surveillance.MarketNoticeSerializer, _joining(*surveillance.RELATED)),
}


class ChangeSerializer(serializers.Serializer[Any]):
    """Unless it is `removed`, the field that `kind` names holds the whole row as it now stands."""

    kind = Code(SHOWN)
    key = serializers.CharField(help_text="The same for every change of one row. Keep the row under it.")
    removed = serializers.BooleanField(help_text="It was withdrawn, or is no longer yours.")

    def get_fields(self) -> dict[str, Any]:
        return super().get_fields() | {kind: each.serializer(required=False) for kind, each in SHOWN.items()}


@extend_schema_serializer(many=False)
class ChangePageSerializer(serializers.Serializer[Any]):
    results = ChangeSerializer(many=True)
    cursor = serializers.CharField(help_text="Store it with these changes, and send it next time.")
    more = serializers.BooleanField(help_text="False once you are in step.")


class ChangeQuery(Terms):
    cursor = serializers.CharField(required=False, help_text="With none, every row of yours comes first.")
    limit = serializers.IntegerField(min_value=1, max_value=LARGEST_SIZE, default=USUAL_SIZE)


class Changes(BrokerEndpoint):
    pagination_class = None
    filter_backends = ()

    @extend_schema(
        summary="What has changed in your business since a cursor",
        parameters=[ChangeQuery],
        responses={
            200: ChangePageSerializer,
            410: OpenApiResponse(ErrorSerializer, "An older backup was restored. Start again."),
        },
    )
    def list(self, request: Request) -> Response:
        """Apply the changes in order. A row that changed several times since the cursor comes once."""
        asked = self.query(ChangeQuery)
        try:
            cursor = unseal(asked["cursor"], self.broker) if "cursor" in asked else Cursor()
            with books_as_they_stand():
                page = changes_after(self.broker, cursor, asked["limit"])
                results = _entries(page.changes, self)
        except UnknownCursor:
            cause = _("not a cursor of this feed; start again without one")
            raise serializers.ValidationError({"cursor": cause}) from None
        except BooksRestored:
            cause = _("A backup older than this cursor was restored. Start again without one.")
            raise Gone(cause) from None
        return Response({"results": results, "cursor": seal(page.cursor, self.broker), "more": page.more})


def _entries(changes: list[Change], view: BrokerEndpoint) -> list[dict[str, Any]]:
    groups: dict[tuple[str, date], list[int]] = defaultdict(list)
    for kind, row_id, closed in changes:
        groups[kind, closed].append(row_id)
    bodies: dict[Change, dict[str, Any]] = {}
    for (kind, closed), ids in groups.items():
        rows = list(SHOWN[kind].with_links(own_rows(view.broker, kind, ids)))
        subjects = outlooks(view.broker, rows) if kind == "fail" else rows
        shown = SHOWN[kind].serializer(subjects, many=True, context={"view": view, "closed": closed}).data
        bodies |= {Change(kind, row.pk, closed): {kind: body} for row, body in zip(rows, shown, strict=True)}
    return [
        {
            "kind": change.kind,
            "key": key_of(view.broker, change.kind, change.row_id),
            "removed": change not in bodies,
            **bodies.get(change, {}),
        }
        for change in changes
    ]
