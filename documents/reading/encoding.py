"""Which encoding a text file is in."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from django.utils.translation import gettext as _

from documents.reading.faults import BadFile

CHUNK_BYTES = 1 << 20

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows-1256 keeps the small French letters where Windows-1252 has them. Only these bytes differ.
_DIFFERING = bytes(
    n for n in range(128, 256) if bytes([n]).decode("cp1252", "replace") != bytes([n]).decode("cp1256")
)
_RUN = re.compile(b"([A-Za-z]?)([%s]+)(?=([A-Za-z]?))" % _DIFFERING)
_BINARY = re.compile(rb"[\x00-\x08\x0e-\x1f]")
_DINAR = "د.ت".encode("cp1256")
# Signs that stand alone in French and are no Arabic word.
_LONE_LATIN = {sign.encode("cp1252") for sign in "Àº"}
# An accented letter inside a word, or two Arabic letters, as UTF-8 writes them.
_UTF8 = re.compile(rb"[A-Za-z]\xc3[\x80-\xbf]|\xc3[\x80-\xbf][A-Za-z]|(?:[\xd8\xd9][\x80-\xbf]){2}")
# Where the DOS and Macintosh code pages keep é, è and ç.
_OTHER_CODE_PAGE = re.compile(rb"[A-Za-z][\x82\x87\x8a\x8d\x8e\x8f\x90]|[\x82\x8e][a-z]")
_ARABIC, _FRENCH, _SIGNS = "\u0621-\u0652", "àâçèéêëîïôùûüœŒ", "¢¤¥¦§¨©¬®¯±²³´µ¶·¸¹¼½¾×÷"
# What Cyrillic, Greek, Chinese, Japanese or Korean text turns into, and French or Arabic never has.
_GARBLED = {
    "cp1252": re.compile(
        rf"[ƒ†‡ˆ‰‹›˜\ufffd]|[À-ÿ]{{3}}|[À-ÿ][{_SIGNS}¡¿][À-ÿ]|[{_SIGNS}¡¿][À-ÿ][{_SIGNS}¡¿]|[ÐÞðþÝý]"
    ),
    "cp1256": re.compile(
        rf"[ƒ†‡ˆ‰‹›ٹڈڑںھہے]|[{_ARABIC}][{_FRENCH}{_SIGNS}]|[{_FRENCH}{_SIGNS}][{_ARABIC}]"
        rf"|[;,\t][ءؤئةى\u064b-\u0652]|[ةى](?!ال)[ء-غف-ي]{{2}}"
    ),
}


def find_encoding(path: Path, stated: str | None) -> str:
    with path.open("rb") as file:
        start = file.read(4096)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if stated:
        return _known(stated)
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 20 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(_BINARY.findall(start)) > 4 + len(start) / 20:
        raise BadFile(_("this is not a CSV, XLSX, XLS or ODS file"))
    return "utf-8" if _is_utf8(path) else _windows_code_page(path)


def _known(name: str) -> str:
    try:
        "a".encode(name)  # Unlike a look-up, this also refuses codecs such as base64.
    except (LookupError, ValueError):
        cause = _("unknown encoding; --encoding takes a name such as utf-8, windows-1252 or windows-1256")
        raise BadFile(cause, value=name) from None
    return name


def _chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while chunk := file.read(CHUNK_BYTES):
            yield chunk + file.readline(CHUNK_BYTES)


def _is_utf8(path: Path) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for chunk in _chunks(path):
            decoder.decode(chunk)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _windows_code_page(path: Path) -> str:
    """Arabic letters come in whole words; French capitals with accents stand among ASCII letters."""
    found = set()
    for chunk in _chunks(path):
        if chunk.isascii():
            continue
        if _UTF8.search(chunk):
            return "utf-8"  # With damage, whose line is reported when the file is decoded.
        if _OTHER_CODE_PAGE.search(chunk):
            found |= {"cp1252", "cp1256"}
        if _DINAR in chunk:
            found.add("cp1256")
        for before, run, after in set(_RUN.findall(chunk)):
            if len(run) > 2 or (len(run) == 2 and not (before or after)):
                found.add("cp1256")
            else:
                found.add("cp1252" if before or after or run in _LONE_LATIN else "either")
    pages = found - {"either"}
    if len(pages) == 1 or not found:
        page = pages.pop() if pages else "cp1252"
        texts = (chunk.decode(page, "replace") for chunk in _chunks(path) if not chunk.isascii())
        if not any(map(_GARBLED[page].search, texts)):
            return page
    raise BadFile(
        _(
            "the file does not show its encoding; save it as UTF-8, or name the encoding with "
            "--encoding windows-1252 (French) or --encoding windows-1256 (Arabic)"
        )
    )
