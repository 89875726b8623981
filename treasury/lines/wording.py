"""Finding references in what a bank wrote, however it cased, spaced or wrapped them."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress

from rulebook import references
from treasury import iban
from treasury.models import BankLine

Quoted = list[tuple[references.Kind, int]]

# A shorter reference, or one with no digit, would be found in texts that do not mean it.
SHORTEST = 4
_WORD = re.compile(r"\d+|[^\W\d_]+")


def _words(text: str) -> list[str]:
    return _WORD.findall(unicodedata.normalize("NFKC", text).upper())


def bare(text: str) -> str:
    """Its letters and digits alone, in capitals."""
    return "".join(_words(text))


def quoted_by(line: BankLine) -> Quoted:
    """The payment references in a line, once each."""
    texts = filter(None, (line.end_to_end, line.text, line.bank_reference))
    return list(dict.fromkeys(found for text in texts for found in references.find(text)))


def other_account(line: BankLine) -> str:
    """The IBAN of the line's other party, if the bank gave one."""
    if line.counterparty_account:
        with suppress(iban.BadAccount):
            return iban.normalised(line.counterparty_account)
    return ""


class Phrases:
    """Free references, such as VIR-001, to look for. The work grows with a text, not with their number."""

    def __init__(self, phrases: Iterable[str]) -> None:
        self.whole = set(map(bare, phrases)) - {""}
        self.in_text = {each for each in self.whole if len(each) >= SHORTEST and not each.isalpha()}
        self.starts = {each[:length] for each in self.in_text for length in range(1, len(each) + 1)}

    def found_in(self, line: BankLine) -> list[str]:
        """Each in its bare form."""
        if not self.whole:
            return []
        fields = [each for each in (bare(line.bank_reference), bare(line.end_to_end)) if each in self.whole]
        return list(dict.fromkeys([*fields, *self._within(_words(line.text))]))

    def _within(self, words: list[str]) -> Iterator[str]:
        for first in range(len(words)):
            joined = ""
            for index in range(first, len(words)):
                joined += words[index]
                if joined not in self.starts:
                    break
                if joined in self.in_text:
                    yield joined
