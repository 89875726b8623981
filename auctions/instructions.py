"""The settlement instructions that both brokers get on the day of the award (OM 3.1)."""

from datetime import date
from functools import partial

from django.db.models import F, QuerySet
from django.utils.translation import gettext as _

from auctions.models import Instruction, Lot
from auctions.papers import instruction_facts
from auctions.telling import Facts, write_to
from documents import formats
from market.books import closed_through
from market.bulk import give_numbers


def in_force() -> QuerySet[Instruction]:
    return Instruction.objects.filter(replaced_by=None, lot__status=Lot.Status.AWARDED)


def instruct(lot: Lot, day: date) -> None:
    """They replace any that the lot already has."""
    assert lot.trade
    earlier = {each.side: each for each in in_force().filter(lot=lot)}
    sides = ((Instruction.Side.DELIVER, lot.trade.seller), (Instruction.Side.PAY, lot.trade.buyer))
    due = lot.trade.settlement_date
    _issue(
        [
            Instruction(
                date=day, lot=lot, broker=broker, side=side, settlement_date=due, replaces=earlier.get(side)
            )
            for side, broker in sides
        ]
    )


def replace_outdated(day: date) -> None:
    """After a change of calendar has moved their trade's settlement date."""
    pending = in_force().filter(lot__trade__settlement_date__gt=closed_through())
    outdated = pending.annotate(due=F("lot__trade__settlement_date")).exclude(settlement_date=F("due"))
    _issue(
        [
            Instruction(
                date=day, lot=old.lot, broker=old.broker, side=old.side, settlement_date=old.due, replaces=old
            )
            for old in outdated
        ]
    )


def _issue(instructions: list[Instruction]) -> None:
    give_numbers(instructions)
    for instruction in instructions:
        instruction.save()
        write_to(instruction.broker, f"instruction:{instruction.number}", partial(_letter, instruction))


def _letter(instruction: Instruction) -> tuple[str, Facts]:
    subject = _("Settlement instruction %(reference)s") % {"reference": formats.ltr(instruction.reference)}
    return subject, instruction_facts(instruction)
