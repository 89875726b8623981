"""What the broker must pay through the bank: one transfer for each purpose and deadline."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from django.urls import reverse
from django.utils.translation import gettext as _

from clearing.dossier import Registry
from clearing.models import Debt, FundCall
from documents import formats
from market.exchange import CURRENCY, EXCHANGE
from market.models import Broker
from portal.money import REPAYMENT, Owed, Purpose, Route, debts_in_order, routes_of
from portal.to_do.items import Consequence, Item, Kind, Risk, in_order, money
from rulebook.terms import StepName


def items(broker: Broker, registry: Registry, today: dt.date) -> Iterator[Item]:
    if not (EXCHANGE.has_charges and (debts := debts_in_order(broker, today))):
        return
    closing = _closing_access(broker, today, registry)
    for route in routes_of(broker):
        owed = [each for each in debts if each.purpose == route.purpose]
        for group in _by_deadline([each for each in owed if each.left], today):
            yield _transfer(group, route, today, closing)
        if received := sum((each.received for each in owed), CURRENCY.zero):
            facts = {"amount": money(received), "purpose": route.purpose.label}
            sentence = _("Your payment: %(amount)s (%(purpose)s).") % facts
            yield Item(Kind.RECEIVED, sentence, reverse("portal:payments"), amount=received)


def _by_deadline(owed: list[Owed], today: dt.date) -> list[list[Owed]]:
    """Money meets the oldest debt first, so a debt must be paid as soon as any that stands behind it.

    Those that are overdue go with today's.
    """
    groups: dict[dt.date, list[Owed]] = defaultdict(list)
    deadline = dt.date.max
    for each in reversed(owed):
        deadline = min(deadline, max(each.due_on, today))
        groups[deadline].append(each)
    return [groups[day][::-1] for day in sorted(groups)]


def _transfer(group: list[Owed], route: Route, today: dt.date, closing: set[int]) -> Item:
    amount = sum((each.left for each in group), CURRENCY.zero)
    only = group[0] if len(group) == 1 else None
    facts = {"amount": money(amount), "purpose": only.kind_label if only else route.purpose.label}
    return Item(
        Kind.PAY,
        _("Pay %(amount)s (%(purpose)s).") % facts,
        f"{reverse('portal:payments')}#to-pay",
        min(each.due_on for each in group),
        only.reference if only else "",
        amount,
        note=" ".join(_explained(group, route.purpose, amount, today)),
        consequences=in_order(list(_consequences(group, today, closing))),
        route=replace(route, payment_reference=only.payment_reference) if only else route,
    )


def _explained(group: list[Owed], purpose: str, amount: Decimal, today: dt.date) -> Iterator[str]:
    if purpose == Purpose.FUND_CALL:
        yield _("The Guarantee Fund paid sellers in your place.")
    elif purpose != Purpose.CHARGES:
        yield _("The Guarantee Fund is calling %(amount)s from you.") % {"amount": money(amount)}
    elif back := sum((each.left for each in group if each.kind == REPAYMENT), CURRENCY.zero):
        yield _("After a correction, you must repay %(amount)s.") % {"amount": money(back)}
    if purpose == Purpose.CHARGES and any(each.due_on < today for each in group):
        yield _("Money due to you is kept back for what is overdue.")
    if len(group) > 1:
        yield _("Debts that this one transfer pays: %(count)s.") % {"count": formats.number(len(group))}


def _consequences(group: list[Owed], today: dt.date, closing: set[int]) -> Iterator[Consequence]:
    advanced: dict[dt.date, Decimal] = defaultdict(lambda: CURRENCY.zero)
    for owed in group:
        source = owed.source
        if isinstance(source, FundCall):
            if source.case.next_step == StepName.LIQUIDATION and source.case.next_deadline:
                yield Consequence.of(source.case.next_deadline, Risk.LIQUIDATION)
        elif owed.due_on < today or source is None:
            continue
        elif isinstance(source, Debt) and source.covered:
            advanced[owed.due_on] += max(source.unpaid - owed.received, CURRENCY.zero)
        elif isinstance(source, Debt) and source.pk in closing:
            yield Consequence.of(owed.due_on, Risk.ACCESS)
        elif owed.purpose == Purpose.CHARGES:
            sentence = _("The sum is overdue, and money due to you is kept back for it.")
            yield Consequence(owed.due_on, Risk.OVERDUE, sentence)
        else:
            yield Consequence.of(owed.due_on, Risk.OVERDUE)
    yield from (Consequence.substitution(day, amount) for day, amount in advanced.items() if amount)


def _closing_access(broker: Broker, today: dt.date, registry: Registry) -> set[int]:
    """The ids of the debts that close its access if they are unpaid on their due date (OM 3.3.3.2)."""
    coming = broker.debts.filter(due_on__gte=today, unpaid__gt=0, covered=False)
    return {
        pk
        for pk, kind, *case in coming.values_list(
            "pk", "charge__kind", "charge__case__rules_date", "charge__case__venue", "charge__case__side"
        )
        if kind in registry.tariff(*case).ladder.overdue_closes_access
    }
