"""Turning what someone typed into lookups that an index can answer."""

import re
from collections.abc import Mapping
from functools import cached_property

from django.db.models import Q

from documents.reading.words import fold
from market.models import Broker, Security
from rulebook.references import Kind, find

# Which lookups of a list hold each kind of thing that can be searched for.
SearchBy = Mapping[str, tuple[str, ...]]

_PREFIXES = {
    "case": "S",
    "charge": "C",
    "notice": "N",
    "contest": "R",
    "doubt": "D",
    "load": "",
    "call": "F",
    "liquidation": "L",
    "sale": "V",
    "lot": "LOT",
    "minutes": "PV",
    "order": "O",
    "batch": "B",
    "line": "BL",
    "repayment": "RB",
}
# These are also found by their payment reference.
_QUOTED = {"charge": Kind.CHARGE, "call": Kind.CALL, "order": Kind.ORDER, "repayment": Kind.REPAYMENT}


class Term:
    """Brokers and securities are few, and are matched on part of a name. The rest must be given whole."""

    def __init__(self, typed: str) -> None:
        # Text copied from an Arabic page brings invisible direction marks with it.
        self.text = "".join(c for c in " ".join(typed.split()) if c.isprintable())

    @cached_property
    def brokers(self) -> list[int]:
        rows = Broker.objects.values_list("pk", "code", "name")
        return self._matching(list(rows))

    @cached_property
    def securities(self) -> list[int]:
        return self._matching(list(Security.objects.values_list("pk", "isin", "code", "name")))

    def _matching(self, rows: list[tuple]) -> list[int]:
        """Compared here, because SQLite folds the case of ASCII letters only."""
        wanted = fold(self.text)
        by_code = [pk for pk, *codes, _name in rows if wanted in map(fold, codes)]
        return by_code or [pk for pk, *_codes, name in rows if len(wanted) > 2 and wanted in fold(name)]

    def number(self, kind: str) -> int | None:
        found = re.fullmatch(rf"(?:{_PREFIXES[kind]}-?)?(\d{{1,9}})", self.text, re.IGNORECASE)
        quoted = (number for each, number in find(self.text) if each == _QUOTED.get(kind))
        return int(found[1]) if found else next(quoted, None)

    def matches(self, search_by: SearchBy) -> Q:
        condition = Q(pk__in=[])
        for kind, lookups in search_by.items():
            if values := self._values(kind):
                for lookup in lookups:
                    condition |= Q(**{f"{lookup}__in": values})
        return condition

    def _values(self, kind: str) -> list[int] | list[str]:
        if kind == "broker":
            return self.brokers
        if kind == "security":
            return self.securities
        if kind in _PREFIXES:
            return [number] if (number := self.number(kind)) else []
        return [self.text, self.text.upper(), self.text.lower()]
