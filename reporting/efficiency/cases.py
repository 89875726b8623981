"""The cases behind a figure."""

from dataclasses import replace
from datetime import date

from django.db.models import OuterRef, Q, QuerySet, Subquery, Sum
from django.db.models.functions import Coalesce

from clearing.models import Case, Fail, Part, Step
from market.models import Broker
from reporting.efficiency import buy_ins, charges, layouts
from reporting.efficiency.figures import Figures
from reporting.efficiency.reading import ON_TIME, reported_fails
from reporting.efficiency.selection import ONE_DAY, Selection

# What a row's key is, from a failed trade.
ROW_KEYS = {
    "by_venue": "case__venue",
    "by_kind": "trade__security__kind",
    "by_side": "case__side",
    "brokers": "case__defaulter__code",
    "securities": "trade__security__isin",
}


def cases_behind(figures: Figures, table: str, row: str = "", column: str = "") -> QuerySet[Case]:
    """By the keys of a table, a row and a column. No row is the total, and no column the whole row.

    The column matters where it counts only some of its row's cases. Keys that name nothing give no case.
    """
    try:
        return Case.objects.filter(_behind(figures, table, row, column)).order_by("number")
    except ValueError:
        return Case.objects.none()


def _behind(figures: Figures, table: str, row: str, column: str) -> Q:
    selection = figures.selection
    if table not in (*layouts.LAYOUTS, layouts.COMPARISON.key) or not row.isprintable():
        raise ValueError(table, row)
    if table == "charges":
        return _of_charges(figures, row, column)
    if table == "ages":
        owed = (each for each in figures.owed if each.owed_to_fund or column != "owed_to_fund")
        return Q(pk__in={each.case for each in owed if row in ("", each.age)})
    if table == "contests":
        return Q(pk__in={each.case for each in figures.contested if row in ("", each.outcome)})
    if table == "earlier":
        carried = figures.carried_over.failed_by("case", "ending")
        return Q(pk__in={case for case, ending in carried if row in ("", ending)})
    if table == "buy_ins":
        held, (kind, _dot, round_number) = buy_ins.held(selection), row.partition(".")
        held = held.filter(security__kind=kind, round=int(round_number)) if row else held
        held = held.filter(buy_ins.COUNTED_IN.get(column, Q()))
        return Q(pk__in=Step.objects.filter(selection.of_cases("case"), buy_in__in=held).values("case"))
    fails = _of_poor_days(figures, row) if table == "systematic" else _of_row(selection, table, row)
    return Q(pk__in=fails.values("case"))


def _ended(parts: Q) -> Coalesce:
    own = Part.objects.filter(parts, fail=OuterRef("pk")).values("fail")
    return Coalesce(Subquery(own.annotate(sum=Sum("quantity")).values("sum")), 0)


def _on_time() -> Q:
    return Q(ending__in=ON_TIME, date__lte=OuterRef("case__due_date"))


def _failed(selection: Selection) -> QuerySet[Fail]:
    return reported_fails(selection).filter(quantity__gt=_ended(_on_time()))


def _of_row(selection: Selection, table: str, row: str) -> QuerySet[Fail]:
    fails, by_the_end = _failed(selection), Q(date__lte=selection.last)
    if row and table in ROW_KEYS:
        return fails.filter(**{ROW_KEYS[table]: row})
    if row and table == "by_day":
        return fails.filter(case__due_date=date.fromisoformat(row))
    if row and table == "by_month":
        month = date.fromisoformat(f"{row}-01")
        return fails.filter(case__due_date__year=month.year, case__due_date__month=month.month)
    if row == layouts.STILL_MISSING and table == "endings":
        return fails.filter(quantity__gt=_ended(by_the_end))
    if row and table == "endings":
        in_time = _ended(_on_time() & Q(ending=row))
        return fails.alias(ended=_ended(by_the_end & Q(ending=row)) - in_time).filter(ended__gt=0)
    return fails


def _of_poor_days(figures: Figures, code: str) -> QuerySet[Fail]:
    brokers = Broker.objects.filter(figures.selection.narrowing(broker="code"), Q(code=code) if code else Q())
    poor = Q(pk__in=[])
    for pk in brokers.values_list("pk", flat=True):
        if record := figures.records.get(pk):
            poor |= Q(case__defaulter=pk, case__due_date__in=record.poor_days)
    return _failed(figures.selection.twelve_months()).filter(poor)


def _of_charges(figures: Figures, kind: str, column: str) -> Q:
    selection, found = figures.selection, Q(pk__in=[])
    for name, posted in charges.posted(selection).items():
        if column in ("", name):
            found |= Q(pk__in=(posted.filter(kind=kind) if kind else posted).values("case"))
    for _sign, side in charges.settling(selection):
        side = side.filter(charge__kind=kind) if kind else side
        if column in ("", "collected"):
            found |= Q(pk__in=side.exclude(movement__in=list(charges.NOT_COLLECTED)).values("charge__case"))
        movements = [movement for movement, name in charges.NOT_COLLECTED.items() if column in ("", name)]
        found |= Q(pk__in=side.filter(movement__in=movements).values("charge__case"))
    owed = figures.owed if column in ("", "outstanding") else []
    if column == "brought_forward" and not selection.is_empty:
        owed = charges.owed(replace(selection, last=selection.first - ONE_DAY))
    return found | Q(pk__in={each.case for each in owed if kind in ("", each.kind)})
