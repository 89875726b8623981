"""The product's charges beside the old system's. A comparison is of closed days, so it is stored as made."""

import datetime as dt
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, pgettext_lazy

from bonnefin.start.old_charges import read_old_charges
from bonnefin.start.pairing import Entry, Outcome, Pair, pair_charges
from clearing.models import Charge
from clearing.models.charges import EXCHANGE_CODE
from documents import formats
from documents.columns import ReadOptions
from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked, closed_through
from market.brought_forward import brought_through
from market.exchange import CURRENCY
from market.labels import Labels
from market.models import ClosedDay, Comparison, ParallelRun
from market.periods import require_period
from market.proposals import as_stored
from rulebook.calendar import ONE_DAY

COMPARE_CHARGES = "compare_charges"
OUTCOMES: Labels = {
    Outcome.DIFFERENT: pgettext_lazy("comparison", "Different"),
    Outcome.ONLY_HERE: gettext_lazy("Only in Bonne Fin"),
    Outcome.ONLY_THERE: gettext_lazy("Only in the old system"),
    Outcome.MATCHED: pgettext_lazy("comparison", "Matched"),
}


class Line(NamedTuple):
    """Its names are the columns of `report comparison`."""

    outcome: str
    kind: str
    payer: str
    payee: str
    trade_id: str
    date: dt.date | None
    amount: Decimal | None
    old_date: dt.date | None
    old_amount: Decimal | None
    difference: Decimal
    charges: str
    old_lines: str


class Total(NamedTuple):
    title: str
    lines: int
    amount: Decimal
    old_amount: Decimal
    difference: Decimal


def compare(
    path: Path, name: str, options: ReadOptions, actor: Actor, *, first: dt.date | None = None
) -> Comparison:
    """From `first` to the last closed day. By default it starts with the run, or with the file if earlier."""
    last, brought = closed_through(), brought_through()
    if last == brought:
        raise Refused(_("No day has been closed yet, so there is nothing to compare."))
    old, remarks = read_old_charges(path, name, options)
    first = first or min([_first_day_of_run() or last, *(entry.date for entry in old)])
    first = max(first, brought + ONE_DAY)  # Charges brought in by the opening workbook are the old system's.
    require_period(first, last)
    within = [entry for entry in old if first <= entry.date <= last]
    if outside := len(old) - len(within):
        remarks.append(
            _("Lines dated outside this period, and not compared: %(count)d.") % {"count": outside}
        )
    lines = [_line(pair) for pair in pair_charges(_own_charges(first, last), within)]
    totals = {outcome: _added_up([line for line in lines if line.outcome == outcome]) for outcome in Outcome}
    with books_locked():
        comparison = Comparison.objects.create(
            file_name=name,
            first_day=first,
            last_day=last,
            remarks=remarks,
            totals=as_stored(totals),
            lines=as_stored(lines),
        )
        counts = {str(outcome): total[0] for outcome, total in totals.items()}
        audit(actor, COMPARE_CHARGES, comparison, after={"first_day": first, "last_day": last, **counts})
    return comparison


def _first_day_of_run() -> dt.date | None:
    days = ClosedDay.objects.order_by("date").values_list("date", flat=True)
    run = ParallelRun.objects.first()
    return (days.filter(closed_at__gte=run.started_at) if run else days).first()


def _own_charges(first: dt.date, last: dt.date) -> Iterator[Entry]:
    charges = Charge.objects.filter(date__range=(first, last)).order_by("number")
    columns = ("number", "date", "kind", "payer__code", "payee__code", "fail__trade__trade_id", "amount")
    for number, day, kind, payer, payee, trade_id, amount in charges.values_list(*columns).iterator():
        reference = Charge(number=number).reference
        yield Entry(day, kind, payer, payee or EXCHANGE_CODE, trade_id or "", amount, (reference,))


def _line(pair: Pair) -> Line:
    (outcome, here, there), either = pair, pair.either
    return Line(
        outcome,
        either.kind,
        either.payer,
        either.payee,
        either.trade_id,
        here.date if here else None,
        here.amount if here else None,
        there.date if there else None,
        CURRENCY.zero + there.amount if there else None,
        CURRENCY.zero + (here.amount if here else 0) - (there.amount if there else 0),
        " ".join(here.sources) if here else "",
        " ".join(there.sources) if there else "",
    )


def _added_up(lines: list[Line]) -> tuple[int, Decimal, Decimal]:
    own = sum((line.amount for line in lines if line.amount), CURRENCY.zero)
    return len(lines), own, sum((line.old_amount for line in lines if line.old_amount), CURRENCY.zero)


def latest_comparison() -> Comparison | None:
    """Its lines are fetched only if they are read."""
    return Comparison.objects.defer("lines").order_by("id").last()


def lines_of(comparison: Comparison) -> Iterator[Line]:
    for *about, day, amount, old_day, old_amount, difference, charges, old_lines in comparison.lines:
        here = (dt.date.fromisoformat(day), Decimal(amount)) if day else (None, None)
        there = (dt.date.fromisoformat(old_day), Decimal(old_amount)) if old_day else (None, None)
        yield Line._make((*about, *here, *there, Decimal(difference), charges, old_lines))


def report_rows() -> Iterator[Line]:
    """The lines of the latest comparison, if there is one."""
    if comparison := latest_comparison():
        yield from lines_of(comparison)


def totals_of(comparison: Comparison) -> list[Total]:
    """One for each outcome, and then their sum."""
    rows = [(str(title), *comparison.totals[outcome]) for outcome, title in OUTCOMES.items()]
    totals = [
        Total(title, n, Decimal(own), Decimal(old), Decimal(own) - Decimal(old))
        for title, n, own, old in rows
    ]
    _titles, *figures = zip(*totals, strict=True)
    return [*totals, Total(_("Total"), *map(sum, figures))]  # type: ignore[arg-type]


def disagreements(comparison: Comparison) -> int:
    return sum(comparison.totals[outcome][0] for outcome in Outcome if outcome != Outcome.MATCHED)


def period_of(comparison: Comparison) -> str:
    days = {"first": formats.day(comparison.first_day), "last": formats.day(comparison.last_day)}
    return _("%(file)s, from %(first)s to %(last)s") % {"file": formats.isolate(comparison.file_name), **days}


def in_words(total: Total) -> str:
    if not total.lines:
        return "0"
    figures = {"own": formats.number(total.amount), "old": formats.number(total.old_amount)}
    return _("%(count)d, for %(own)s in Bonne Fin and %(old)s in the old system") % {
        "count": total.lines,
        **figures,
    }
