from collections.abc import Iterator

from django.db.models import Model
from django.utils.translation import gettext as _


def fault(row: Model, text: str) -> str:
    return f"{row._meta.verbose_name} {row} ({row._meta.db_table}, id {row.pk}): {text}"


def compare(row: Model, name: str, expected: object) -> Iterator[str]:
    if (stored := getattr(row, name)) != expected:
        text = _("%(field)s is %(stored)s, but the facts give %(expected)s")
        yield fault(row, text % {"field": name, "stored": stored, "expected": expected})
