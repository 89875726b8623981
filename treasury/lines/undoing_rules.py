"""Debits that undo a credit, and transfers between two accounts of one house."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import timedelta
from decimal import Decimal

from django.db.models import Exists, OuterRef, Q

from market import bulk
from market.audit import Actor
from treasury.lines import parts
from treasury.lines.wording import Quoted, other_account, quoted_by
from treasury.models import BankAccount, BankLine, Match

Kind, Note = Match.Kind, Match.Note
# How long after a credit a debit is still taken for its reversal without staff saying so.
RECALL = timedelta(days=92)

Mark = tuple[object, ...]


def _marks(line: BankLine, quoted: Quoted, *, as_return: bool) -> list[Mark]:
    """What a debit shares with the credit that it undoes, the surest first."""
    marks: list[Mark] = []
    if line.bank_reference and (quoted or as_return):
        marks.append(("bank", line.bank_reference, *quoted))
    if quoted:
        marks.append(("quoted", *quoted))
    if as_return:
        said = {"bank": line.bank_reference, "payer": line.end_to_end, "account": other_account(line)}
        marks += [(name, value) for name, value in said.items() if value]
    return marks


def undo_credits(house: str, debits: Sequence[tuple[Match, Quoted]], actor: Actor) -> int:
    """Saves each debit that undoes a credit. Returns how many counted payments are now to be reversed."""
    own = set(BankAccount.objects.filter(house=house).values_list("iban", flat=True))
    debits = [(debit, quoted) for debit, quoted in debits if quoted or debit.line.is_return or len(own) > 1]
    if not debits:
        return 0
    taken = Match.objects.filter(kind=Kind.TAKEN_BACK, payment=OuterRef("payment"))
    candidates = Match.objects.current().filter(
        Q(~Exists(taken), kind=Kind.PAYMENT) | Q(kind=Kind.WAITING) & ~Q(note=Note.BY_HAND),
        line__house=house,
        line__date__gte=min(debit.line.date for debit, _quoted in debits) - RECALL,
    )
    credits: dict[tuple[Decimal, Mark], list[Match]] = defaultdict(list)
    for amounts in bulk.batches({-debit.amount for debit, _quoted in debits}):
        for credit in candidates.filter(amount__in=amounts).select_related("line", "payment").order_by("id"):
            line = credit.line
            marks = _marks(line, quoted_by(line), as_return=True)
            if credit.kind == Kind.WAITING:
                marks += [("to", line.iban), ("from", other_account(line))]
            for mark in marks:
                credits[credit.amount, mark].append(credit)

    used, to_reverse = set(), 0
    for debit, quoted in debits:
        line = debit.line
        marks = _marks(line, quoted, as_return=line.is_return)
        moves: list[Mark] = [("from", line.iban)]
        moves += [("to", other_account(line))] if other_account(line) in own - {line.iban} else []
        for mark in (*marks, *moves):
            found = [
                credit
                for credit in credits.get((-debit.amount, mark), ())
                if credit.pk not in used and (mark in moves or credit.line.date <= line.date)
            ]
            if (
                len(
                    {each.payment and (each.payment.broker_id, each.payment.purpose) for each in found}
                    - {None}
                )
                > 1
            ):
                continue
            if found:
                # One that waits has no payment, perhaps because staff have reversed it already.
                credit = max(found, key=lambda each: (each.payment is None, each.line.date, each.pk))
                used.add(credit.pk)
                if credit.payment:
                    to_reverse += parts.take_back(debit, credit.payment, actor)
                else:
                    parts.offset(debit, credit)
                break
    return to_reverse
