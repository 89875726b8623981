"""Finds the messages in a FIX log and checks their length and checksum.

simplefix checks neither and knows nothing of other separators or of a logger's text between messages, so the
framing is done here. The tests use it as an independent encoder.
"""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from django.utils.translation import gettext as _

from documents.problems import Problems

SOH = b"\x01"
CHUNK_BYTES = 1 << 20
LONGEST_BODY_BYTES = 1 << 16
SNIFFED_BYTES = 1 << 16
# Enough to hold a header or a trailer that a chunk boundary has cut.
MARGIN_BYTES = 64

# What terminals, loggers and editors show in place of SOH.
MARKS = ("\x01", "|", "^A", "<SOH>", "[SOH]", "{SOH}", "SOH", "␁", "☺", "¦", "#001", "%01", "&#1;", "&#x1;")
ESCAPES = (r"\x01", r"\001", r"\u0001", r"\1", "<0x01>", "<01>", "&#01;", "&#x01;")
_MARK = b"|".join(re.escape(mark.encode()) for mark in MARKS + ESCAPES)
_SEPARATOR = rb" ?(?:%b|[;,^~]) ?|[ \t]" % _MARK

HEADER = re.compile(rb"8=(FIXT?\.\d\.\d(?:SP\d)?)(%b)9=(\d{1,10})\2" % _SEPARATOR)
TRAILER = re.compile(rb"[\x01|]10=(\d{3})(?!\d)")
TABLE_HEADING = re.compile(rb'[,;\t]"?isin"?[,;\t]', re.IGNORECASE)
# What is left of a message whose header was lost. Skipping it as a logger's text would drop a trade.
DEBRIS = re.compile(rb"8=FIX|(?:%b) ?(?:35=\w|10=\d{3})|[;,^~ \t]10=\d{3}(?!\d)" % _MARK)
# A Logon or a UserRequest with credentials, which a logger may have masked after the checksum was made.
CREDENTIALS = re.compile(rb"35=(?:A|BE)\x01(?=.*\x01(?:91|96|553|554|925|1402|1404)=)")
NOT_IN_A_LOGON = re.compile(rb"\n|\x01(?:17|31|32|35|48|54|55|150|571)=")
# A length tag and the tag of the raw data that follows it, which may hold the separator itself.
RAW_DATA = {90: 91, 93: 89, 95: 96, 212: 213, 445: 446, 618: 619, 621: 622, 1184: 1185} | {
    length: length + 1 for length in range(348, 366, 2)
}
PLAIN_TAGS = {str(tag): tag for tag in range(1, 3_000) if tag not in RAW_DATA}
PLAIN_BYTES = bytes(range(0x20, 0x7F)).translate(None, b"=|")


@dataclass(unsafe_hash=True, slots=True)  # Frozen, it would be slow to make.
class Message:
    line: int
    version: str
    separator: bytes
    body: bytes

    @property
    def type(self) -> str:
        return self.body[3 : self.body.index(self.separator)].decode("latin-1")

    def fields(self) -> list[tuple[int, str]]:
        """Tags and values in order, without raw data."""
        body, separator = self.body, self.separator
        # Most hold nothing but tags and plain values, in turn.
        if body.translate(None, PLAIN_BYTES) == (b"=" + separator) * body.count(separator):
            pieces = body[:-1].replace(separator, b"=").decode().split("=")
            if tags := _plain_tags(tuple(pieces[::2])):
                return list(zip(tags, map(str.strip, pieces[1::2]), strict=True))
        return self._unusual_fields()

    def _unusual_fields(self) -> list[tuple[int, str]]:
        fields = []
        pieces = iter(self.body[:-1].split(self.separator))
        raw_tag, raw_length = None, 0
        for piece in pieces:
            digits, equals, value = piece.partition(b"=")
            if not (equals and digits.isdigit() and len(digits) < 10):
                continue  # The rest of a free text that held a `|`; the checksum has vouched for it.
            tag = int(digits)
            if tag == raw_tag:
                missing = raw_length - len(value)
                while missing > 0 and (more := next(pieces, None)) is not None:
                    missing -= len(more) + 1
            elif tag in RAW_DATA and value.isdigit() and len(value) < 10:
                raw_tag, raw_length = RAW_DATA[tag], int(value)
            else:
                fields.append((tag, value.decode("utf-8", "replace").strip()))
        return fields


@lru_cache(maxsize=1000)  # An engine writes its messages in a few shapes.
def _plain_tags(texts: tuple[str, ...]) -> tuple[int, ...]:
    """Empty if one of them is not a plain tag."""
    return tuple(map(PLAIN_TAGS.__getitem__, texts)) if all(map(PLAIN_TAGS.__contains__, texts)) else ()


def is_fix(path: Path) -> bool:
    start = next(_chunks(path, SNIFFED_BYTES), b"")
    header = HEADER.search(start)
    # A table may quote the engine's messages in a column of its own.
    return header is not None and not TABLE_HEADING.search(start, 0, header.start())


