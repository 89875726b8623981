"""From a word to the choice that it stands for."""

from collections.abc import Mapping
from functools import cached_property

from documents.columns import Column, Kind
from documents.layout import Layout
from documents.reading.conventions import Convention
from documents.reading.faults import BadCell
from documents.reading.values import Converter
from documents.reading.vocabulary import Vocabulary
from documents.reading.words import fold


class ChoiceConverter(Converter):
    """A layout's words come first, then the column's own, then their other forms."""

    def __init__(self, column: Column, convention: Convention, taught: Mapping[str, str]) -> None:
        super().__init__(column, convention)
        self.taught = {fold(word): choice for word, choice in taught.items() if choice in column.choices}

    def choice(self, text: str) -> str:
        if taught := self.taught.get(fold(self.text(text))):
            return taught
        try:
            return super().choice(text)
        except BadCell:
            if len(found := self._vocabulary.meanings(text)) != 1:
                raise
            return next(iter(found))

    @cached_property
    def _vocabulary(self) -> Vocabulary[str]:
        return Vocabulary({choice: (choice, *others) for choice, others in self.column.choices.items()})


def converter_for(column: Column, convention: Convention, layout: Layout) -> Converter:
    if column.kind is Kind.CHOICE:
        return ChoiceConverter(column, convention, layout.words.get(column.name, {}))
    return Converter(column, convention)
