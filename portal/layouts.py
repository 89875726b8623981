"""Saving a layout under a name, and telling which one a file is written in."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext as _

from documents.columns import Kind, ReadOptions
from documents.layout import Layout
from documents.problems import BadInput, Refused
from documents.reading.preview import preview
from documents.reading.words import fold
from market.audit import Actor, audit
from market.books import books_locked
from market.intake import InputKind
from portal.models import SavedLayout


@dataclass(frozen=True)
class NamedLayout(Layout):
    """A copy of a saved layout, which later changes to that one do not reach."""

    name: str = ""
    kind: str = ""
    # It was changed by hand for one file, or never saved.
    is_draft: bool = False

    @classmethod
    def of(cls, saved: SavedLayout) -> "NamedLayout":
        return cls.from_json(definition(saved) | {"name": saved.name, "kind": saved.kind})

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "NamedLayout":
        return cls(**{**fields, "widths": tuple(fields["widths"])})

    @property
    def sentence(self) -> str:
        if self.is_draft:
            return _("Read with a layout given by hand.")
        return _("Read with the layout “%(name)s”.") % {"name": self.name}


def definition(layout: Layout | SavedLayout) -> dict[str, Any]:
    """What it says of a file, as JSON."""
    return {
        "headings": dict(layout.headings),
        "words": {column: dict(words) for column, words in layout.words.items()},
        "widths": list(layout.widths),
        "headless": layout.headless,
    }


def named(name: str) -> NamedLayout:
    saved = SavedLayout.objects.order_by("name")
    if found := next((each for each in saved if _same_name(each.name, name)), None):
        return NamedLayout.of(found)
    facts = {"name": name, "names": ", ".join(each.name for each in saved) or "–"}
    raise Refused(_("No layout is called “%(name)s”. Those saved are: %(names)s") % facts)


def layout_for(kind: InputKind, path: Path, options: ReadOptions) -> Layout | None:
    """The layout given, or else the saved one that the file is written in. Messages have none."""
    if kind.format_of(path):
        return None
    if isinstance(options.layout, NamedLayout) and options.layout.kind != kind.name:
        facts = {"name": options.layout.name, "its_kind": options.layout.kind, "kind": kind.name}
        raise Refused(_("The layout “%(name)s” is for %(its_kind)s, not for %(kind)s.") % facts)
    return options.layout or recognised([kind], path, options)


def only_for(kind: InputKind, options: ReadOptions) -> ReadOptions:
    """In a folder of several kinds, a layout that is named goes with the files of its own."""
    is_foreign = isinstance(options.layout, NamedLayout) and options.layout.kind != kind.name
    return replace(options, layout=None) if is_foreign else options


def recognised(kinds: Sequence[InputKind], path: Path, options: ReadOptions) -> NamedLayout | None:
    """The saved layout, of any of these kinds, that fits the file. If several do, none is guessed."""
    fitting = _fitting(kinds, path, options)
    if len(fitting) > 1:
        names = ", ".join(saved.name for saved in fitting)
        raise Refused(_("Several saved layouts fit this file. Choose one: %(names)s") % {"names": names})
    return NamedLayout.of(fitting[0]) if fitting else None


def record_use(layout: Layout | None, source: str, actor: Actor) -> list[str]:
    """Keeps in the audit log how a file was read, and returns what to tell whoever loaded it."""
    if not isinstance(layout, NamedLayout):
        return []
    name = {} if layout.is_draft else {"layout": layout.name}
    audit(actor, "use_layout", source, after=name | definition(layout))
    return [layout.sentence]


@contextmanager
def naming_the_layout(layout: Layout | None) -> Iterator[None]:
    """The errors of a file make sense only to someone who knows how it was read."""
    try:
        yield
    except BadInput as error:
        if isinstance(layout, NamedLayout):
            error.args = (f"{error}\n{layout.sentence}",)
        raise


def save_layout(
    name: str, kind: InputKind, sample: Path, options: ReadOptions, actor: Actor, *, overwrite: bool = False
) -> SavedLayout:
    """Saves the layout of `options`, to be recognised by the headings that `sample` has."""
    found = preview(sample, kind.columns, options, rows=0)
    if found.faults:
        raise Refused(str(found.faults[0]))
    if found.missing:
        raise Refused(_("No column is read as: %(names)s.") % {"names": ", ".join(found.missing)})
    with books_locked():
        held = next((each for each in SavedLayout.objects.all() if _same_name(each.name, name)), None)
        if held and not (overwrite and held.kind == kind.name):
            raise Refused(_("Another layout has this name."))
        if rival := next((each for each in _fitting([kind], sample, options) if each != held), None):
            cause = _("The layout “%(name)s” already fits this file. Change that one, or delete it.")
            raise Refused(cause % {"name": rival.name})
        before, after = _audited(held) if held else None, definition(options.layout or Layout())
        known_by = [heading.text for heading in found.headings]
        fields = after | {"known_by": known_by, "saved_by": actor, "saved_at": timezone.now()}
        saved, _new = SavedLayout.objects.update_or_create(
            name=held.name if held else name, kind=kind.name, defaults=fields
        )
        audit(actor, "save_layout", saved, before=before, after=_audited(saved))
    return saved


def delete_layout(saved: SavedLayout, reason: str, actor: Actor) -> None:
    with books_locked():
        audit(actor, "delete_layout", saved, before=_audited(saved), reason=reason)
        saved.delete()


def can_be_recognised(layout: Layout | SavedLayout) -> bool:
    """Numbered columns between separators say nothing of who wrote them: a buyer could be a seller."""
    return not layout.headless or bool(layout.widths)


def _audited(saved: SavedLayout) -> dict[str, Any]:
    return {"kind": saved.kind, **definition(saved), "known_by": saved.known_by}


def _same_name(one: str, other: str) -> bool:
    return one.casefold().split() == other.casefold().split()


def _fitting(kinds: Sequence[InputKind], path: Path, options: ReadOptions) -> list[SavedLayout]:
    by_name = {kind.name: kind for kind in kinds}
    candidates = SavedLayout.objects.filter(kind__in=by_name).order_by("name")
    return [saved for saved in candidates if _fits(saved, by_name[saved.kind], path, options)]


def _fits(saved: SavedLayout, kind: InputKind, path: Path, options: ReadOptions) -> bool:
    if not can_be_recognised(saved):
        return False
    by_layout = replace(options, layout=NamedLayout.of(saved))
    if not saved.headless:
        found = preview(path, kind.columns, by_layout, rows=0)
        return sorted(fold(each.text) for each in found.headings) == sorted(map(fold, saved.known_by))
    plain = preview(path, kind.columns, replace(options, layout=None), rows=0)
    if plain.headings and not plain.missing:
        return False
    # With no headings, it is known by dates and numbers that fall where its widths put them. A word that it
    # lacks, or a bad row, is for the load to report.
    found = preview(path, kind.columns, by_layout)
    worded = {"", *(column.name for column in found.columns if column.kind is Kind.CHOICE)}
    telling = [at for at, heading in enumerate(found.headings) if heading.column not in worded]
    clean = sum(not any(row.cells[at].fault for at in telling) for row in found.rows)
    return not found.missing and 2 * clean > len(found.rows)
