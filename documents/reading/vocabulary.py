"""What a phrase means, however it is inflected and in however many languages it is written."""

import re
from collections.abc import Hashable, Iterable, Mapping
from functools import lru_cache
from itertools import groupby
from typing import Generic, NamedTuple, TypeVar

from documents.reading.words import fold, words

Meaning = TypeVar("Meaning", bound=Hashable)

_PARTICLES = {"de", "du", "des", "d", "la", "le", "les", "l", "en", "of", "the", "in"}
_SAME_AS = {
    word: usual
    for usual, others in {
        "quantite": "qte qtes qty quantity",
        "n": "no num numero number",
        "nombre": "nb nbr nbre",
        "montant": "mt mnt",
        "statut": "status etat state situation",
    }.items()
    for word in others.split()
}
# The Arabic article, then French and English plurals, and feminines in French and Arabic.
_INFLECTION = re.compile(r"^(?:ال|لل)+(?=..)|(?<=...)(?:e*s|e+|ه)$")
_BETWEEN_LANGUAGES = re.compile(r"[\r\n/|()\[\]–—]+|\s-|-\s")
_ARABIC = re.compile("[\u0621-\u064a\ufb50-\ufefc]")
_exact = lru_cache(maxsize=10_000)(fold)


class Fit(NamedTuple):
    """How well a phrase stands for a meaning. The least is the best."""

    guesses: int  # Parts of the phrase that were passed over.
    place: int  # Among the meaning's phrases.
    loose: bool


class Vocabulary(Generic[Meaning]):
    def __init__(self, phrases: Mapping[Meaning, Iterable[str]]) -> None:
        self.exact: dict[str, dict[Meaning, Fit]] = {}
        self.loose: dict[tuple[str, ...], dict[Meaning, Fit]] = {}
        for meaning, its_phrases in phrases.items():
            for place, phrase in enumerate(its_phrases):
                self.exact.setdefault(_exact(phrase), {}).setdefault(meaning, Fit(0, place, False))
                if key := stems(phrase):
                    self.loose.setdefault(key, {}).setdefault(meaning, Fit(0, place, True))

    def as_one(self, text: str) -> dict[Meaning, Fit]:
        """The meanings of the text taken as one phrase."""
        return self.exact.get(_exact(text)) or self.loose.get(stems(text), {})

    def meanings(self, text: str) -> dict[Meaning, Fit]:
        """The same, or else what it says in each of its languages, if that is the same thing."""
        if found := self.as_one(text):
            return found
        parts = _parts(text)
        halves = ([" ".join(parts[:n]), " ".join(parts[n:])] for n in range(1, len(parts)))
        for versions in (parts, *halves, _by_script(text)):
            first, *others = [self.as_one(version) for version in versions] or [{}]
            if agreed := [meaning for meaning in first if all(meaning in other for other in others)]:
                return {meaning: first[meaning]._replace(loose=True) for meaning in agreed}
        return {}

    def likeliest(self, text: str) -> dict[Meaning, Fit]:
        """The same, or else what the more precise of its Latin and its Arabic says.

        Only another script is surely a translation: "Cours (veille)" is not "Cours".
        """
        if found := self.meanings(text):
            return found
        versions = _by_script(text)
        known = [(len(stems(version)), found) for version in versions if (found := self.meanings(version))]
        known.sort(key=lambda each: -each[0])
        if len(versions) != 2 or not known or (len(known) == 2 and known[0][0] == known[1][0]):
            return {}
        return {meaning: fit._replace(guesses=1) for meaning, fit in known[0][1].items()}


@lru_cache(maxsize=10_000)
def stems(text: str) -> tuple[str, ...]:
    """The same key for "Qté non livrée" and "Quantités non livrées", in whatever order."""
    kept = [_INFLECTION.sub("", _SAME_AS.get(word, word)) for word in words(text) if word not in _PARTICLES]
    return tuple(sorted(kept))


def is_arabic(text: str) -> bool:
    return bool(_ARABIC.search(text))


def _parts(text: str) -> list[str]:
    return [part for part in _BETWEEN_LANGUAGES.split(text) if any(map(str.isalpha, part))]


def _by_script(text: str) -> list[str]:
    parts = _parts(text)
    pieces = parts if len(parts) > 1 else text.replace("-", " ").split()
    return [" ".join(run) for _is_arabic, run in groupby(sorted(pieces, key=is_arabic), is_arabic)]
