"""What loading is compared with. Both write to the product's own table, with its indexes and keys."""

import csv
from pathlib import Path
from typing import Any

from django.db import connection, transaction

from benchmarks.probes import Figures, timed
from matching.models import Trade

FIELDS = {str(field.column): field for field in Trade._meta.concrete_fields if not field.primary_key}
COLUMNS = list(FIELDS)
LISTED = ", ".join(f'"{name}"' for name in COLUMNS)


def export(path: str) -> None:
    """The finished rows, as the product stored them."""
    query = f"SELECT {LISTED} FROM matching_trade ORDER BY id"
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with cursor.copy(f"COPY ({query}) TO STDOUT (FORMAT csv)") as copy, Path(path).open("wb") as file:
                file.writelines(copy)
        else:
            with Path(path).open("w", newline="") as text:
                rows = cursor.execute(query)
                csv.writer(text).writerows(
                    [int(v) if isinstance(v, bool) else v for v in row] for row in rows
                )


def bare_copy(path: str) -> Figures:
    """SQLite has no COPY, so there it is one executemany of rows already in memory."""
    if connection.vendor == "postgresql":
        return timed(lambda: _copy(Path(path)))
    with Path(path).open(newline="") as file:
        nullable = [field.null for field in FIELDS.values()]
        rows = [
            [cell or (None if null else "") for cell, null in zip(row, nullable, strict=True)]
            for row in csv.reader(file)
        ]
    return timed(lambda: _insert(rows))


@transaction.atomic
def _copy(path: Path) -> None:
    statement = f"COPY matching_trade ({LISTED}) FROM STDIN (FORMAT csv)"
    with connection.cursor() as cursor, cursor.copy(statement) as copy, path.open("rb") as file:
        while block := file.read(1 << 20):
            copy.write(block)


@transaction.atomic
def _insert(rows: list[list[Any]]) -> None:
    with connection.cursor() as cursor:
        marks = ", ".join(["%s"] * len(COLUMNS))
        cursor.executemany(f"INSERT INTO matching_trade ({LISTED}) VALUES ({marks})", rows)


def import_export(path: str) -> Figures:
    """django-import-export at its fastest: bulk mode, no diff, no look-ups, and rows already finished."""
    import tablib
    from import_export import fields, resources

    class Trades(resources.ModelResource):
        class Meta:
            model = Trade
            fields = ()
            use_bulk = True
            batch_size = 5000
            force_init_instance = True
            skip_diff = True
            import_id_fields = ()

    resource = Trades()
    resource.fields = {
        name: fields.Field(attribute=name, column_name=name, widget=_widget(name)) for name in COLUMNS
    }

    def work() -> None:
        with Path(path).open(newline="") as file:
            dataset = tablib.Dataset(*csv.reader(file), headers=COLUMNS)
        resource.import_data(dataset, raise_errors=True, use_transactions=True)

    return timed(work)


def _widget(column: str) -> Any:
    from import_export import widgets

    field = FIELDS[column]

    class AsStored(widgets.Widget):
        def clean(self, value: str, row: object = None, **kwargs: object) -> object:
            if value == "" and field.null:
                return None
            return field.from_db_value(int(value)) if hasattr(field, "places") else field.to_python(value)

    return AsStored()
