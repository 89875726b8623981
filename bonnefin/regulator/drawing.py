"""A report as a PDF or a workbook. The same stored figures give the same bytes."""

import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO

from django.utils import translation
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from bonnefin.models import RegulatorReport
from bonnefin.regulator import contents
from bonnefin.regulator.figures import Difference, PeriodFigures, differences, stored_figures
from bonnefin.regulator.periods import from_to, revisions_of, title_of
from clearing.letters.parties import body_lines, letterhead, regulator_in_full, signature
from documents import formats
from documents.writing import (
    Block,
    Chapter,
    Document,
    Facts,
    Field,
    Highlights,
    Letter,
    Note,
    Paragraph,
    Section,
    write_document,
    write_letter,
)
from documents.writing.document import Text
from market.exchange import CURRENCY
from market.identity import Identity, current_identity, identity_of
from reporting.tables import Table
from rulebook.terms import Recipient

FORMATS = ("pdf", "xlsx")


def file_name(report: RegulatorReport, language: str, format: str) -> str:
    return f"settlement-{report}-{language}.{format}"


def draw(report: RegulatorReport, language: str, format: str) -> bytes:
    """From its stored figures. Once mailed in that language, it keeps the letterhead that it had then."""
    sent = report.submissions.filter(language=language).first()
    identity = identity_of(sent.identity_id) if sent else current_identity()
    with translation.override(language):
        Paper(stored_figures(report), identity, report).write(format, output := io.BytesIO())
    return output.getvalue()


@dataclass(frozen=True)
class Paper:
    """In the active language. With no `report` the figures were just worked out, and it says so, unsigned."""

    figures: PeriodFigures
    identity: Identity
    report: RegulatorReport | None = None

    def write(self, format: str, output: BinaryIO) -> None:
        if format == "pdf":
            write_letter(self._letter(), output)
        else:
            write_document(self._workbook(), format, output)

    def _letter(self) -> Letter:
        return Letter(
            letterhead=letterhead(self.identity),
            address=self.identity.address,
            logo=self.identity.logo(),
            reference=str(self.report or ""),
            dated=formats.local(self.report.stored_at).date() if self.report else None,
            recipient=body_lines(Recipient.REGULATOR, self.identity),
            title=title_of(self.figures.period),
            body=list(self._body()),
            signed=signature(self.identity) if self.report else (),
        )

    def _body(self) -> Iterator[Block]:
        yield from (Paragraph(warning, strong=True) for warning in self._warnings())
        yield Facts(self._facts())
        yield Highlights(contents.highlights(self.figures))
        yield Paragraph("\n".join(contents.findings(self.figures)))
        yield Note(self.figures.tables["summary"].note)
        if changes := [each for each in self._changes() if each.layout.key == "summary"]:
            yield _changes_section(changes)
        charts = contents.charts(self.figures)
        for number, (title, tables) in enumerate(contents.chapters(self.figures).items(), 1):
            yield Chapter(f"{number}. {title}")
            for table in tables:
                if table.key in charts:
                    yield charts[table.key]
                yield _in_print(table)
                if table.note:
                    yield Note(table.note)

    def _workbook(self) -> Document:
        tables = self.figures.tables.values()
        sections = [_section(table) for table in tables]
        if changes := self._changes():
            sections.append(_changes_section(changes))
        notes = [(str(table.title), table.note) for table in tables if table.note]
        fields = [Field("table", _("Section")), Field("note", _("How it is counted"), width=200)]
        sections.append(Section("notes", _("Definitions"), fields, notes))
        facts: list[tuple[Text, object]] = [
            *((_("Status"), warning) for warning in self._warnings()),
            (_("Sender"), self.identity.name),
            (_("Recipient"), regulator_in_full(self.identity)),
            *([(_("Reference"), str(self.report))] if self.report else []),
            *self._facts(),
            *contents.highlights(self.figures),
        ]
        return Document(
            title_of(self.figures.period), facts, sections, list(contents.charts(self.figures).values())
        )

    def _facts(self) -> list[tuple[Text, object]]:
        facts: list[tuple[Text, object]] = [
            (_("Closes covered"), from_to(self.figures.first_close, self.figures.last_close)),
            (_("Currency"), CURRENCY.code),
        ]
        if self.report:
            facts.append((capfirst(_("stored at")), self.report.stored_at.replace(microsecond=0)))
        return facts

    def _warnings(self) -> Iterator[str]:
        if not self.report:
            yield _("Not a stored report: these figures were worked out on request, and may still change.")
        elif earlier := self._earlier():
            yield _("Revision %(number)d, which replaces %(earlier)s. Reason: %(reason)s") % {
                "number": self.report.revision,
                "earlier": formats.ltr(earlier),
                "reason": formats.isolate(self.report.reason or _("The period gained a trading day.")),
            }

    def _earlier(self) -> RegulatorReport | None:
        return (
            self.report and revisions_of(self.report.period).filter(revision__lt=self.report.revision).last()
        )

    def _changes(self) -> list[Difference]:
        earlier = self._earlier()
        return list(differences(earlier, self.figures)) if earlier else []


def _in_print(table: Table) -> Section:
    """To fit the page, a ranking goes without its ranks, and without the mark that the next table gives."""
    if table.columns[0].key == "rank":
        columns = tuple(column for column in table.columns if column.key not in ("rank", "systematic"))
        table = replace(table, layout=replace(table.layout, columns=columns))
    return _section(table)


def _section(table: Table) -> Section:
    return replace(table.as_section(), ends_in_total=table.total is not None)


def _changes_section(changes: Iterable[Difference]) -> Section:
    titles = {
        "table": _("Section"),
        "row": _("Row"),
        "figure": _("Indicator"),
        "before": _("Before"),
        "after": _("After"),
    }
    rows = [(str(c.layout.title), c.row, str(c.column.title), c.before, c.after) for c in changes]
    return Section(
        "changes", _("What this revision changes"), [Field(*each) for each in titles.items()], rows
    )
