"""Which of the troubles reported of a trade still stand, after all that has been said of it."""

from collections.abc import Iterable
from datetime import UTC, datetime

from clearing.iso20022.meanings import (
    ENDS,
    FAILS,
    NOT_SETTLING,
    ONE_SIDED,
    PROGRESS,
    REVERSALS,
    TROUBLES,
    Meaning,
)
from clearing.models import StatusRecord


def in_order(records: Iterable[StatusRecord]) -> list[StatusRecord]:
    """By the time sent. One with no time follows all that were received before it."""
    latest = datetime.min.replace(tzinfo=UTC)
    timed = []
    for record in records:
        latest = max(latest, record.sent_at or latest)
        timed.append((record.sent_at or latest, record))
    return [record for _time, record in sorted(timed, key=lambda pair: pair[0])]


def sent_before(first: StatusRecord, second: StatusRecord) -> bool:
    """False unless both give their time."""
    return bool(first.sent_at and second.sent_at and first.sent_at < second.sent_at)


def standing_troubles(
    records: Iterable[StatusRecord], *, failed: bool = False, ended: bool = False
) -> list[StatusRecord]:
    """The gravest last. `records` are in the order received.

    `failed` says that someone is already blamed, and `ended` that nothing is missing any more.
    """
    standing: list[StatusRecord] = []
    # Staff named the defaulter knowing of these, and the depository will repeat them every day.
    answered: set[Meaning] = set()
    settled = None
    for record in in_order(records):
        meaning = Meaning(record.meaning)
        if meaning in REVERSALS:
            settled = None
            standing.append(record)
        elif meaning in TROUBLES:
            # Only a reversal undoes a settlement, so any other trouble is stale or is a duplicate's.
            stale = settled and not (meaning == Meaning.CANCELLED and sent_before(settled, record))
            if not stale and meaning not in answered:
                standing.append(record)
        else:
            if record.by_staff and meaning in FAILS:
                answered |= {Meaning(trouble.meaning) for trouble in standing}
            elif meaning in PROGRESS:
                answered -= ENDS[meaning]
            elif meaning == Meaning.SETTLED_WHOLE:
                settled = record
            standing = [trouble for trouble in standing if not _ends(record, trouble)]
    # Once a fail has ended, the exchange itself asks for the instruction to be cancelled.
    moot = set(TROUBLES) - REVERSALS if ended else NOT_SETTLING if failed else set()
    standing = [trouble for trouble in standing if trouble.meaning not in moot]
    return sorted(standing, key=lambda trouble: trouble.meaning == Meaning.REVERSED_COUNTED)


def _ends(news: StatusRecord, trouble: StatusRecord) -> bool:
    meaning = Meaning(news.meaning)
    if meaning in ONE_SIDED and {news.to_seller, trouble.to_seller} == {True, False}:
        return False
    # The books count a settlement until staff correct them, unless it was made again on that very day.
    puts_it_right = news.date == trouble.date and (news.by_staff or meaning not in FAILS)
    if trouble.meaning == Meaning.REVERSED_COUNTED and not puts_it_right:
        return False
    return trouble.meaning in ENDS[meaning]
