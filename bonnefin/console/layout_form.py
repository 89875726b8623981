"""The form on which staff say what a file's columns and words stand for."""

import re
from dataclasses import replace
from typing import Any

from django import forms
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from bonnefin.console.forms import Form
from documents.reading.preview import MOST_COLUMNS, Heading, Preview
from documents.reading.words import fold
from portal.layouts import NamedLayout

LEFT_OUT = "-"
WIDEST = 999
SAMPLES = 3


class WidthsField(forms.CharField):
    def clean(self, value: Any) -> tuple[int, ...]:
        parts = re.findall(r"[^\s,;،]+", super().clean(value))
        if len(parts) > MOST_COLUMNS or not all(
            part.isdecimal() and 0 < int(part) <= WIDEST for part in parts
        ):
            raise forms.ValidationError(_("Give each column's number of characters, such as 8 12 2 10."))
        return tuple(map(int, parts))


class LayoutForm(Form):
    """It has a choice for each heading of `found`, and for each word that is unknown or was mapped."""

    widths = WidthsField(
        label=gettext_lazy("Fixed widths"),
        help_text=gettext_lazy("For a text file with no separator: each column's number of characters."),
        required=False,
        max_length=1000,
        widget=forms.TextInput({"dir": "ltr", "placeholder": "8 12 2 10"}),
    )
    headless = forms.BooleanField(label=gettext_lazy("The file has no headings"), required=False)
    name = forms.CharField(
        label=gettext_lazy("Name of the layout"),
        help_text=gettext_lazy("Once saved, it is used for every file with the same headings or widths."),
        required=False,
        max_length=60,
    )

    def __init__(self, data: Any, layout: NamedLayout, found: Preview, name: str) -> None:
        widths = " ".join(map(str, layout.widths))
        super().__init__(data, initial={"widths": widths, "headless": layout.headless, "name": name})
        self.layout, self.found = layout, found
        mapped = {fold(heading): column or LEFT_OUT for heading, column in layout.headings.items()}
        for at, heading in enumerate(found.headings):
            self._add_heading(f"heading_{at}", heading, mapped.get(fold(heading.text), ""))
        self.words = [
            (column, word)
            for column in found.columns
            for word in dict.fromkeys(
                [*sorted(layout.words.get(column.name, {})), *found.unknown_words.get(column.name, [])]
            )
            if word.isprintable()
        ]
        for at, (column, word) in enumerate(self.words):
            self.fields[f"word_{at}"] = forms.ChoiceField(
                label=word,
                choices=[("", _("Not recognised")), *((choice, choice) for choice in column.choices)],
                initial=layout.words.get(column.name, {}).get(word, ""),
                required=False,
            )

    def _add_heading(self, field: str, heading: Heading, given: str) -> None:
        if given:
            by_itself = _("As the file shows")
        elif heading.column:
            by_itself = _("Recognised as %(column)s") % {"column": heading.column}
        else:
            by_itself = _("Not recognised")
        columns = [(column.name, column.name) for column in self.found.columns]
        choices = [("", by_itself), (LEFT_OUT, _("Leave it out")), *columns]
        self.fields[field] = forms.ChoiceField(
            label=heading.text, choices=choices, initial=given, required=False
        )

    def heading_rows(self) -> list[tuple[forms.BoundField, list[str]]]:
        """Each heading's choice, with the first values under it."""
        return [
            (self[f"heading_{at}"], [row.cells[at].raw for row in self.found.rows[:SAMPLES]])
            for at in range(len(self.found.headings))
        ]

    def word_rows(self) -> list[tuple[forms.BoundField, str]]:
        return [(self[f"word_{at}"], column.name) for at, (column, _word) in enumerate(self.words)]

    def clean(self) -> None:
        taken: dict[str, str] = {}
        for at, heading in enumerate(self.found.headings):
            column = self.cleaned_data.get(field := f"heading_{at}")
            if column and not heading.text.isprintable():
                self.add_error(field, _("This heading holds a character that cannot be shown."))
            elif column and column != LEFT_OUT and taken.setdefault(column, field) != field:
                self.add_error(field, _("Another column is already read as this one."))

    def draft(self) -> NamedLayout:
        given = self.cleaned_data
        headings = {
            heading.text: "" if column == LEFT_OUT else column
            for at, heading in enumerate(self.found.headings)
            if (column := given[f"heading_{at}"])
        }
        words: dict[str, dict[str, str]] = {}
        for at, (column, word) in enumerate(self.words):
            if choice := given[f"word_{at}"]:
                words.setdefault(column.name, {})[word] = choice
        shape = {"widths": given["widths"], "headless": given["headless"]}
        return replace(self.layout, headings=headings, words=words, is_draft=True, **shape)
