"""Reading the rows that lie between two seals, in one query, and hashing them."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from operator import itemgetter
from typing import Any

from django.db import connection

from bonnefin.models import Seal
from bonnefin.seals.forms import Section
from bonnefin.seals.text import documents_sql, documents_text, line_sql

# The lines of about this many ids are joined into one text. PostgreSQL can sort so many in memory.
BLOCK = 5_000

# A section's name, the first id, the number of rows, and their lines.
Lines = tuple[str, int, int, str]


@dataclass(frozen=True)
class Reach:
    """How far the books are sealed: through a day, and by section through an id."""

    day: date
    last_ids: Mapping[str, int]

    @classmethod
    def of(cls, seal: Seal | None) -> "Reach":
        if seal is None:
            return cls(date.min, {})
        return cls(seal.date, {name: part["last_id"] for name, part in seal.parts.items()})

    def last_id(self, section: Section) -> int:
        return self.last_ids.get(section.name, 0)


def between(section: Section, start: Reach, end: Reach) -> str | None:
    """The condition for the rows that `end` reaches and `start` does not. None if there can be none."""
    old, new = start.last_id(section), end.last_id(section)
    added = f"id > {old:d} AND id <= {new:d}"
    if not section.final_on:
        return added if new > old else None
    final = f"\"{section.final_on}\" <= '{end.day}'"
    # With "+ 0", neither database goes through the history by id.
    waited = f"\"{section.final_on}\" > '{start.day}' AND {final} AND id + 0 <= {old:d}"
    conditions = [
        condition for condition, any_ in ((f"{added} AND {final}", new > old), (waited, old)) if any_
    ]
    return " OR ".join(f"({condition})" for condition in conditions) or None


def last_ids(sections: Sequence[Section], posted_by: date | None = None) -> dict[str, int]:
    """By section, for those with any row. `posted_by` leaves out what was posted after that day."""
    queries = []
    for section in sections:
        dated = posted_by and section.posted_on and not section.final_on
        condition = f" WHERE \"{section.posted_on}\" <= '{posted_by}'" if dated else ""
        queries.append(f"(SELECT MAX(id) FROM {section.table}{condition})")
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {', '.join(queries)}")
        return {section.name: last for section, last in zip(sections, cursor.fetchone(), strict=True) if last}


def read_lines(
    conditions: Mapping[Section, str | None], one_by_one: Iterable[Section] = ()
) -> Iterator[Lines]:
    """By section, in order of id. Rows may come joined, but not those of `one_by_one` or with JSON."""
    wanted = [section for section, condition in conditions.items() if condition]
    if not wanted:
        return
    apart = {*one_by_one, *filter(documents_sql, wanted)}
    queries = (
        _query(index, each, conditions[each], joined=each not in apart) for index, each in enumerate(wanted)
    )
    with connection.chunked_cursor() as cursor:
        cursor.execute(f"{' UNION ALL '.join(queries)} ORDER BY 1, 2")
        while batch := cursor.fetchmany(BLOCK if connection.vendor == "sqlite" else 100):
            for index, rows in groupby(batch, itemgetter(0)):
                name = wanted[index].name
                if wanted[index] in apart:
                    for _index, pk, _count, text, documents in rows:
                        yield name, pk, 1, f"{text}{documents_text(documents) if documents else ''}\n"
                else:
                    _indexes, ids, counts, texts, _documents = zip(*rows, strict=True)
                    yield name, ids[0], sum(counts), "\n".join([*texts, ""])


def _query(index: int, section: Section, condition: str | None, *, joined: bool) -> str:
    line, documents = line_sql(section, connection.vendor), documents_sql(section) or "CAST(NULL AS text)"
    rows = f"FROM {section.table} WHERE {condition}"
    # SQLite promises no order within an aggregate before version 3.44.
    if joined and connection.vendor == "postgresql":
        lines = f"string_agg({line}, '\n' ORDER BY id)"
        return f"SELECT {index}, MIN(id), COUNT(*), {lines}, {documents} {rows} GROUP BY id / {BLOCK}"
    return f"SELECT {index}, id + 0, 1, {line}, {documents} {rows}"


def digests(lines: Iterable[Lines]) -> dict[str, dict[str, Any]]:
    """The number of rows and the SHA-256 of their text, for each section that has any."""
    hashes: dict[str, Any] = {}
    counts: dict[str, int] = {}
    for name, _first_id, count, text in lines:
        if name not in hashes:
            hashes[name], counts[name] = hashlib.sha256(), 0
        hashes[name].update(text.encode())
        counts[name] += count
    return {name: {"rows": counts[name], "sha256": hashes[name].hexdigest()} for name in hashes}
