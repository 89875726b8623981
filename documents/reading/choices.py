"""From a word to the choice that it stands for."""

from collections.abc import Mapping

from documents.columns import Column, Kind
from documents.layout import Layout
from documents.reading.conventions import Convention
from documents.reading.values import Converter
from documents.reading.words import fold


class ChoiceConverter(Converter):
    """A layout's words come before the column's own."""

    def __init__(self, column: Column, convention: Convention, taught: Mapping[str, str]) -> None:
        super().__init__(column, convention)
        self.taught = {fold(word): choice for word, choice in taught.items() if choice in column.choices}

    def choice(self, text: str) -> str:
        return self.taught.get(fold(self.text(text))) or super().choice(text)


def converter_for(column: Column, convention: Convention, layout: Layout) -> Converter:
    if column.kind is Kind.CHOICE:
        return ChoiceConverter(column, convention, layout.words.get(column.name, {}))
    return Converter(column, convention)
