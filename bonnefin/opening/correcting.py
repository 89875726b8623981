"""Putting an approved opening right from a corrected workbook. The differences are posted on the open day."""

from collections import Counter
from collections.abc import Iterator

from django.utils.translation import gettext as _

from bonnefin.opening import balances, debts
from bonnefin.opening.sheets import ACCESS, CALLS, CASES, DEBTS, DELIVERIES, GENERAL, TRADES, Sheet
from bonnefin.opening.state import CORRECT_OPENING
from bonnefin.opening.workbook import Row, Workbook
from clearing.interventions import business_date
from clearing.ledger import posting
from clearing.models import Account, Book, Fail
from clearing.payments import apply_credits
from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked
from market.calendar import load_calendar
from market.exchange import CURRENCY


def correct_opening(book: Workbook, approved: Workbook, reason: str, actor: Actor) -> None:
    """For cash, deposits, credits, turnover, and a forgotten debt. The rest has corrections of its own."""
    with books_locked():
        day, calendar = business_date(), load_calendar()
        forgotten = _forgotten_debts(book, approved)
        for sheet in (GENERAL, CALLS, TRADES, CASES, DELIVERIES, ACCESS):
            _require_same(book, approved, sheet, list(_only_in(book, approved, sheet)))
        new, old = balances.stated_balances(book), balances.stated_balances(approved)
        turnover = balances.stated_turnover(book, calendar), balances.stated_turnover(approved, calendar)
        book.stop_at_faults()

        changes = {key: new.get(key, CURRENCY.zero) - old.get(key, CURRENCY.zero) for key in new | old}
        if not (any(changes.values()) or forgotten or turnover[0] != turnover[1]):
            raise Refused(_("This workbook says the same as the one that was approved."))
        with posting(day) as ledger:
            balances.post_against_reserve(ledger, changes)
        _require_still_held(changes)
        balances.post_turnover(*turnover, book.day, day)
        debts.bring_old_debts(book, forgotten, day)
        book.stop_at_faults()
        apply_credits(day)
        audit(actor, CORRECT_OPENING, book.name, after={"date": book.day}, reason=reason)


def _only_in(book: Workbook, other: Workbook, sheet: Sheet) -> Iterator[Row]:
    left = Counter(row.values() for row in other.rows[sheet])
    for row in book.rows[sheet]:
        left[row.values()] -= 1
        if left[row.values()] < 0:
            yield row


def _require_same(book: Workbook, approved: Workbook, sheet: Sheet, new: list[Row]) -> None:
    advice = _("Leave it as it was approved, and correct it from its own page, or under Late facts.")
    for row in new:
        book.fault(row, "", f"{_('This row is new or has changed.')} {advice}")
    for row in () if new else _only_in(approved, book, sheet):
        cause = _("Line %(line)d of the approved workbook is missing or has changed.") % {"line": row.line}
        book.problems[sheet].add(0, "", "", f"{cause} {advice}")


def _forgotten_debts(book: Workbook, approved: Workbook) -> list[Row]:
    new = list(_only_in(book, approved, DEBTS))
    listed = set(Fail.objects.values_list("case__number", flat=True))
    _require_same(book, approved, DEBTS, [row for row in new if row.case in listed])
    debts.check_debts(book, new)
    debts.check_given_once(book)
    for row in new:
        if row.case > book.general.last_case:
            cause = _("above the last number of a case, %(number)d")
            book.fault(row, "case", cause, number=book.general.last_case)
    return new


def _require_still_held(changes: balances.Balances) -> None:
    for account in Account.objects.filter(broker__isnull=False, balance__gt=0).select_related("broker"):
        if changes.get((Book(account.book), account.broker_id)):
            text = _("%(account)s would be overdrawn by %(amount)s. That much must be paid in first.")
            raise Refused(text % {"account": account, "amount": account.balance})
