"""Matching every waiting line that the rules can. The rest keep a note of why they wait."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from market import bulk
from market.audit import Actor, audit
from market.books import books_locked
from rulebook import references
from treasury.lines import parts
from treasury.lines.late import late_lines
from treasury.lines.order_rules import OrderRules
from treasury.lines.payment_rules import PaymentRules
from treasury.lines.undoing_rules import undo_credits
from treasury.lines.wording import Quoted, quoted_by
from treasury.models import House, Match

Kind, Note = Match.Kind, Match.Note
Waiting = list[tuple[Match, Quoted]]


@dataclass
class Outcome:
    matched: int = 0
    waiting: int = 0
    to_reverse: int = 0
    late: int = 0
    notes: Counter[str] = field(default_factory=Counter)

    def remarks(self) -> list[str]:
        """For the person who loaded the file."""
        told = [
            (self.matched, _("Bank lines matched: %(count)d.")),
            (self.waiting, _("Bank lines waiting to be assigned: %(count)d.")),
            (
                self.notes[Note.OTHER_AMOUNT],
                _("Payments for more or less than the debt that they quote: %(count)d."),
            ),
            (self.notes[Note.REVERSED_CHARGE], _("Payments that quote a reversed charge: %(count)d.")),
            (self.to_reverse, _("Payments that the bank took back, to be reversed: %(count)d.")),
            (self.late, _("Payments that had reached the bank before a step was taken: %(count)d.")),
        ]
        return [text % {"count": count} for count, text in told if count]


def match_waiting(actor: Actor = None) -> Outcome:
    """Makes payments, and executes and returns orders. What staff have undone or split is left to them."""
    outcome = Outcome()
    with books_locked():
        parts.release_lapsed()
        for house in House.values:
            rows = _left_to_the_rules(house).select_related("line")
            if matches := list(rows.order_by("line__date", "line__number", "id")):
                _match(house, [(match, quoted_by(match.line)) for match in matches], actor, outcome)
        outcome.waiting = Match.objects.filter(kind=Kind.WAITING).count()
        if outcome.matched:
            outcome.late = len(late_lines())
            audit(actor, "match_lines", "bank_statements", after={"matched": outcome.matched})
    return outcome


def _left_to_the_rules(house: str) -> QuerySet[Match]:
    return Match.objects.filter(kind=Kind.WAITING, line__house=house).exclude(note=Note.BY_HAND)


def _match(house: str, waiting: Waiting, actor: Actor, outcome: Outcome) -> None:
    quoted = [found for _match, found in waiting]
    orders = OrderRules(house, quoted, actor)
    payments = PaymentRules(house, quoted, waiting[0][0].line.date)
    before = {match.pk: match.note for match, _found in waiting}
    # A line whose payment was taken out of the books must not make it again.
    gone = {pk for pk, note in before.items() if note == Note.PAYMENT_GONE}
    changed: dict[int, Match] = {}
    for match, _found in waiting:
        match.note = ""

    def apply(rule: Callable[[Match, Quoted], list[Match]], lines: Waiting) -> None:
        """A line that one rule has matched, or has found a reason to stop at, meets no other."""
        for match, found in lines:
            if match.pk not in changed and not match.note:
                changed.update({piece.pk: piece for piece in rule(match, found)})

    def pays_a_debt(match: Match, found: Quoted) -> bool:
        """A broker that gives money back may quote the order that brought it, beside its debt."""
        return match.amount > 0 and not match.line.is_return and bool(payments.claims_in(found))

    credits = [(match, found) for match, found in waiting if match.amount > 0 and not match.line.is_return]
    unquoted = [(match, found) for match, found in waiting if not found]
    of_orders = [(match, found) for match, found in waiting if not pays_a_debt(match, found)]
    # Within a day, an order leaves before it comes back.
    of_orders.sort(key=lambda pair: (pair[0].line.date, pair[0].amount > 0))
    apply(_depository, waiting)
    apply(orders.by_reference, of_orders)
    apply(payments.typed_by_reference, credits)
    apply(payments.typed_by_amount, credits)
    apply(lambda match, _found: orders.by_amount(match), unquoted)
    apply(payments.new_payment, [(match, found) for match, found in credits if match.pk not in gone])
    payments.save()

    outcome.notes.update(piece.note for piece in changed.values())
    left = [(match, found) for match, found in waiting if match.pk not in changed]
    for match, found in left:
        default = Note.NOT_EXPECTED if found else Note.NO_REFERENCE
        match.note = Note.PAYMENT_GONE if match.pk in gone else match.note or default
    _save(list(changed.values()), [match for match, _found in left if match.note != before[match.pk]])
    outcome.to_reverse += undo_credits(house, [pair for pair in left if pair[0].amount < 0], actor)
    outcome.matched += len(waiting) - _left_to_the_rules(house).count()


def _save(matched: list[Match], renoted: list[Match]) -> None:
    """Matched parts replace their rows: on SQLite, updates one by one slow down as a transaction grows."""
    for batch in bulk.batches(match.pk for match in matched):
        Match.objects.filter(pk__in=batch).only("pk").delete()
    bulk.insert(matched)
    for note in {match.note for match in renoted}:
        for batch in bulk.batches(match.pk for match in renoted if match.note == note):
            Match.objects.filter(pk__in=batch).update(note=note)


def _depository(match: Match, quoted: Quoted) -> list[Match]:
    if [kind for kind, _number in quoted] != [references.Kind.DEPOSITORY]:
        return []
    match.kind = Kind.DEPOSITORY
    return [match]