def read_messages(path: Path, problems: Problems) -> Iterator[Message]:
    """Every sound message of a log of any size. Each damaged one is a problem."""
    log = _Log(_chunks(path, CHUNK_BYTES))
    damaged_line = 0
    while log.fill():
        header = HEADER.search(log.buffer, log.position, log.position + LONGEST_BODY_BYTES)
        stop = header.start() if header else min(len(log.buffer), log.position + LONGEST_BODY_BYTES // 2)
        reach = stop if header else stop + MARGIN_BYTES
        while (debris := DEBRIS.search(log.buffer, log.position, reach)) and debris.start() < stop:
            log.advance(debris.end())
            if log.line != damaged_line:
                damaged_line = log.line
                problems.add(log.line, "", "", _("this FIX message has lost its beginning (tags 8 and 9)"))
        log.advance(max(stop, log.position))
        if header is None or not log.holds_a_whole_message():
            continue
        if isinstance(found := _message_at(log, header), str):
            damaged_line = log.line
            problems.add(log.line, "", "", found)
            log.advance(header.end())
        else:
            yield found[0]
            log.advance(found[1])


def _message_at(log: "_Log", header: re.Match[bytes]) -> tuple[Message, int] | str:
    """The message with this header and where it ends, or its fault."""
    buffer, version, separator = log.buffer, header[1].decode(), header[2]
    end = header.end() + int(header[3])
    fault = _fault(buffer, header, end) if separator in (SOH, b"|") else None
    if fault == "":
        return Message(log.line, version, separator, buffer[header.end() : end]), end + len(b"10=000")

    limit = header.end() + LONGEST_BODY_BYTES
    mark = re.escape(separator)
    trailer = re.compile(mark + rb"10=\d{3}(?!\d)").search(buffer, header.end() - len(separator), limit)
    if trailer is None or HEADER.search(buffer, header.end(), trailer.end()):
        return fault or _("this FIX message is cut short: it has no checksum (tag 10)")
    shown = buffer[header.start() : trailer.end()]
    # A free text may hold what stands for the separator, and raw data may hold the separator itself.
    for sent in (re.sub(mark + rb"(?=\d+=)", SOH, shown), shown.replace(separator, SOH)):
        if restored := HEADER.match(sent):
            body = sent[restored.end() : -len(b"10=000")]
            damage = _fault(sent, restored, restored.end() + int(restored[3]))
            if not damage or (CREDENTIALS.match(body) and not NOT_IN_A_LOGON.search(body)):
                return Message(log.line, version, SOH, body), trailer.end()
            fault = fault or damage
    return fault or _("this FIX message has lost its beginning (tags 8 and 9)")


def _fault(buffer: bytes, header: re.Match[bytes], end: int) -> str:
    stated = int(header[3])
    trailer = TRAILER.match(buffer, end - 1) if stated <= LONGEST_BODY_BYTES else None
    if trailer is None or buffer[end - 1 : end] != header[2]:
        return _length_fault(buffer, header)
    whole = buffer[header.start() : end]
    total = sum(whole)
    # A log shown with `|` keeps the checksum of the SOH original, unless the engine itself used `|`.
    expected = total if header[2] == SOH else total - whole.count(b"|") * (ord("|") - 1)
    if int(trailer[1]) not in (expected % 256, total % 256):
        return _("the checksum (tag 10) is %(stated)s, but the message adds up to %(found)s") % {
            "stated": trailer[1].decode(),
            "found": f"{expected % 256:03d}",
        }
    if not buffer.startswith(b"35=", header.end(), end):
        return _("the message type (tag 35) must follow the length (tag 9)")
    return ""


def _length_fault(buffer: bytes, header: re.Match[bytes]) -> str:
    stated = int(header[3])
    if stated > LONGEST_BODY_BYTES:
        return _("a FIX message may be at most %(limit)d bytes long") % {"limit": LONGEST_BODY_BYTES}
    limit = header.end() + LONGEST_BODY_BYTES
    following = HEADER.search(buffer, header.end(), limit)
    trailer = TRAILER.search(buffer, header.end() - 1, following.start() if following else limit)
    if trailer is None:
        return _("this FIX message is cut short: it has no checksum (tag 10)")
    return _("the length (tag 9) is %(stated)d, but the message has %(found)d bytes") % {
        "stated": stated,
        "found": trailer.start() + 1 - header.end(),
    }


class _Log:
    """A window that slides over the file and knows which line it has reached."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self.chunks = chunks
        self.buffer = b""
        self.position = 0
        self.line = 1
        self.exhausted = False

    def holds_a_whole_message(self) -> bool:
        return self.exhausted or len(self.buffer) - self.position >= LONGEST_BODY_BYTES + 2 * MARGIN_BYTES

    def fill(self) -> bool:
        while not self.holds_a_whole_message():
            chunk = next(self.chunks, None)
            self.exhausted = chunk is None
            self.buffer, self.position = self.buffer[self.position :] + (chunk or b""), 0
        return self.position < len(self.buffer)

    def advance(self, position: int) -> None:
        self.line += self.buffer.count(b"\n", self.position, position)
        self.position = position


def _chunks(path: Path, size: int) -> Iterator[bytes]:
    with open(path, "rb") as file:
        # Windows PowerShell writes UTF-16 when a log is redirected to a file.
        wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
        file.seek(0)
        decoder = codecs.getincrementaldecoder("utf-16")("replace")
        while chunk := file.read(size):
            yield decoder.decode(chunk).encode() if wide else chunk
