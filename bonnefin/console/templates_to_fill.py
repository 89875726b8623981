"""The template of each kind of input, in the user's language."""

import csv
from collections.abc import Iterable
from typing import Any

from django.core.exceptions import FieldDoesNotExist
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from bonnefin.examples import EXAMPLES, FACTS
from documents import formats
from documents.columns import Column, Kind
from documents.reading.conventions import Convention
from documents.reading.faults import BadCell
from documents.reading.header import Headings
from documents.reading.values import Converter
from documents.writing.template import Blank
from market.applicable import used_choices
from market.exchange import EXCHANGE
from market.inputs.qualifiers import example_code
from market.models import Broker
from portal.loading import KINDS, MODELS

BROKER_COLUMNS = ("broker", "buyer", "seller")


def heading_of(kind: str, column: Column) -> str:
    """The column's name in English. Otherwise the console's own word for it, if the reader takes that."""
    if formats.language() == "en":
        return column.name
    if column.name in ("isin", "iban"):
        return column.name.upper()
    headings, field = Headings(KINDS[kind].columns), _field(kind, column)
    own = [str(field.verbose_name)] if field else []
    words = _in_script([*own, _(column.name), _(capfirst(column.name)), *column.aliases])
    # A word that came back as it went is untranslated, but for the one that French shares with English.
    translated = (word for word in words if word in (*own, "date") or word.lower() != column.name)
    number = headings.numbers[column.name]
    return capfirst(next((word for word in translated if number in headings.sense(word).fits), column.name))


def choices_of(kind: str, column: Column) -> dict[str, str]:
    """Each value that this market uses, and the word for it in the same way."""
    field, converter = _field(kind, column), Converter(column, Convention())
    labels = dict(used_choices(field)) if field and field.choices else {}
    unused = set(dict(field.flatchoices)) - set(labels) if labels else set()

    def word_for(value: str) -> str:
        answer = {"yes": _("Yes"), "no": _("No")}.get(value, "")
        words = _in_script([str(labels.get(value, answer)), *column.choices[value]])
        # A comma would end an item of a workbook's list.
        known = (word for word in words if "," not in word and _reads_as(converter, word) == value)
        return value if formats.language() == "en" else next(map(capfirst, known), value)

    return {value: word_for(value) for value in column.choices if value not in unused}


def blanks_of(kind: str) -> list[Blank]:
    """The last column marks the example row, which is never loaded."""
    columns, example = KINDS[kind].columns, _example(kind)
    brokers = list(Broker.objects.filter(left_on=None).order_by("code").values_list("code", flat=True))
    blanks = []
    for column in columns:
        words, value = choices_of(kind, column), example.get(column.name)
        allowed = brokers if column.name in BROKER_COLUMNS else list(words.values())
        is_text = column.kind in (Kind.TEXT, Kind.CODE)
        shown = words.get(value, value) if isinstance(value, str) else value
        blanks.append(Blank(heading_of(kind, column), shown, column.required, allowed, is_text))
    if example:
        code = example_code(example.get(column.name) for column in columns if column.required)
        blanks.append(Blank(_("Example"), f"{_('Example')} {code}", is_text=True))
    return blanks


def _example(kind: str) -> dict[str, Any]:
    has_one = kind in EXAMPLES and EXCHANGE.code in FACTS
    row = next(csv.DictReader(EXAMPLES[kind].text(EXCHANGE.code).splitlines()), {}) if has_one else {}
    columns = (column for column in KINDS[kind].columns if row.get(column.name))
    return {column.name: Converter(column, Convention("."))[row[column.name]] for column in columns}


def _field(kind: str, column: Column) -> Any:
    try:
        return MODELS[kind]._meta.get_field(column.name)
    except FieldDoesNotExist:
        return None


def _in_script(words: Iterable[str]) -> list[str]:
    """Those in Arabic letters for an Arabic page, and the others for the rest."""
    return [
        word
        for word in words
        if word and any("\u0600" <= c <= "\u06ff" for c in word) == formats.right_to_left()
    ]


def _reads_as(converter: Converter, word: str) -> object:
    try:
        return converter[word]
    except BadCell:
        return None
