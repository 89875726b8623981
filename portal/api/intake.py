"""Taking rows from the matching engine and the depository, as JSON or as a file, whole or not at all."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

from django.conf import settings
from django.http import UnreadablePostError
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.exceptions import ParseError, UnsupportedMediaType
from rest_framework.request import Request
from rest_framework.response import Response

from documents.columns import Column, Kind, ReadOptions
from documents.problems import Problems
from market.intake import InputKind, Tally
from market.models import Doubt
from portal.api.base import Endpoint
from portal.api.errors import MOST_PROBLEMS, TooLarge
from portal.api.exact_json import MEGABYTE, declared_length, require_size
from portal.api.fields import Code, Terms, unknown_field
from portal.loading import load_file, load_records


class DoubtSerializer(serializers.Serializer[Any]):
    kind = Code(Doubt.Kind.values)
    subject = serializers.CharField()
    value = serializers.CharField()
    cause = serializers.CharField()


class UnreadSerializer(serializers.Serializer[Any]):
    columns = serializers.ListField(child=serializers.CharField())
    sheets = serializers.ListField(child=serializers.CharField())
    messages = serializers.DictField(child=serializers.IntegerField(), help_text="How many of each type.")
    lines = serializers.DictField(
        child=serializers.IntegerField(), source="skipped", help_text="How many, by the word that marks them."
    )


class Receipt(serializers.Serializer[Any]):
    added = serializers.IntegerField()
    held = serializers.IntegerField(help_text="Rows that were already held, with the same terms.")
    replaced = serializers.IntegerField(help_text="Rows that a correcting message changed.")
    skipped = serializers.IntegerField(help_text="Messages that say nothing to record.")
    remarks = serializers.ListField(child=serializers.CharField())
    dry_run = serializers.BooleanField()
    doubt_count = serializers.IntegerField(help_text="Each holds up a close until staff have decided it.")
    doubts = DoubtSerializer(many=True, help_text=f"The first {MOST_PROBLEMS}.")
    unread = UnreadSerializer()


# Made once, since a serializer copies its fields each time.
_DOUBT, _UNREAD = DoubtSerializer(), UnreadSerializer()


class RowsQuery(Terms):
    dry_run = serializers.ChoiceField(
        ["true", "false"], default="false", help_text="Check, but store nothing."
    )


class FileQuery(RowsQuery):
    name = serializers.CharField(
        required=False, max_length=100, help_text="The file's name, for the audit log."
    )
    decimal = serializers.ChoiceField(["point", "comma"], required=False)
    dates = serializers.ChoiceField(["day-first", "month-first"], required=False)
    encoding = serializers.CharField(required=False, max_length=40)
    sheet = serializers.CharField(required=False, max_length=100)


class Loader(Endpoint):
    kind: InputKind

    def take_rows(self, request: Request) -> Response:
        dry_run = bool(request.query_params) and self.query(RowsQuery)["dry_run"] == "true"
        rows = request.data if isinstance(request.data, list) else [request.data]
        if len(rows) > settings.API_BATCH_ROWS:
            cause = _("A batch holds at most %(limit)d rows. Split it, or send it as a file.")
            raise TooLarge(cause % {"limit": settings.API_BATCH_ROWS})
        self._refuse_unknown_fields(rows)
        return _receipt(
            load_records(self.kind, rows, self.actor, name=self._source, dry_run=dry_run), dry_run
        )

    def take_file(self, request: Request) -> Response:
        options = self.query(FileQuery)
        dry_run, name = options.pop("dry_run") == "true", options.pop("name", self._source)
        if request.content_type.lower().startswith("multipart/"):
            raise UnsupportedMediaType("", _("Send the file itself as the body, not a form."))
        require_size(request, settings.API_FILE_MEGABYTES)
        # Received in full before the books are locked, so that a slow sender holds nobody up.
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "body"
            with path.open("wb") as file:
                _receive(request, file)
            tally = load_file(
                self.kind, path, self.actor, name=name, options=ReadOptions(**options), dry_run=dry_run
            )
        return _receipt(tally, dry_run)

    @property
    def _source(self) -> str:
        return f"API {self.token.token_key}"

    def _refuse_unknown_fields(self, rows: list[Any]) -> None:
        """A report with a misspelt `quantity` would otherwise stand for the whole trade."""
        known, problems = dict.fromkeys(column.name for column in self.kind.columns), Problems(self._source)
        for line, row in enumerate(rows, start=1):
            for name in row if isinstance(row, Mapping) else ():
                if name not in known:
                    problems.add(line, name, "", unknown_field(known))
        problems.raise_if_any()


def _receive(request: Request, file: IO[bytes]) -> None:
    """A CSV file cut short by a dropped connection can look whole, so its length is checked."""
    try:
        while request.stream and (chunk := request.stream.read(MEGABYTE)):
            file.write(chunk)
    except UnreadablePostError:
        pass
    if file.tell() < declared_length(request):
        raise ParseError(_("The body is shorter than its Content-Length. Nothing was stored."))


def _receipt(tally: Tally, dry_run: bool) -> Response:
    body = {
        **tally.counts,
        "remarks": tally.remarks,
        "dry_run": dry_run,
        "doubt_count": len(tally.doubts),
        "doubts": [_DOUBT.to_representation(doubt) for doubt in tally.doubts[:MOST_PROBLEMS]],
        "unread": _UNREAD.to_representation(tally.unread),
    }
    return Response(body, 201 if tally.added and not dry_run else 200)


def takes_rows(kind: InputKind, summary: str, example: Mapping[str, object]) -> Any:
    """Describes `take_rows` from the very columns that it checks."""
    row = {
        "type": "object",
        "required": [column.name for column in kind.columns if column.required],
        "properties": {column.name: _schema_of(column) for column in kind.columns},
        "additionalProperties": False,
        "example": example,
    }
    batch = {"type": "array", "items": row, "maxItems": settings.API_BATCH_ROWS}
    return extend_schema(
        summary=summary,
        parameters=[RowsQuery],
        request={"application/json": {"oneOf": [row, batch]}},
        responses={200: Receipt, 201: Receipt},
    )


def takes_file(summary: str) -> Any:
    return extend_schema(
        summary=summary,
        parameters=[FileQuery],
        request={"application/octet-stream": {"type": "string", "format": "binary"}},
        responses={200: Receipt, 201: Receipt},
    )


def _schema_of(column: Column) -> dict[str, object]:
    schemas: dict[Kind, dict[str, object]] = {
        Kind.DATE: {"type": "string", "format": "date"},
        Kind.TIME: {"type": "string", "pattern": r"^[0-9]{2}:[0-9]{2}(:[0-9]{2}(\.[0-9]{1,9})?)?$"},
        Kind.INTEGER: {"type": "integer", "format": "int64", "minimum": int(column.positive)},
        Kind.DECIMAL: {"type": "string", "format": "decimal", "pattern": r"^[0-9]+(\.[0-9]+)?$"},
        Kind.CHOICE: {"type": "string", "enum": list(column.choices)},
    }
    return schemas.get(column.kind, {"type": "string", "minLength": 1, "maxLength": column.max_length})
