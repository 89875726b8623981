"""A summary as sentences and tables in the active language, for the page and for the command."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from bonnefin.opening.sheets import BY_KEY
from bonnefin.opening.summary import Summary
from clearing.models import Book, Case
from documents import formats
from documents.unread import Unread
from market import labels
from market.exchange import CURRENCY, EXCHANGE
from market.models import Doubt
from treasury.journal.chart import load_chart
from treasury.models import House

REMARKS: labels.Labels = {
    "empty_sheet": gettext_lazy(
        "The sheet “%(subject)s” is missing or empty, so its figures are taken as nil."
    ),
    "hidden": gettext_lazy("The sheet “%(subject)s” has hidden rows or columns, which were read too."),
    "reworded": gettext_lazy(
        "The sheet “%(subject)s” lacks one of its columns, and has one that was not read. Check its headings."
    ),
    "fund_short": gettext_lazy(
        "The fund's cash and claims are %(subject)s short of what it holds for brokers."
    ),
    "negative_cash": gettext_lazy("A cash balance is negative: %(subject)s."),
    "no_positions": gettext_lazy(
        "No unsettled central trade is listed, so no provision is refunded before the close of %(subject)s."
    ),
    "other_amount": gettext_lazy(
        "A debt differs from what the rules give, and stands as given. Line %(subject)s."
    ),
    "twin_debts": gettext_lazy("Two debts are the same, and both will be owed. Lines %(subject)s."),
    "other_price": gettext_lazy(
        "A buy-in's price differs from what the rules give, and stands: %(subject)s."
    ),
    "reopened": gettext_lazy(
        "A case closed the access of %(subject)s. It is not listed as closed, so it is open."
    ),
    "settled_trades": gettext_lazy("Trades already due and in no case, which count as settled: %(subject)s."),
}
FIGURES: labels.Labels = {
    "contribution": gettext_lazy("Initial contribution"),
    "contribution_required": gettext_lazy("Contribution required"),
    "provision": gettext_lazy("Provision"),
    "risk": gettext_lazy("Risk"),
    "charges": gettext_lazy("Charges owed"),
    "to_fund": gettext_lazy("Owed to the fund"),
    "receivable": gettext_lazy("Charges receivable"),
    "credit": gettext_lazy("Paid on account"),
}
RESERVES = (Book.EXCHANGE_RESERVE, Book.FUND_RESERVE)
# Where the chart's name for an account would not do on a balance sheet.
LINES: labels.Labels = {
    Book.CHARGES: gettext_lazy("Charges owed by brokers"),
    **dict.fromkeys(RESERVES, gettext_lazy("Own funds, as the balance")),
}


@dataclass(frozen=True)
class Table:
    key: str
    title: str
    headings: Sequence[object]
    rows: Sequence[Sequence[object]]
    total: Sequence[object] = ()
    note: str = ""

    @cached_property
    def numeric(self) -> list[bool]:
        columns = zip(*self.rows, strict=True)
        return [any(isinstance(value, Decimal | int) for value in column) for column in columns]

    def shown(self, row: Sequence[object]) -> list[tuple[str, bool]]:
        """Each cell's text, and whether its column holds numbers."""
        texts = ("" if value is None else formats.shown(value) for value in row)
        return list(zip(texts, self.numeric, strict=True))


def warnings(summary: Summary) -> Iterator[str]:
    """What should give the approver pause."""
    yield from Unread(sheets=summary["unread_sheets"]).sentences()
    for key, subject in summary["remarks"]:
        shown = (
            BY_KEY[subject].title if key in ("empty_sheet", "hidden", "reworded") else formats.ltr(subject)
        )
        yield str(REMARKS[key] % {"subject": shown})
    for doubt in summary.get("doubts", ()):
        yield _("Approving confirms this doubt: %(doubt)s.") % {"doubt": Doubt(**doubt).sentence}
    if summary.get("more_doubts"):
        yield _("… and %(count)d more.") % {"count": summary["more_doubts"]}


