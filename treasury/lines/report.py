"""`report bank_lines`."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from django.db.models import Exists, OuterRef, QuerySet

from treasury.models import BankLine, Match

MATCHED, UNMATCHED, SET_ASIDE = "matched", "unmatched", "set_aside"
COLUMNS = "date,account,amount,text,status,reference,line,holder,matched_to,unmatched"


def with_status(lines: QuerySet[BankLine]) -> QuerySet[BankLine]:
    """Adds `waits`, if any part of it does, and `is_used`, if any part is not set aside."""
    own = Match.objects.filter(line=OuterRef("pk"))
    used = own.current().exclude(kind=Match.Kind.SET_ASIDE)
    return lines.annotate(waits=Exists(own.waiting()), is_used=Exists(used))


def status(*, waits: bool, is_used: bool) -> str:
    """A line waits while any part does, and is set aside only if all of it is."""
    return UNMATCHED if waits else MATCHED if is_used else SET_ASIDE


def rows() -> Iterator[Sequence[object]]:
    """`reference` is the bank's own."""
    waiting = set(Match.objects.waiting().values_list("pk", flat=True))
    matches = Match.objects.current().select_related("line", "payment", "order", "partner__line")
    ordered = matches.order_by("line__date", "line__number", "id").iterator(2000)
    for line, group in groupby(ordered, key=lambda match: match.line):
        own = list(group)
        left = [match for match in own if match.pk in waiting]
        targets = [m.payment or m.order or (m.partner and m.partner.line) for m in own if m not in left]
        yield (
            line.date,
            line.iban,
            line.amount,
            line.text,
            status(waits=bool(left), is_used=any(match.kind != Match.Kind.SET_ASIDE for match in own)),
            line.bank_reference,
            line.reference,
            line.house,
            " ".join(str(target) for target in targets if target),
            sum(match.amount for match in left) if left else None,
        )
