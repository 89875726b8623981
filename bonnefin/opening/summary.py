"""What a workbook makes of the books, as plain JSON that a proposal keeps. It is worded when it is shown."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.db.models import Count, Max, Sum

from bonnefin.opening.sheets import CASH, DEPOSITS, IN_USE, TURNOVER
from bonnefin.opening.workbook import Workbook
from bonnefin.uploads import DOUBTS_KEPT, OF_A_DOUBT
from clearing.ledger import Ledger
from clearing.models import Account, Book, BuyIn, Case, Debt
from fgm.calls import at_the_desk
from fgm.deposits import call_shortfalls, refund_surpluses
from fgm.models import Assessment, Call, Refund
from market.access import standing_closures
from market.exchange import CURRENCY, EXCHANGE
from market.models import Doubt
from market.proposals import as_stored
from matching.models import Trade
from treasury.journal.chart import HOUSE_OF, HOUSES, LINKS

Summary = dict[str, Any]
# For each figure of a broker's position, its books and whether it is a debit (1) or a credit (-1).
POSITION = {
    "contribution": ((Book.CONTRIBUTION,), -1),
    "provision": ((Book.PROVISION,), -1),
    "charges": ((Book.CHARGES,), 1),
    "to_fund": ((Book.CHARGES_TO_FUND, Book.FUND_CALL), 1),
    "receivable": ((Book.RECEIVABLE,), -1),
    "credit": ((Book.CHARGES_CREDIT, Book.FUND_CALL_CREDIT, Book.HELD, Book.HELD_BY_FUND), -1),
}


def of_the_opening(book: Workbook, doubts: list[Doubt]) -> Summary:
    """Call it once the workbook has been brought forward, in the same transaction."""
    day, ledger = book.day, Ledger(book.day)
    for sheet in (CASH, DEPOSITS, TURNOVER):
        if sheet.in_use and not book.rows[sheet]:
            book.remark("empty_sheet", sheet.key)
    for row in book.rows[CASH]:
        if row.amount < 0:
            book.remark("negative_cash", row.amount)
    if ledger.balance(Book.FUND_RESERVE) > 0:
        book.remark("fund_short", ledger.balance(Book.FUND_RESERVE))
    cases = Case.objects.filter(fails__isnull=False).annotate(missing=Sum("fails__missing"))
    falling_due = Debt.objects.filter(due_on__gt=day, unpaid__gt=0).values_list(
        "due_on", "debtor__code", "covered"
    )
    return as_stored(
        _as_read(book)
        | {
            "numbers": [
                book.general.last_bulletin + 1,
                book.general.last_case + 1,
                book.general.last_notice + 1,
            ],
            "houses": {house: _balance_sheet(house) for house in HOUSES} if EXCHANGE.has_charges else {},
            "brokers": list(_positions(book, ledger)),
            "cases": list(
                cases.order_by("number").values_list(
                    *("number", "defaulter__code", "side", "security__code", "due_date"),
                    *("missing", "stage", "next_step", "next_deadline"),
                )
            ),
            "buy_ins": list(
                BuyIn.objects.filter(held_on__gt=day)
                .order_by("id")
                .values_list("held_on", "security__code", "sought", "price")
            ),
            "trades": list(
                Trade.objects.standing()
                .filter(trade_date__lte=day, settlement_date__gt=day)
                .values_list("settlement_date")
                .annotate(Count("id"), Sum("amount"))
                .order_by("settlement_date")
            ),
            "falling_due": list(
                falling_due.annotate(Sum("unpaid")).order_by("due_on", "debtor__code", "covered")
            ),
            "fund": _calls_and_refunds(day) if EXCHANGE.has_fund else [],
            "doubts": [{name: getattr(doubt, name) for name in OF_A_DOUBT} for doubt in doubts[:DOUBTS_KEPT]],
            "more_doubts": max(len(doubts) - DOUBTS_KEPT, 0),
        }
    )


def of_a_correction(book: Workbook, approved: Workbook) -> Summary:
    """The proposal's own effect shows the entries. Turnover makes none, so its totals are given here."""
    totals: dict[str, list[Decimal]] = defaultdict(lambda: [CURRENCY.zero, CURRENCY.zero])
    for side, each in enumerate((approved, book)):
        for row in each.rows[TURNOVER]:
            totals[row.broker][side] += row.amount
    changed = [[code, *pair] for code, pair in sorted(totals.items()) if pair[0] != pair[1]]
    return as_stored(_as_read(book) | {"turnover": changed})


def _as_read(book: Workbook) -> Summary:
    for sheet in IN_USE:
        if book.problems[sheet].unread.remarks:
            book.remark("hidden", sheet.key)
    unread = {sheet.key: book.problems[sheet].unread.names for sheet in IN_USE}
    return {
        "day": book.day,
        "rows": [[sheet.key, len(book.rows[sheet]), unread[sheet.key]] for sheet in IN_USE],
        "unread_sheets": book.unread_sheets,
        "remarks": book.remarks,
    }


def _balance_sheet(house: str) -> list[tuple[str, Decimal]]:
    """Each book's debits less credits. They add up to nil, with what one house has paid for the other."""
    totals = dict(Account.objects.values_list("book").annotate(Sum("balance")))
    lines = [(str(name), totals[name]) for name in Book if HOUSE_OF[name] == house and totals.get(name)]
    link = -sum((amount for _name, amount in lines), CURRENCY.zero)
    return [*lines, (LINKS[house], link)] if link else lines


def _positions(book: Workbook, ledger: Ledger) -> Iterator[dict[str, Any]]:
    assessments = {each.broker_id: each for each in Assessment.objects.filter(date=book.day)}
    closed = set(standing_closures().values_list("broker", flat=True))
    for code, broker in book.brokers.items():
        figures = {
            name: CURRENCY.zero + sign * sum(ledger.balance(each, broker.pk) for each in books)
            for name, (books, sign) in POSITION.items()
        }
        if night := assessments.get(broker.pk):
            figures |= {"contribution_required": night.contribution_required, "risk": night.risk}
        yield {"code": code, "closed": broker.pk in closed, "figures": figures}


def _calls_and_refunds(day: date) -> list[tuple[str, str, Decimal]]:
    """What the fund's policy makes of the positions as they stand. It is tried out, and undone."""
    with transaction.atomic():
        last = Call.objects.aggregate(last=Max("number", default=0))["last"]
        assessments = list(Assessment.objects.filter(date=day).order_by("broker__code"))
        with at_the_desk(day) as desk:
            call_shortfalls(desk, assessments)
            refund_surpluses(desk, assessments)
        calls = (
            Call.objects.filter(number__gt=last)
            .order_by("number")
            .values_list("broker__code", "kind", "amount")
        )
        refunds = Refund.objects.order_by("id").values_list("broker__code", "amount")
        found = [*calls, *((code, "refund", amount) for code, amount in refunds)]
        transaction.set_rollback(True)
    return found