def tables(summary: Summary) -> list[Table]:
    """Those that have rows."""
    found = _of_the_opening(summary) if "numbers" in summary else _of_a_correction(summary)
    read = [
        (str(BY_KEY[key].title), count, ", ".join(name for names in unread.values() for name in names))
        for key, count, unread in summary["rows"]
    ]
    last = Table("sheets", _("What was read"), (_("Sheet"), _("Rows"), _("Not read")), read)
    return [table for table in (*found, last) if table.rows]


def _money(text: str) -> Decimal:
    return CURRENCY.round(Decimal(text))


def _day(text: str | None) -> date | None:
    return date.fromisoformat(text) if text else None


def _of_a_correction(summary: Summary) -> Iterator[Table]:
    rows = [(code, _money(old), _money(new)) for code, old, new in summary["turnover"]]
    yield Table("turnover", str(BY_KEY["turnover"].title), (_("Broker"), _("Before"), _("After")), rows)


def _of_the_opening(summary: Summary) -> Iterator[Table]:
    for house in House:
        yield _balance_sheet(house, summary["houses"].get(house, ()))
    yield _positions(summary)
    yield Table(
        "cases",
        _("Cases and their next deadlines"),
        (
            *(_("Case"), _("Defaulter"), _("Fail"), _("Security"), _("Settlement date")),
            *(_("Still missing"), _("Step"), _("Next step"), _("Next deadline")),
        ),
        [
            (
                *(Case(number=number).reference, broker, labels.SIDES[side], code, _day(due)),
                *(missing, labels.STEPS[stage], labels.STEPS.get(step), _day(deadline)),
            )
            for number, broker, side, code, due, missing, stage, step, deadline in summary["cases"]
        ],
    )
    yield Table(
        "buy_ins",
        _("Buy-ins already announced"),
        (_("Date"), _("Security"), _("Quantity"), _("Price")),
        [(_day(day), code, sought, Decimal(price)) for day, code, sought, price in summary["buy_ins"]],
    )
    yield Table(
        "trades",
        _("Trades to settle"),
        (_("Settlement date"), _("Trades"), _("Amount")),
        [(_day(day), count, _money(amount)) for day, count, amount in summary["trades"]],
    )
    yield Table(
        "falling_due",
        _("Debts falling due"),
        (_("Due on"), _("Broker"), _("Covered by the fund"), _("Amount")),
        [
            (_day(day), code, _("Yes") if covered else _("No"), _money(sum_))
            for day, code, covered, sum_ in summary["falling_due"]
        ],
    )
    kinds = {"contribution": _("Call for an initial contribution"), "provision": _("Call for a provision")}
    yield Table(
        "calls",
        _("Calls and refunds to expect"),
        (_("Broker"), _("Kind"), _("Amount")),
        [(code, kinds.get(kind, _("Refund")), _money(amount)) for code, kind, amount in summary["fund"]],
        note=_("On the positions of the opening day. The first close also counts its own trades and prices."),
    )
    numbers = [tuple(map(str, summary["numbers"]))]
    yield Table("numbers", _("Next numbers"), (_("Bulletin"), _("Case"), _("Notice")), numbers)


def _balance_sheet(house: House, lines: Sequence[Sequence[str]]) -> Table:
    chart, rows, totals = load_chart(), [], [CURRENCY.zero, CURRENCY.zero]
    for book, text in sorted(lines, key=lambda line: (Decimal(line[1]) < 0, line[0] in RESERVES)):
        amount = _money(text)
        name = LINES.get(book, chart[book].name)
        rows.append((name, amount, None) if amount > 0 else (name, None, -amount))
        totals[amount < 0] += abs(amount)
    headings = (_("Account"), _("Assets"), _("Liabilities"))
    return Table(house.value.lower(), str(house.label), headings, rows, (_("Total"), *totals))


def _positions(summary: Summary) -> Table:
    unused = (
        () if EXCHANGE.has_fund else ("contribution", "contribution_required", "provision", "risk", "to_fund")
    )
    names = [name for name in FIGURES if name not in unused and EXCHANGE.has_charges]
    closed = _("Access closed")
    rows = [
        (
            f"{each['code']} · {closed}" if each["closed"] else each["code"],
            *(_money(each["figures"][name]) for name in names),
        )
        for each in summary["brokers"]
    ]
    headings = (_("Broker"), *(FIGURES[name] for name in names))
    return Table("brokers", _("Each broker's position"), headings, rows)
