"""What became of charges in a period, read from the payers' accounts in the ledger."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any, NamedTuple

from django.db.models import Exists, OuterRef, Q, QuerySet, Sum
from django.db.models.functions import Coalesce

from clearing.models import Account, Book, Charge, Debt, Movement, Transfer
from market import labels
from reporting.efficiency import layouts
from reporting.efficiency.reading import units
from reporting.efficiency.selection import Selection
from reporting.tables import Table, money

OWED = (Book.CHARGES, Book.CHARGES_TO_FUND)
# The fund's paying in the payer's place only moves a debt between those two accounts.
NOT_COLLECTED = {Movement.WRITE_OFF: "written_off", Movement.INTO_LIQUIDATION: "liquidated"}
NOT_PAYMENTS = (Movement.CHARGE, Movement.SUBSTITUTION)
LOWERING = ("collected", "waived", "reversed", *NOT_COLLECTED.values())


class Owed(NamedTuple):
    """One charge at the end of the period."""

    case: int
    kind: str
    age: str
    outstanding: int
    owed_to_fund: int


def narrowing(selection: Selection, prefix: str = "") -> Q:
    """As a filter on charges of any date. The penalty of a cash case belongs to no security."""
    of_a_security = selection.of_securities(f"{prefix}case__security")
    of_a_trade = selection.of_securities(f"{prefix}fail__trade__security")
    return selection.of_cases(f"{prefix}case") & (of_a_security | of_a_trade)


def posted(selection: Selection) -> dict[str, QuerySet[Charge]]:
    """The period's charges and reversals, by the column that they are in."""
    charges = Charge.objects.filter(narrowing(selection), date__range=selection.days)
    # `correct_charge` posts the new amount next, with a formula that begins with the old charge's reference.
    replaced = Charge.objects.filter(
        number=OuterRef("number") + 1, reverses=None, by_hand=True, formula__startswith="C-"
    )
    reversals, waived = charges.filter(reverses__isnull=False), Q(~Exists(replaced), by_hand=True)
    return {
        "raised": charges.filter(reverses=None),
        "waived": reversals.filter(waived),
        "reversed": reversals.exclude(waived),
    }


def _sides(
    transfers: QuerySet[Transfer], books: Iterable[str] = OWED
) -> Iterator[tuple[int, QuerySet[Transfer]]]:
    """Those that add to what payers owe, then those that lower it, each with its sign."""
    accounts = list(Account.objects.filter(book__in=books).values_list("pk", flat=True))
    yield 1, transfers.filter(debit__in=accounts)
    yield -1, transfers.filter(credit__in=accounts)


def _transfers(selection: Selection) -> QuerySet[Transfer]:
    return Transfer.objects.filter(narrowing(selection, "charge__"), charge__isnull=False)


def settling(selection: Selection) -> list[tuple[int, QuerySet[Transfer]]]:
    """The period's payments, write-offs and the like, and their reversals, with their signs."""
    transfers = _transfers(selection).filter(date__range=selection.days)
    return list(_sides(transfers.exclude(movement__in=NOT_PAYMENTS)))


def owed(selection: Selection) -> list[Owed]:
    """Worked back from today's debts, so that years of paid charges are not read."""
    balances: dict[str, Counter[tuple[int, int, str, date]]] = {book: Counter() for book in OWED}
    debts = Debt.objects.filter(narrowing(selection, "charge__"), status__in=Debt.OWING)
    about = ("charge__case", "charge__kind")
    for *charge, unpaid, to_fund in debts.filter(charge__date__lte=selection.last).values_list(
        "charge", *about, "charge__date", units("unpaid"), units("owed_to_fund")
    ):
        balances[Book.CHARGES][tuple(charge)] = unpaid
        balances[Book.CHARGES_TO_FUND][tuple(charge)] = to_fund
    # A reversal's transfers belong to the charge that it reverses.
    since = _transfers(selection).annotate(
        original=Coalesce("charge__reverses", "charge"),
        raised_on=Coalesce("charge__reverses__date", "charge__date"),
    )
    since = since.filter(date__gt=selection.last, raised_on__lte=selection.last)
    for book, balance in balances.items():
        for sign, side in _sides(since, [book]):
            sums = side.values_list("original", *about, "raised_on").annotate(sum=Sum(units("amount")))
            for *charge, amount in sums:
                balance[tuple(charge)] -= sign * amount
    direct, through_fund = balances.values()
    return [
        Owed(case, kind, _age((selection.last - day).days), amount, through_fund[pk, case, kind, day])
        for (pk, case, kind, day), amount in (direct + through_fund).items()
    ]


def _age(days: int) -> str:
    return next(band for band, most in layouts.AGE_BANDS.items() if most is None or days <= most)


def table(selection: Selection, at_the_end: list[Owed]) -> Table:
    """By kind of charge: what was owed at the start, what moved it, and what was left."""
    kinds: dict[str, Counter[str]] = defaultdict(Counter)
    for column, charges in posted(selection).items():
        for kind, amount in charges.values_list("kind").annotate(sum=Sum(units("amount"))):
            kinds[kind][column] = amount if column == "raised" else -amount
    for sign, side in settling(selection):
        sums = side.values_list("charge__kind", "movement").annotate(sum=Sum(units("amount")))
        for kind, movement, amount in sums:
            kinds[kind][NOT_COLLECTED.get(movement, "collected")] -= sign * amount
    for each in at_the_end:
        kinds[each.kind]["outstanding"] += each.outstanding
    layout = layouts.CHARGES
    rows = [
        layout.row(kind, {"kind": str(kind), **_amounts([kinds[kind]])})
        for kind in labels.CHARGE_KINDS
        if kind in kinds
    ]
    return layout.table(rows, _amounts(list(kinds.values())))


def _amounts(kinds: list[Counter[str]]) -> dict[str, Any]:
    sums = {name: sum(kind[name] for kind in kinds) for name in ("raised", *LOWERING, "outstanding")}
    sums["brought_forward"] = sums["outstanding"] - sums["raised"] + sum(sums[name] for name in LOWERING)
    return {name: money(amount) for name, amount in sums.items()}


def ages(at_the_end: list[Owed]) -> Table:
    """Every band, unless nothing is owed."""

    def cells(debts: list[Owed]) -> dict[str, Any]:
        return {
            "charges": len(debts),
            "outstanding": money(sum(each.outstanding for each in debts)),
            "owed_to_fund": money(sum(each.owed_to_fund for each in debts)),
        }

    rows = [
        layouts.AGES.row(band, {"age": band, **cells([each for each in at_the_end if each.age == band])})
        for band in layouts.AGE_BANDS
        if at_the_end
    ]
    return layouts.AGES.table(rows, cells(at_the_end))
