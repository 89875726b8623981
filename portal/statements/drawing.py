"""Drawing a statement. The portal, the console, the API and the command all come through here."""

import re
import tempfile
from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import BinaryIO

from django.http import FileResponse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from documents import formats
from documents.problems import Refused
from documents.writing import CONTENT_TYPES, Document, Field, Section, Style, write_document
from market.books import books_as_they_stand
from market.brought_forward import opening_day
from market.exchange import CURRENCY, EXCHANGE
from market.identity import identity_on
from market.labels import Labels
from market.models import Broker
from market.progress import Stage, reach
from portal.statements.fund import fund_statement
from portal.statements.journal import journal_statement
from portal.statements.money import ADDED
from portal.statements.names import names_on
from portal.statements.penalties import penalties_statement
from portal.statements.period import Period, is_final
from portal.statements.settlement import settlement_statement
from portal.statements.subject import Subject
from rulebook.calendar import ONE_DAY

SETTLEMENT, PENALTIES, FUND, JOURNAL = "settlement", "penalties", "fund", "journal"
KINDS: Labels = {SETTLEMENT: _("Settlement statement"), PENALTIES: _("Penalties statement")}
if EXCHANGE.has_fund:
    KINDS[FUND] = _("Guarantee Fund statement")
KINDS[JOURNAL] = _("Broker's journal")
OFFERED_KINDS = KINDS if EXCHANGE.has_charges else {kind: KINDS[kind] for kind in (SETTLEMENT, JOURNAL)}
FORMATS = tuple(CONTENT_TYPES)
# A PDF is laid out in memory, while its reader waits.
LONGEST_PDF = 10_000

_STATEMENTS = {
    SETTLEMENT: settlement_statement,
    PENALTIES: penalties_statement,
    FUND: fund_statement,
    JOURNAL: journal_statement,
}
_HEADING_FIELDS = (
    Field("broker", _("Broker")),
    Field("broker_name", _("Name")),
    Field("from", _("From"), Style.DATE),
    Field("to", _("To"), Style.DATE),
    Field("currency", _("Currency")),
    Field("status", _("Status")),
)


class TooLongForPdf(Refused):
    """Its totals alone would fit."""


def draw_statement(
    kind: str, broker: Broker, period: Period, *, coded: bool = False, totals: bool = False
) -> Document:
    """Rows are fetched as they are read, so call this and read them inside one `books_as_they_stand()`.

    `coded` is for programs: codes in place of words, and the heading as a last section, `statement`.
    `totals` leaves out whatever has a row for each trade, charge or entry.
    """
    period = _after_the_opening(period)
    document = _STATEMENTS[kind](Subject(broker, period, coded, totals))
    name, final = names_on(Broker, period.last)[broker.pk], is_final(period)
    if coded:
        heading = (broker.code, name, *period.days, CURRENCY.code, "final" if final else "provisional")
        last = Section("statement", document.title, _HEADING_FIELDS, [heading])
        return replace(document, sections=[*document.sections, last])
    provisional = gettext("Provisional: this period is not closed yet, so its figures may change.")
    facts = [
        (_("Exchange"), identity_on(period.last).name),
        (_("Broker"), broker.code),
        (_("Name"), name),
        (_("From"), period.first),
        (_("To"), period.last),
        (_("Status"), _("Final") if final else provisional),
        (_("Currency"), CURRENCY.code),
    ]
    # The title too, since it is on every page of a PDF.
    title = gettext("%(title)s: totals only") % {"title": document.title} if totals else document.title
    title = title if final else gettext("%(title)s (provisional)") % {"title": title}
    return Document(title, [*facts, *document.facts], document.sections)


def _after_the_opening(period: Period) -> Period:
    """Of the old system's days these books hold the fails, but not the settlements that they come out of."""
    if not (opening := opening_day()) or period.first > opening:
        return period
    if period.last <= opening:
        text = gettext("Statements up to %(day)s are the old system's. Choose a later period.")
        raise Refused(text % {"day": formats.day(opening)})
    return Period(opening + ONE_DAY, period.last)


def write_statement(
    kind: str, broker: Broker, period: Period, format: str, output: BinaryIO, *, totals: bool = False
) -> None:
    """In the active language, except for CSV, which is the same in all."""
    with books_as_they_stand():
        document = draw_statement(kind, broker, period, coded=format == "csv", totals=totals)
        if format == "csv":
            document = _with_added_columns_last(document)
        try:
            write_document(_within_a_pdf(document) if format == "pdf" else document, format, output)
        finally:
            # Rows left half read would keep their cursor open past the transaction.
            for section in document.sections:
                if isinstance(section.rows, Generator):
                    section.rows.close()


def _with_added_columns_last(document: Document) -> Document:
    """A CSV's columns come in the order of its sections, and those that programs know must not move."""
    *sections, heading = document.sections
    place = next((place for place, each in enumerate(sections) if each.key in ADDED), len(sections))
    sections.insert(place, replace(heading, rows=()))
    return replace(document, sections=[*sections, heading])


def statement_response(
    kind: str, broker: Broker, period: Period, format: str, *, totals: bool = False
) -> FileResponse:
    """Through a temporary file: an error sends no half statement, and a slow reader holds no cursor."""
    reach(Stage.FILE)
    file = tempfile.TemporaryFile()  # noqa: SIM115 (the response closes it)
    try:
        write_statement(kind, broker, period, format, file, totals=totals)
        file.seek(0)
    except BaseException:
        file.close()
        raise
    name = file_name(kind, broker, period, format, totals=totals)
    return FileResponse(file, as_attachment=True, filename=name, content_type=CONTENT_TYPES[format])


def file_name(kind: str, broker: Broker, period: Period, format: str, *, totals: bool = False) -> str:
    days = period.first if period.first == period.last else f"{period.first}_{period.last}"
    code = re.sub(r"[^\w-]", "_", broker.code)
    return f"{kind}_{code}_{days}{'_totals' if totals else ''}.{format}"


def _within_a_pdf(document: Document) -> Document:
    lines = count(1)

    def counted(rows: Iterable[Sequence[object]]) -> Iterator[Sequence[object]]:
        for row in rows:
            if next(lines) > LONGEST_PDF:
                raise TooLongForPdf(
                    gettext(
                        "This statement has more than %(count)s lines, too many for a PDF. "
                        "Take it as XLSX, choose a shorter period, or ask for its totals only."
                    )
                    % {"count": formats.number(LONGEST_PDF)}
                )
            yield row

    return replace(document, sections=[replace(each, rows=counted(each.rows)) for each in document.sections])
