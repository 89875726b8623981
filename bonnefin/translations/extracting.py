"""Finds the messages in Python files and templates."""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from django.utils.translation.template import templatize

TEMPLATE_ENDINGS = (".html", ".txt")
# The rulebook is not a Django application, so Django would not read a catalogue of its own.
_HELD_BY = {"rulebook": "market"}

# What each function's leading arguments are.
_SINGULAR, _PLURAL = ("text",), ("text", "plural")
_ARGUMENTS = {
    "_": _SINGULAR,
    "gettext": _SINGULAR,
    "gettext_noop": _SINGULAR,
    "ngettext": _PLURAL,
    "pgettext": ("context", *_SINGULAR),
    "npgettext": ("context", *_PLURAL),
}
_STRING = r"""u?(?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')"""
_TEMPLATE_CALL = re.compile(rf"\b(?:_|n?p?gettext)\({_STRING}(?:, {_STRING})*(?:, count)?\)")


@dataclass(frozen=True, order=True)
class Message:
    text: str
    context: str = ""
    plural: str = field(default="", compare=False)

    @property
    def name(self) -> str:
        return f"[{self.context}] {self.text}" if self.context else self.text


def sources(root: Path) -> Iterator[tuple[str, Path]]:
    """Each source file, with the package whose catalogue holds its messages."""
    folders = [(marker.parent.name, marker.parent) for marker in sorted(root.glob("*/__init__.py"))]
    for package, folder in [*folders, ("bonnefin", root / "templates")]:
        if package in ("tests", "benchmarks"):
            continue
        for path in sorted(folder.rglob("*")):
            parts = path.relative_to(root).parts
            is_template = path.suffix in TEMPLATE_ENDINGS and "templates" in parts
            if is_template or (path.suffix == ".py" and "migrations" not in parts):
                yield _HELD_BY.get(package, package), path


def messages_in(path: Path) -> Iterator[Message]:
    source = path.read_text(encoding="utf-8")
    if path.suffix != ".py":
        source = "\n".join(_TEMPLATE_CALL.findall(templatize(source, origin=str(path))))
    for node in ast.walk(ast.parse(source, str(path))):
        if not isinstance(node, ast.Call):
            continue
        function = getattr(node.func, "id", "") or getattr(node.func, "attr", "")
        names = _ARGUMENTS.get(function.removesuffix("_lazy"), ())
        given = {
            name: argument.value
            for name, argument in zip(names, node.args, strict=False)
            if isinstance(argument, ast.Constant) and isinstance(argument.value, str)
        }
        if len(given) == len(names) and given.get("text"):
            yield Message(**given)
