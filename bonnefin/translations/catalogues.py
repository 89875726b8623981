"""The .po files: one a package and language, sorted and without line numbers or dates, so that they merge."""

import io
import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path

from babel.messages.pofile import read_po

from bonnefin.translations.extracting import Message, messages_in, sources

# Each language's name, number of plural forms, and the rule that picks one.
LANGUAGES = {
    "fr": ("French", 2, "(n > 1)"),
    "ar": ("Arabic", 6, "(n==0 ? 0 : n==1 ? 1 : n==2 ? 2 : n%100>=3 && n%100<=10 ? 3 : n%100>=11 ? 4 : 5)"),
}
HEADER = """\
# {name} for Bonne Fin. These translations are model-written; no native speaker has reviewed them.
# The terms are those of docs/glossary.md. `bonnefin translations` keeps this file in order.
msgid ""
msgstr ""
"Language: {language}\\n"
"MIME-Version: 1.0\\n"
"Content-Type: text/plain; charset=utf-8\\n"
"Content-Transfer-Encoding: 8bit\\n"
"Plural-Forms: nplurals={count}; plural={rule};\\n"
"""

_PLACEHOLDER = re.compile(r"%(?:\(\w+\))?[-#0+]?\d*(?:\.\d+)?[sdrf%]|\{\w*\}|</?\w+>")
_CONFLICT = re.compile(r"^<{7}.*?\n(.*?)(?:^\|{7}.*?)?^={7}\n(.*?)^>{7}.*?\n", re.MULTILINE | re.DOTALL)

Forms = tuple[str, ...]


class Catalogues:
    """Django merges every package's catalogue, so a message has one translation wherever it is used."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.paths: dict[Message, set[Path]] = defaultdict(set)
        self.packages: dict[str, set[Message]] = defaultdict(set)
        found = [(package, path, each) for package, path in sources(root) for each in messages_in(path)]
        # A text used both alone and as a singular is one entry, with the plural.
        plurals = {message: message for _, _, message in found if message.plural}
        for package, path, message in found:
            self.paths[plurals.get(message, message)].add(path)
            self.packages[package].add(plurals.get(message, message))
        self.translations: dict[tuple[Message, str], Forms] = {}
        self.disagreements: set[tuple[Message, str]] = set()
        for path in sorted(root.glob("*/locale/*/LC_MESSAGES/django.po")):
            language = path.parts[-3]
            for message, forms in _read(path):
                if self.translations.setdefault((message, language), forms) != forms:
                    self.disagreements.add((message, language))

    def untranslated(self, under: list[Path]) -> dict[str, list[object]]:
        """Each message that lacks a translation, as `apply` takes it back."""
        return {
            message.name: [
                list(forms) if message.plural else forms[0]
                for forms in (self._forms(message, language) for language in LANGUAGES)
            ]
            for message, paths in sorted(self.paths.items())
            if not all(all(self._forms(message, language)) for language in LANGUAGES)
            and (not under or any(path.is_relative_to(folder) for path in paths for folder in under))
        }

    def apply(self, given: Mapping[str, object]) -> list[str]:
        """Takes {"English": [French, Arabic]}, and returns what is wrong with the entries it left out."""
        by_name, faults = {message.name: message for message in self.paths}, []
        for name, pair in given.items():
            if name not in by_name:
                faults.append(f"{name!r}: no source file has this message")
            elif not isinstance(pair, list) or len(pair) != len(LANGUAGES):
                faults.append(f"{name!r}: expected [French, Arabic]")
            else:
                for language, text in zip(LANGUAGES, pair, strict=True):
                    forms = tuple(text) if isinstance(text, list) else (text,)
                    if fault := _fault(by_name[name], language, forms):
                        faults.append(fault)
                    else:
                        self.translations[by_name[name], language] = forms
        return faults

    def faults(self) -> Iterator[str]:
        for message in sorted(self.paths):
            for language in LANGUAGES:
                if fault := _fault(message, language, self._forms(message, language)):
                    yield fault
                if (message, language) in self.disagreements:
                    yield f"{message.name!r} ({language}): translated in two ways"
        for path, text in self._files():
            if not path.exists() or path.read_text(encoding="utf-8") != text:
                yield f"{path.relative_to(self.root)}: out of date; run `bonnefin translations`"

    def save(self) -> None:
        for path, text in self._files():
            if not path.exists() or path.read_text(encoding="utf-8") != text:
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_text(text, encoding="utf-8", newline="\n")

    def _forms(self, message: Message, language: str) -> Forms:
        count = LANGUAGES[language][1] if message.plural else 1
        forms = self.translations.get((message, language), ())
        return forms if len(forms) == count else ("",) * count

    def _files(self) -> Iterator[tuple[Path, str]]:
        for package, messages in sorted(self.packages.items()):
            for language, (name, count, rule) in LANGUAGES.items():
                entries = [HEADER.format(name=name, language=language, count=count, rule=rule)]
                for message in sorted(messages):
                    if all(forms := self._forms(message, language)):
                        entries.append(_entry(message, forms))
                yield self.root / package / "locale" / language / "LC_MESSAGES/django.po", "\n".join(entries)


def _read(path: Path) -> Iterator[tuple[Message, Forms]]:
    """Reads both sides of a merge conflict, so that saving resolves it."""
    text = path.read_text(encoding="utf-8")
    for side in dict.fromkeys((_CONFLICT.sub(r"\1", text), _CONFLICT.sub(r"\2", text))):
        for entry in read_po(io.StringIO(side)):
            singular = entry.id if isinstance(entry.id, str) else entry.id[0]
            forms = (entry.string,) if isinstance(entry.string, str) else tuple(entry.string or ())
            if singular and any(forms) and not entry.fuzzy:
                yield Message(singular, entry.context or ""), forms


def _entry(message: Message, forms: Forms) -> str:
    lines = [("msgctxt", message.context), ("msgid", message.text), ("msgid_plural", message.plural)]
    lines += [(f"msgstr[{n}]" if message.plural else "msgstr", form) for n, form in enumerate(forms)]
    return "".join(f"{keyword} {json.dumps(text, ensure_ascii=False)}\n" for keyword, text in lines if text)


def _fault(message: Message, language: str, forms: Forms) -> str | None:
    place = f"{message.name!r} ({language})"
    count = LANGUAGES[language][1] if message.plural else 1
    if len(forms) != count or not all(isinstance(form, str) for form in forms):
        return f"{place}: expected {count} form(s) of text"
    if not all(forms):
        return f"{place}: not translated"
    source = message.plural or message.text
    wanted = set(_PLACEHOLDER.findall(source))
    for position, form in enumerate(forms, 1):
        used = set(_PLACEHOLDER.findall(form))
        # "One day" and "two days" may spell their number out; the last form never can.
        missing = wanted - used if position == count else set()
        stray = "%" in _PLACEHOLDER.sub("", form) and any(each[0] == "%" for each in wanted)
        if missing or stray or used - wanted - set(_PLACEHOLDER.findall(message.text)):
            return f"{place}: the placeholders of {form!r} differ from the English"
    return None
