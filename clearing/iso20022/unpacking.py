"""Finding the messages in a file: alone, one after another, or inside any envelope."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from django.utils.translation import gettext as _
from lxml import etree

from documents.problems import Problems

HEADER, STATUS_ADVICE, CONFIRMATION = "AppHdr", "SctiesSttlmTxStsAdvc", "SctiesSttlmTxConf"
REVERSAL, PENDING_REPORT = "SctiesSttlmTxRvslAdvc", "SctiesTxPdgRpt"
READ = {STATUS_ADVICE: "sese.024", CONFIRMATION: "sese.025", REVERSAL: "sese.026", PENDING_REPORT: "semt.018"}

SNIFFED_BYTES = CHUNK = 1 << 16
STANDARD = "urn:iso:std:iso:20022"
DEFINITION = re.compile(r":(?!head)([a-z]{4}\.\d{3})\.\d{3}\.\d\d")
DECLARATION = re.compile(r"<\?xml\s[^<>]*\?>", re.IGNORECASE)
DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^<>]*encoding\s*=\s*[\"']([\w.-]+)")
# The first two blocks of a SWIFT MT message, or the first field of a securities one that has lost them.
MT = re.compile(r"\{1:[AFL]\d\d[A-Z0-9]{12}|\{2:[IO]\d{3}|^:16R:GENL", re.MULTILINE)
MT_TYPE = re.compile(r"\{2:[IO](\d{3})")
# What is left between files that were joined, or at the end of one.
PADDING = " \t\r\n\0\x1a\ufeff"
# Put around the whole file, since XML allows one root. The parser names it if the file is cut short.
ROOT = "end-of-file"


def is_iso20022(path: Path) -> bool:
    """Whether the content looks like ISO 20022 messages, or like the older ones that are refused by name."""
    with open(path, "rb") as file:
        text = _decoded(file.read(SNIFFED_BYTES)).lstrip(PADDING)
    if text.startswith("<"):
        return any(mark in text for mark in (STANDARD, *READ)) or bool(MT.search(text))
    return bool(MT.search(text)) or f'="{STANDARD}' in text


def unpack(path: Path, problems: Problems) -> Iterator[etree._Element]:
    """Yields each header, each message that is read, and each other document. It empties them afterwards."""
    text = _decoded(path.read_bytes())
    if "<!DOCTYPE" in text:
        problems.add(0, "", "", _("an ISO 20022 message may not have a DOCTYPE"))
    elif MT.search(text):
        names = ", ".join(sorted({f"MT{number}" for number in MT_TYPE.findall(text)})) or "MT5xx"
        cause = _(
            "this file holds SWIFT %(names)s messages. ISO 15022 is not read: ask the depository for "
            "ISO 20022 messages, or for a table"
        )
        problems.add(0, "", "", cause % {"names": names})
    elif "<" not in text:
        problems.add(0, "", "", _not_well_formed(_("the file is empty")))
    else:
        try:
            yield from _messages(_events(text), problems)
        except etree.XMLSyntaxError as error:
            problems.add(error.lineno or 0, "", "", _not_well_formed(error.msg))


def name_of(element: etree._Element) -> str:
    """The tag without its namespace."""
    return element.tag.rpartition("}")[2]


def line_of(element: etree._Element) -> int:
    """The line of the file on which the element starts."""
    return element.sourceline or 0  # type: ignore[return-value]


def title_of(document: etree._Element) -> str:
    """Such as "semt.044 (SctiesTxPnltiesRpt)"."""
    message = document[0] if name_of(document) == "Document" and len(document) else document
    definition = DEFINITION.search(message.tag)
    return f"{definition[1]} ({name_of(message)})" if definition else name_of(message)


def _decoded(content: bytes) -> str:
    """Codes and figures are ASCII. A stray byte elsewhere costs a name an accent, or finds no trade."""
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if content.startswith(tuple(first.encode(encoding) for first in "\ufeff<{ \r\n")):
            return content.decode(encoding, "replace")
    if declared := DECLARED_ENCODING.match(content):
        try:
            # A file that an editor saved again may still declare UTF-16.
            if codecs.encode("<", name := declared[1].decode()) == b"<":
                return content.decode(name, "replace")
        except (LookupError, TypeError, ValueError):
            pass
    return content.decode("utf-8", "replace")


def _events(text: str) -> Iterator[tuple[str, etree._Element]]:
    # Declarations give way to their own line breaks, so that errors name the right line.
    text = DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text).strip("\0\x1a")
    text = f"<{ROOT}>{text.replace(chr(0x1A), '')}</{ROOT}>"
    parser = etree.XMLPullParser(
        events=("start", "end"),
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        remove_comments=True,
        remove_pis=True,
    )
    for start in range(0, len(text), CHUNK):
        parser.feed(text[start : start + CHUNK].encode(errors="replace"))
        yield from parser.read_events()  # type: ignore[misc]
    parser.close()


def _messages(events: Iterator[tuple[str, etree._Element]], problems: Problems) -> Iterator[etree._Element]:
    inside = None
    # The documents now open in which nothing has been found. An envelope may call itself Document too.
    others: list[etree._Element] = []
    for event, element in events:
        if inside is not None and element is not inside:
            continue
        name = name_of(element)
        if event == "start":
            if name == HEADER or name in READ:
                inside, others = element, []
            elif name == "Document" or (not others and DEFINITION.search(element.tag)):
                others.append(element)
        elif element is inside or (others and element is others[-1]):
            yield element
            del element[:]
            inside, others = None, []
        elif element.getparent() is None:
            _refuse_text(element, problems)


def _refuse_text(root: etree._Element, problems: Problems) -> None:
    """A message that was escaped, or has lost its tags, would otherwise go unread in silence."""
    loose = " ".join(filter(None, [root.text, *(child.tail for child in root)])).strip(PADDING)
    if any(character.isalnum() for character in loose):
        problems.add(0, "", loose, _not_well_formed(_("there is text outside the messages")))
    for element in root.iterdescendants():
        if any(f"{name}>" in (element.text or "") for name in READ):
            cause = _("this element holds a message as text: send it as XML")
            problems.add(line_of(element), name_of(element), "", cause)


def _not_well_formed(detail: str) -> str:
    return _("this is not well-formed XML (%(detail)s)") % {"detail": detail}
