"""Telling a bank's message from a table, and handing it to its reader."""

import re
from contextlib import suppress
from pathlib import Path

from django.utils.translation import gettext as _

from documents.problems import Problems
from documents.reading.encoding import find_encoding
from documents.reading.faults import BadFile
from documents.reading.limits import MEGABYTE
from treasury.statements.statement import Statement

SNIFFED_BYTES = 1 << 16
LARGEST_FILE = 50 * MEGABYTE

# The other ISO 20022 messages are taken too, so that the reader can say what they are not.
_ISO_20022 = re.compile(r"urn:iso:std:iso:20022|BkToCstmrStmt")
_SWIFT_FIELD = re.compile(r"(?:^|[\r\n]|\{4:)[ \t\x01]*:(20|25|28C?|6[02][FM]|61):")


def is_statement_message(path: Path) -> bool:
    """Whether the file is for `read_messages`, and not a table."""
    start = _start(path)
    if start.startswith("<"):
        return bool(_ISO_20022.search(start))
    return len(set(_SWIFT_FIELD.findall(start))) > 1


def holds_statement(path: Path) -> bool:
    """Whether a message is a bank's, and not some other ISO 20022 message."""
    with suppress(OSError):
        start = _start(path)
        return not start.startswith("<") or "BkToCstmr" in start
    return False


def read_messages(path: Path, problems: Problems) -> list[Statement]:
    """The statements in a camt.053 or MT940 file. They are not whole if any problem was added."""
    # Imported here, so that a command which reads no statement does not load lxml and mt940.
    from treasury.statements.camt import read_camt
    from treasury.statements.swift import read_mt940

    try:
        if path.stat().st_size > LARGEST_FILE:
            cause = _("the file is larger than %(limit)d MB; split it")
            problems.add(0, "", "", cause % {"limit": LARGEST_FILE // MEGABYTE})
            return []
        if _start(path).startswith("<"):
            return read_camt(path.read_bytes(), problems)
        return read_mt940(_decoded(path), problems)
    except OSError as error:
        problems.add(0, "", "", _("the file cannot be read: %(reason)s") % {"reason": error.strerror})
        return []


def _start(path: Path) -> str:
    """Enough to know the form by its ASCII marks, in UTF-8, UTF-16, UTF-32 or any code page."""
    with path.open("rb") as file:
        return file.read(SNIFFED_BYTES).replace(b"\0", b"").decode("ascii", "ignore").lstrip()


def _decoded(path: Path) -> str:
    try:
        encoding = find_encoding(path, None)
    except BadFile:
        # Amounts and references are ASCII in every code page. A letter in doubt shows as such, unguessed.
        encoding = "ascii"
    return path.read_bytes().decode(encoding, "replace")
