"""Where a reader stands in the feed, and the sealed text that it keeps."""

import hashlib
import secrets
import struct
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta

from django.core import signing
from django.db import connection
from django.utils.crypto import salted_hmac

from market.models import AuditEntry, Broker, ClosedDay
from portal.feed.watches import KINDS_FOLLOWED, TABLES

NONCE_BYTES = 16
Place = tuple[int, int]


class UnknownCursor(Exception):
    """It is damaged, or another broker's, or was made under another secret key."""


class BooksRestored(Exception):
    """The books no longer hold all that this cursor has read: an older backup has replaced them."""


@dataclass(frozen=True)
class Moment:
    """How far the books had got. Every id up to these is committed, or never will be."""

    last_ids: tuple[int, ...] = (0,) * len(TABLES)
    last_mark: int = 0
    closed_ordinal: int = date.min.toordinal()
    # These tell one history from another that has reached the same ids.
    closed_at: int = 0
    last_audit: int = 0
    audited_at: int = 0

    @property
    def closed(self) -> date:
        return date.fromordinal(self.closed_ordinal)

    def last_id(self, kind: str) -> int:
        return self.last_ids[list(TABLES).index(kind)]

    def numbers(self) -> tuple[int, ...]:
        marks = self.last_mark, self.closed_ordinal, self.closed_at, self.last_audit, self.audited_at
        return *self.last_ids, *marks

    @classmethod
    def of(cls, numbers: tuple[int, ...], kinds: int = len(TABLES)) -> "Moment":
        """Of any kind after the first `kinds`, nothing has been read."""
        return cls(numbers[:kinds] + (0,) * (len(TABLES) - kinds), *numbers[kinds:])


BEGINNING = Moment()


def moment_after(earlier: Moment) -> Moment:
    """The present. Raises `BooksRestored` unless `earlier` is in its past."""
    highest = (f"(SELECT COALESCE(MAX(id), 0) FROM {table})" for table in (*TABLES.values(), "feed_mark"))
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {', '.join(highest)}")
        *last_ids, last_mark = cursor.fetchone()
    closes = ClosedDay.objects.order_by("date").values_list("date", "closed_at")
    audits = AuditEntry.objects.order_by("id").values_list("id", "at")
    closed, closed_at = closes.last() or (date.min, None)
    last_audit, audited_at = audits.last() or (0, None)
    then = closes.filter(date=earlier.closed).first(), audits.filter(id=earlier.last_audit).first()
    stamps = [_microseconds(row[1] if row else None) for row in then]
    if last_mark < earlier.last_mark or stamps != [earlier.closed_at, earlier.audited_at]:
        raise BooksRestored
    return Moment(
        tuple(map(max, last_ids, earlier.last_ids)),  # The last row may have been withdrawn.
        last_mark,
        closed.toordinal(),
        _microseconds(closed_at),
        last_audit,
        _microseconds(audited_at),
    )


def _microseconds(time: datetime | None) -> int:
    return (time - datetime.fromtimestamp(0, UTC)) // timedelta(microseconds=1) if time else 0


@dataclass(frozen=True)
class Cursor:
    """Reading what changed between two moments, it has got to `place` in that round's pass number `stage`."""

    since: Moment = BEGINNING
    until: Moment = BEGINNING
    stage: int = 0
    place: Place = (0, 0)

    def at(self, stage: int, place: Place) -> "Cursor":
        return replace(self, stage=stage, place=place)


def seal(cursor: Cursor, broker: Broker) -> str:
    """Its numbers count the whole market's business, so it is masked, of one length, and always new."""
    numbers = (*cursor.since.numbers(), *cursor.until.numbers(), cursor.stage, *cursor.place)
    nonce = secrets.token_bytes(NONCE_BYTES)
    masked = _masked(struct.pack(f">{len(numbers)}q", *numbers), nonce)
    return _signer(broker).sign(signing.b64_encode(nonce + masked).decode())


def unseal(text: str, broker: Broker) -> Cursor:
    for kinds in KINDS_FOLLOWED:
        with suppress(signing.BadSignature):
            return _unpacked(signing.b64_decode(_signer(broker, kinds).unsign(text).encode()), kinds)
    raise UnknownCursor


def _unpacked(sealed: bytes, kinds: int) -> Cursor:
    packed = _masked(sealed[NONCE_BYTES:], sealed[:NONCE_BYTES])
    *moments, stage, first, second = struct.unpack(f">{len(packed) // 8}q", packed)
    since, until = tuple(moments[: len(moments) // 2]), tuple(moments[len(moments) // 2 :])
    # Each kind has a pass of its own, ahead of the others.
    stage += len(TABLES) - kinds if stage >= kinds else 0
    return Cursor(Moment.of(since, kinds), Moment.of(until, kinds), stage, (first, second))


def key_of(broker: Broker, kind: str, row_id: int) -> str:
    """Names a row to its broker. The gaps between ids would count the others' rows."""
    return salted_hmac("feed key", f"{broker.code} {kind} {row_id}", algorithm="sha256").hexdigest()[:32]


def _signer(broker: Broker, kinds: int = len(TABLES)) -> signing.Signer:
    return signing.Signer(salt=f"feed {broker.code} {' '.join(list(TABLES)[:kinds])}", sep=".")


def _masked(data: bytes, nonce: bytes) -> bytes:
    """Its own inverse."""
    seed = salted_hmac("feed mask", nonce, algorithm="sha256").digest()
    return bytes(a ^ b for a, b in zip(data, hashlib.shake_256(seed).digest(len(data)), strict=True))
