"""Delimited and fixed-width text, read a block at a time."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import accumulate, chain, islice, pairwise
from pathlib import Path
from typing import TextIO

from django.utils.translation import gettext as _

from documents.reading import limits
from documents.reading.cells import Batch, Grid, Row
from documents.reading.encoding import find_encoding
from documents.reading.faults import BadFile

DELIMITERS = ",;\t|"
BLOCK_CHARACTERS = 32_768
PAGE_BREAK = "\f"

_RULE = re.compile(r" *-+( +-+)+\s*")
# SQL*Plus, which prints the exchange's quotation files, ends with a count.
_ROW_COUNT = re.compile(r"\d+ (rows?|lignes?|ligne\(s\)) s[eé]lect\S+\s*")


def text_grids(path: Path, stated_encoding: str | None, widths: Sequence[int] = ()) -> list[Grid]:
    """Each way to split the file. The one that shows the expected headings is the right one."""
    encoding = find_encoding(path, stated_encoding)
    _check_text(path, encoding)
    with path.open(encoding=encoding, newline="") as file:
        top = list(islice(file, limits.LINES_ABOVE_HEADER + 2))
    if widths:
        if min(widths) < 1:
            raise BadFile(_("each width must be at least one character"), value=min(widths))
        spans = list(pairwise([0, *accumulate(widths)]))
        rows = [(n, _cut(line.lstrip(PAGE_BREAK), spans)) for n, line in enumerate(top, 1)]
        return [Grid(rows, partial(_given_widths, path, encoding, spans))]
    grids = [
        Grid(_top_rows(top, delimiter), partial(_delimited, path, encoding, delimiter), delimiter)
        for delimiter in DELIMITERS
    ]
    for number, (heading, rule) in enumerate(pairwise(top), 1):
        if _RULE.fullmatch(rule):
            spans = _spans(rule)
            rows = [(n, _cut(line, spans)) for n, line in enumerate(top[:number], 1)]
            return [Grid(rows, partial(_fixed_width, path, encoding, heading)), *grids]
    return grids


def _check_text(path: Path, encoding: str) -> None:
    """Refuse what is undecodable or past a limit before any time goes into its rows."""
    lines, unfinished = 0, 0
    try:
        with path.open(encoding=encoding) as file:
            while chunk := file.read(limits.ROW_CHARACTERS):
                first, newline, _rest = chunk.partition("\n")
                if unfinished + len(first) > limits.ROW_CHARACTERS:
                    raise _row_too_long(lines + 1)
                unfinished = len(chunk) - chunk.rfind("\n") - 1 if newline else unfinished + len(chunk)
                lines += chunk.count("\n")
                if lines > limits.ROWS:
                    raise BadFile(
                        _("the file has more than %(limit)d rows; split it") % {"limit": limits.ROWS}
                    )
    except UnicodeError:
        cause = _(
            "this is not valid %(encoding)s text; save the file again, or name its encoding with --encoding"
        )
        raise BadFile(
            cause % {"encoding": encoding.removesuffix("-sig")}, _undecodable(path, encoding)
        ) from None


def _undecodable(path: Path, encoding: str) -> int:
    line = 1
    with suppress(UnicodeError), path.open(encoding=encoding, errors="replace") as file:
        while chunk := file.read(BLOCK_CHARACTERS):
            good, bad, _rest = chunk.partition("\ufffd")
            line += good.count("\n")
            if bad:
                return line
    return 0


def _row_too_long(line: int) -> BadFile:
    return BadFile(_("the row is longer than %(limit)d characters") % {"limit": limits.ROW_CHARACTERS}, line)


def _cell_too_long(line: int) -> BadFile:
    cause = _("a cell is longer than %(limit)d characters, or a quotation mark is never closed")
    return BadFile(cause % {"limit": limits.CELL_CHARACTERS}, line)


def _cut_off() -> str:
    return _("the file ends in the middle of this row; it may have been cut off")


def _top_rows(lines: list[str], delimiter: str) -> list[tuple[int, Row]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    # A cell may be too long only because this is the wrong delimiter.
    with suppress(csv.Error):
        for row in reader:
            rows.append((line, row))
            line = reader.line_num + 1
    return rows


def _delimited(path: Path, encoding: str, delimiter: str, line: int) -> Iterator[Batch]:
    width = 0  # Of the latest row with anything in it.
    with path.open(encoding=encoding, newline="") as file:
        for _skipped in range(line - 1):
            file.readline()
        while block := file.readlines(BLOCK_CHARACTERS):
            batch, lines_read = _split(block, file, delimiter, line)
            line += lines_read
            *earlier, last = batch.rows
            width = next((len(row) for row in reversed(earlier) if row), width)
            if not block[-1].endswith(("\n", "\r")) and len(last) < width:
                batch.damage[batch.lines[-1]] = _cut_off()
            width = len(last) or width
            yield batch


def _split(block: list[str], file: TextIO, delimiter: str, first: int) -> tuple[Batch, int]:
    """The block's rows, and how many lines they took: a quoted cell may run on past the block."""
    if '"' not in "".join(block):
        reader = csv.reader(block, delimiter=delimiter, skipinitialspace=True)
        try:
            return Batch(range(first, first + len(block)), list(reader)), len(block)
        except csv.Error:
            raise _cell_too_long(first + reader.line_num - 1) from None

    def rest_of_row() -> Iterator[str]:
        size = 0
        while text := file.readline():
            size += len(text)
            if size > limits.ROW_CHARACTERS:
                raise _row_too_long(line)
            yield text
        raise BadFile(_("a quotation mark is never closed; the file may have been cut off"), line)

    lines: list[int] = []
    batch = Batch(lines, [])
    reader = csv.reader(chain(block, rest_of_row()), delimiter=delimiter, skipinitialspace=True)
    while reader.line_num < len(block):
        line = first + reader.line_num
        try:
            row = next(reader)
        except csv.Error:
            raise _cell_too_long(line) from None
        if first + reader.line_num > line + 1 and _swallows_rows(row, delimiter):
            batch.damage[line] = _("a quotation mark opened here takes in the rows that follow")
        lines.append(line)
        batch.rows.append(row)
    return batch, reader.line_num


