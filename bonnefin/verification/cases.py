"""Each case: its quantities, its parties, its charges priced again, and its deadlines."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import TypeVar

from django.db.models import Q
from django.utils.translation import gettext as _

from bonnefin.verification.deadlines import Past, missed_steps
from clearing.dossier import Dossier, Registry, gravest, standing_parts
from clearing.joining import restarts, with_day_recorded
from clearing.models import (
    Book,
    Case,
    Charge,
    Debt,
    Fail,
    Part,
    SettlementReport,
    Step,
    Transfer,
)
from clearing.restating import differences
from clearing.stages.deadlines import is_second_fail
from market import bulk
from market.books import closed_through
from market.brought_forward import brought_through
from market.findings import compare, fault
from market.models import CalendarDay
from rulebook.calendar import ONE_DAY
from rulebook.terms import ChargeKind, Side, StepName

Item = TypeVar("Item")


def each_case() -> Iterator[str]:
    registry, closed, opening = Registry(), closed_through(), brought_through()
    cash_cases = Case.objects.filter(side=Side.CASH).exclude(
        Q(steps__name=StepName.WITHDRAWN) | Q(fails=None)
    )
    of_broker = _grouped(cash_cases.only("defaulter", "opened_on", "due_date", "venue"), "defaulter_id")
    opened_by_staff = set(CalendarDay.objects.filter(open=True).values_list("date", flat=True))
    for ids in bulk.batches(list(Case.objects.order_by("number").values_list("pk", flat=True)), 500):
        parts = _grouped(Part.objects.filter(fail__case__in=ids), "fail_id")
        steps = _grouped(Step.objects.filter(case__in=ids).defer("facts"), "case_id")
        charges = _grouped(Charge.objects.filter(case__in=ids).order_by("number"), "case_id")
        quantities = _reported_quantities(ids)
        calls = _call_movements(ids)
        recorded = dict(with_day_recorded(Fail.objects.filter(case__in=ids)).values_list("pk", "recorded_on"))
        starts = restarts(ids, registry.calendar)
        for pk, dossier in registry.read(Case.objects.filter(pk__in=ids)).items():
            of_fail = _grouped(charges[pk], "fail_id")
            for fail in dossier.fails:
                standing = standing_parts(parts[fail.pk])[fail.pk]
                yield from compare(
                    fail, "quantity", quantities.get((fail.trade_id, f"{dossier.case.side}_fail"))
                )
                yield from compare(fail, "missing", fail.quantity - sum(part.quantity for part in standing))
                yield from compare(fail, "outcome", gravest(part.ending for part in standing))
                due = registry.entitlements(dossier, fail)
                for gap in differences(dossier, fail, standing, due, of_fail[fail.pk], registry.calendar):
                    facts = {"expected": sum(assessment.amount for assessment in gap.wanted)}
                    if gap.standing:
                        yield fault(gap.standing[0], _("the facts give %(expected)s") % facts)
                    else:
                        yield fault(fail, _("a charge of %(expected)s is missing") % facts)
            yield from _parties(dossier, charges[pk])
            if not dossier.fails and opening > date.min:  # It only carries debts that were brought forward.
                continue
            yield from _penalty(dossier, charges[pk])
            past = Past(
                [part for fail in dossier.fails for part in parts[fail.pk]],
                steps[pk],
                calls[pk],
                {
                    c.opened_on
                    for c in of_broker[dossier.case.defaulter_id]
                    if is_second_fail(c, dossier.case)
                },
                recorded,
                starts,
                opened_by_staff,
                opening,
            )
            yield from missed_steps(dossier, past, registry.calendar, closed)
        yield from _overdue(ids, registry, steps, (opening + ONE_DAY, closed))
    for step in Step.objects.filter(notices=None, date__gt=opening).defer("facts"):
        yield fault(step, _("no notice was issued"))


def _parties(dossier: Dossier, charges: list[Charge]) -> Iterator[str]:
    case = dossier.case
    for fail in dossier.fails:
        trade = fail.trade
        failing, waiting = (trade.seller_id, trade.buyer_id)[:: 1 if case.side == Side.SECURITIES else -1]
        yield from compare(case, "defaulter_id", failing)
        yield from compare(case, "due_date", trade.settlement_date)
        yield from compare(fail, "counterparty_id", waiting)
    counterparties = {fail.pk: fail.counterparty_id for fail in dossier.fails}
    for charge in charges:
        yield from compare(charge, "payer_id", case.defaulter_id)
        if charge.payee_id and dossier.fails:
            yield from compare(charge, "payee_id", counterparties.get(charge.fail_id or 0))


def _penalty(dossier: Dossier, charges: list[Charge]) -> Iterator[str]:
    first = next((charge for charge in charges if charge.kind == ChargeKind.PENALTY), None)
    for penalty in dossier.tariff.penalty(dossier.case.due_date):
        if first:  # One that was brought forward at another amount keeps the rules' as its base.
            yield from compare(first, "base" if first.by_hand else "amount", penalty.amount)
        else:
            yield fault(dossier.case, _("a charge of %(expected)s is missing") % {"expected": penalty.amount})


def _overdue(
    ids: list[int], registry: Registry, steps: dict[object, list[Step]], days: tuple[date, date]
) -> Iterator[str]:
    overdue = Debt.objects.filter(charge__case__in=ids, due_on__range=days, unpaid__gt=0)
    for debt in overdue.select_related("charge__case"):
        case = debt.charge.case
        ladder = registry.dossier(case).ladder
        closed_access = any(step.name == StepName.ACCESS_CLOSED_UNPAID for step in steps[case.pk])
        if debt.charge.kind in ladder.covered_by_fund:
            yield fault(debt.charge, _("overdue, but the fund has not paid it"))
        elif debt.charge.kind in ladder.overdue_closes_access and not closed_access:
            yield fault(debt.charge, _("overdue, but the defaulter's access was not closed"))


def _reported_quantities(case_ids: list[int]) -> dict[tuple[int, str], int | None]:
    rows = SettlementReport.objects.filter(trade__fail__case__in=case_ids)
    return {
        (trade, status): count for trade, status, count in rows.values_list("trade", "status", "quantity")
    }


def _call_movements(case_ids: list[int]) -> dict[int, list[tuple[date, Decimal]]]:
    on_calls = Q(debit__book=Book.FUND_CALL) | Q(credit__book=Book.FUND_CALL)
    rows = Transfer.objects.filter(on_calls, case__in=case_ids).values_list(
        "case", "date", "debit__book", "amount"
    )
    movements = defaultdict(list)
    for case_id, day, debit_book, amount in rows:
        movements[case_id].append((day, amount if debit_book == Book.FUND_CALL else -amount))
    return movements


def _grouped(rows: Iterable[Item], attribute: str) -> dict[object, list[Item]]:
    groups, key = defaultdict(list), attrgetter(attribute)
    for row in rows:
        groups[key(row)].append(row)
    return groups
