"""Finding the trades or messages of some days by thousands of names, at one step in an index for each."""

import json
from collections.abc import Collection
from datetime import date
from typing import TypeVar

from django.db import connection
from django.db.models import QuerySet
from django.db.models.expressions import RawSQL

from matching.models import EngineMessage, Trade

Named = TypeVar("Named", EngineMessage, Trade)

# PostgreSQL takes a day that is being loaded to be empty. Given a plain condition on the date, it reads that
# whole day again for each batch. Only the index on (name, date) can serve these conditions. With `=` for the
# first, it would start from the name's oldest day; and the arrays hide their size, lest it read the table.
ONE_BY_ONE = """
    SELECT unnest(ARRAY(
        SELECT found.id FROM unnest((SELECT string_to_array(%s, chr(10)))) AS wanted, LATERAL (
            SELECT id, trade_date FROM {table} WHERE {name} BETWEEN wanted AND wanted
            AND ({name}, trade_date) BETWEEN (wanted, %s) AND (wanted, %s) OFFSET 0
        ) found WHERE found.trade_date + 0 = ANY(%s)
    ))"""


def named(model: type[Named], field: str, names: Collection[str], days: Collection[date]) -> QuerySet[Named]:
    """The rows of those days that have one of the names in `field`, which is indexed with the date."""
    if not (names and days):
        return model.objects.none()
    if connection.vendor == "postgresql":
        # No name holds a line break, and one text is far quicker to send than an array.
        ids = ONE_BY_ONE.format(table=model._meta.db_table, name=field)
        return model.objects.filter(pk__in=RawSQL(ids, ("\n".join(names), min(days), max(days), list(days))))
    # As one value, since the ORM takes longer to prepare each name than SQLite takes to find it.
    listed = RawSQL("SELECT value FROM json_each(%s)", (json.dumps(list(names)),))
    return model.objects.filter(trade_date__in=days, **{f"{field}__in": listed})