def _swallows_rows(row: Row, delimiter: str) -> bool:
    """Two stray quotation marks make one cell of all the rows between them."""
    # The cell then holds the end of one row and the start of another: a whole row's delimiters.
    return any(cell.count(delimiter) >= max(len(row) - 1, 2) for cell in row if "\n" in cell or "\r" in cell)


def _spans(rule: str) -> list[tuple[int, int]]:
    """A column runs from its first dash to the next column's."""
    starts = [dashes.start() for dashes in re.finditer("-+", rule)]
    return list(pairwise([0, *starts[1:], limits.ROW_CHARACTERS]))


def _cut(text: str, spans: list[tuple[int, int]]) -> Row:
    return [text[start:end].strip() for start, end in spans]


def _fixed_width(path: Path, encoding: str, heading: str, first: int) -> Iterator[Batch]:
    spans: list[tuple[int, int]] = []
    headings = heading.split()
    with path.open(encoding=encoding) as file:
        line = 0
        while block := file.readlines(BLOCK_CHARACTERS):
            lines: list[int] = []
            batch = Batch(lines, [])
            for text in block:
                line += 1
                if _RULE.fullmatch(text):
                    spans = _spans(text)
                elif spans and line >= first and text.split() != headings and not _ROW_COUNT.fullmatch(text):
                    if any(text[start - 1 : start].strip() for start, _end in spans[1:]):
                        batch.damage[line] = _("the row does not line up with the dashes under the headings")
                    elif not text.endswith("\n") and len(text) < spans[-1][0] - 1:
                        batch.damage[line] = _cut_off()
                    lines.append(line)
                    batch.rows.append(_cut(text, spans))
            yield batch


def _given_widths(path: Path, encoding: str, spans: list[tuple[int, int]], line: int) -> Iterator[Batch]:
    last_start, end = spans[-1]
    previous = 0  # The length of the latest row with anything in it.
    with path.open(encoding=encoding) as file:
        for _skipped in range(line - 1):
            file.readline()
        while block := file.readlines(BLOCK_CHARACTERS):
            batch = Batch(range(line, line + len(block)), [])
            for number, printed in enumerate(block, line):
                text = printed.lstrip(PAGE_BREAK)
                length = len(text.rstrip())
                if length > end:
                    cause = _("the row has %(length)d characters, and the layout's widths add up to %(end)d")
                    batch.damage[number] = cause % {"length": length, "end": end}
                elif "\t" in text[:length]:
                    batch.damage[number] = _("the row holds a tab, so its columns cannot be counted off")
                elif not text.endswith("\n") and len(text) <= last_start < previous:
                    batch.damage[number] = _cut_off()
                previous = length or previous
                batch.rows.append(_cut(text, spans))
            line += len(block)
            yield batch
