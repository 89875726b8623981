"""The debts of the workbook, set beside the charges that the rules give, and paid down to what is owed."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date

from django.utils.translation import gettext as _

from bonnefin.opening.sheets import CASES, DEBTS
from bonnefin.opening.workbook import Row, Workbook
from clearing.charging import post_charges
from clearing.dossier import Dossier, Registry
from clearing.ledger import Ledger, links_of, posting
from clearing.models import Book, Case, Charge, Debt, Fail, Movement
from clearing.payments import pay_debt
from clearing.payouts import pay_from_fund, save_debts
from market import bulk
from market.books import closed_through
from market.exchange import CURRENCY, EXCHANGE
from rulebook.terms import ChargeKind, StepName, Venue

Stated = tuple[Charge, Row | None]  # With no row, the charge has been paid.


def check_debts(book: Workbook, rows: Iterable[Row]) -> None:
    """The faults that a row shows by itself."""
    for row in rows:
        row.owed_to_fund = row.owed_to_fund or CURRENCY.zero
        book.is_past(row, "date")
        if row.unpaid + row.owed_to_fund > row.amount:
            book.fault(row, "unpaid", _("with what is owed to the fund, more than the amount"))
        if row.due_on and row.due_on < row.date:
            book.fault(row, "due_on", _("cannot be before %(day)s"), day=row.date)
        if row.payee == row.broker:
            book.fault(row, "payee", _("a broker owes nothing to itself"))


def check_given_once(book: Workbook) -> None:
    """A row pasted twice would be owed twice. Equal rows that name no trade may be two trades'."""
    for row in book.rows[DEBTS]:
        if row.trade_id or row.kind == ChargeKind.PENALTY:
            book.is_first(row, "kind", row.case, row.kind, row.date, row.payee, row.trade_id, row.amount)
        elif (first := book.first_line(row, *row.values())) != row.line:
            book.remark("twin_debts", f"{first}, {row.line}")


def row_for(charge: Charge, fail: Fail | None, rows: list[Row]) -> Row | None:
    """Takes out of its case's rows the one that is about this charge."""
    payee = fail.counterparty.code if fail and charge.payee_id else None
    alike = [
        row
        for row in rows
        if (row.kind, row.date, row.payee) == (charge.kind, charge.date, payee)
        and (not fail or row.trade_id in (None, fail.trade.trade_id))
    ]
    # A row that names no trade is known only by its amount, if it could be another's or staff's own costs.
    alone = not fail or (charge.kind != ChargeKind.BUY_IN_COSTS and fail.case.fails.count() == 1)
    found = [row for row in alike if row.amount == charge.amount]
    found += [row for row in alike if row.trade_id or alone]
    if found:
        rows.remove(found[0])
    return found[0] if found else None


def as_stated(book: Workbook, charge: Charge, row: Row) -> None:
    """What the old system charged stands, as staff's decision, even if the rules give another amount."""
    if row.amount != charge.amount:
        book.remark("other_amount", f"{row.line}: {charge.amount} → {CURRENCY.round(row.amount)}")
        if row.amount:
            charge.formula = f"{charge.formula} = {charge.amount} → {CURRENCY.round(row.amount)}"
            charge.base, charge.amount, charge.by_hand = charge.amount, CURRENCY.round(row.amount), True
            charge.rate = charge.days = None


def pay_down(book: Workbook, day: date, stated: Sequence[Stated], registry: Registry) -> None:
    """Posts on `day` what the debtor and the fund had paid, so that a later correction can take it back."""
    debts: dict[int, Debt] = {}
    for batch in bulk.batches(charge.pk for charge, _row in stated):
        debts |= {debt.charge_id: debt for debt in Debt.objects.filter(charge__in=batch)}
    with posting(day) as ledger:
        for charge, row in stated:
            debt = debts[charge.pk]
            debt.charge = charge
            if row:
                _set_due_date(book, row, debt, registry)
            if row and day > book.day:
                _pay_down_without_cash(ledger, debt, row)
                continue
            paid = charge.amount - (row.unpaid + row.owed_to_fund if row else 0)
            # A negative charge made a credit, and the workbook says what is left of that.
            ledger.move(Movement.OPENING, Book.EXCHANGE_RESERVE, Book.CHARGES_CREDIT, debt.debtor_id, paid)
            if paid > 0:
                pay_debt(ledger, debt, paid)
            if row and row.owed_to_fund:
                pay_from_fund(ledger, debt, row.owed_to_fund)
    save_debts([debt for debt in debts.values() if debt.charge.amount > 0])
    bulk.update(list(debts.values()), ["due_on"])


def _pay_down_without_cash(ledger: Ledger, debt: Debt, row: Row) -> None:
    """For a debt that comes late. The cash is already net of what was paid, and no order may follow."""
    charge, links = debt.charge, links_of(debt.charge)
    payee = ledger.account(Book.RECEIVABLE if charge.payee_id else Book.EXCHANGE_INCOME, charge.payee_id)
    debt.unpaid, debt.owed_to_fund = row.unpaid, row.owed_to_fund
    owed = ledger.account(Book.CHARGES, debt.debtor_id)
    ledger.post(Movement.OPENING, payee, owed, charge.amount - row.unpaid, **links)
    ledger.move(
        Movement.OPENING, Book.CHARGES_TO_FUND, Book.FUND_RESERVE, debt.debtor_id, row.owed_to_fund, **links
    )


def _set_due_date(book: Workbook, row: Row, debt: Debt, registry: Registry) -> None:
    case = debt.charge.case
    if row.broker != registry.brokers[case.defaulter_id].code:
        book.fault(row, "broker", _("the defaulter in this case is %(broker)s"), broker=case.defaulter)
    due = registry.calendar.shift(row.date, registry.rules.on(case.rules_date).charge_due_days)
    debt.due_on = row.due_on or due
    if debt.due_on != due and max(debt.due_on, due) > book.day:
        book.fault(row, "due_on", _("the rules give %(expected)s"), expected=due)
    elif row.owed_to_fund and not debt.covered:
        book.fault(row, "owed_to_fund", _("the fund does not cover this charge"))
    elif row.owed_to_fund and due > book.day:
        book.fault(row, "owed_to_fund", _("the fund pays nothing before the due date, %(day)s"), day=due)
    elif row.unpaid and debt.covered and due <= max(book.day, closed_through()):
        cause = _("the fund had to pay this on %(day)s: give it as owed to the fund")
        book.fault(row, "unpaid", cause, day=debt.due_on)


def entered_by_staff(book: Workbook, row: Row, dossier: Dossier) -> Charge | None:
    """The charge for a row of a listed case that no formula gives, if staff may enter such a one."""
    fails = [
        fail
        for fail in dossier.fails
        if fail.counterparty.code == row.payee and row.trade_id in (None, fail.trade.trade_id)
    ]
    if (
        row.amount
        and row.kind == ChargeKind.BUY_IN_COSTS
        and row.kind in dossier.ladder.articles
        and not row.payee
    ):
        return _charge(book, row, dossier, row.date)
    if row.amount and row.kind == ChargeKind.DAMAGES and dossier.ladder.damages_by_hand and fails:
        return _charge(book, row, dossier, row.date, fails[0])
    cause = _(
        "the rules give this case no such charge on that day: check its date, payee, trade and deliveries"
    )
    book.fault(row, "kind", cause)
    return None


def _charge(book: Workbook, row: Row, dossier: Dossier, day: date, fail: Fail | None = None) -> Charge:
    amount = CURRENCY.round(row.amount)
    return Charge(
        date=day,
        value_date=row.date,
        case=dossier.case,
        fail=fail,
        kind=row.kind,
        payer_id=dossier.case.defaulter_id,
        payee=book.brokers.get(row.payee),
        amount=amount,
        article=dossier.ladder.articles[row.kind],
        version=dossier.case.version,
        formula=f"{row.trade_id}: {amount}" if row.trade_id else f"{amount}",
        by_hand=True,
    )


def bring_old_debts(book: Workbook, rows: Iterable[Row], open_day: date | None = None) -> None:
    """Debts of cases that are not listed. Each such case is stored as ended, with no trades and no steps.

    They keep their own dates, unless they come late, on `open_day`.
    """
    registry, by_day = Registry(), defaultdict(list)
    dossiers: dict[int, Dossier | None] = {}
    for row in sorted(rows, key=lambda row: row.date):
        day = open_day or row.date
        if row.case not in dossiers:
            dossiers[row.case] = _ended_case(book, row, registry, day)
        if (dossier := dossiers[row.case]) and _may_stand_alone(book, row, dossier, registry):
            by_day[day].append((_charge(book, row, dossier, day), row))
    tariffs = {dossier.case.pk: dossier.tariff for dossier in dossiers.values() if dossier}
    for day, stated in by_day.items():
        post_charges(day, [charge for charge, _row in stated], tariffs, registry.calendar)
        pay_down(book, day, stated, registry)


def _ended_case(book: Workbook, row: Row, registry: Registry, day: date) -> Dossier | None:
    if held := Case.objects.filter(number=row.case).first():
        return registry.dossier(held)
    venue, rules_date = row.venue or Venue.CENTRAL, max(row.date, registry.rules.versions[0].trades_from)
    if not row.side:
        book.fault(
            row, "side", _("needed for a case that is not on the sheet “%(sheet)s”"), sheet=CASES.title
        )
    elif venue not in EXCHANGE.venues:
        book.fault(row, "venue", _("this exchange has no such venue"))
    else:
        case = Case.objects.create(
            number=row.case,
            defaulter=book.brokers[row.broker],
            side=row.side,
            venue=venue,
            due_date=row.date,
            opened_on=day,
            ended_on=day,
            stage=StepName.RESOLVED,
            rules_date=rules_date,
            version=registry.rules.on(rules_date).name,
        )
        return registry.dossier(case)
    return None


def _may_stand_alone(book: Workbook, row: Row, dossier: Dossier, registry: Registry) -> bool:
    due = registry.calendar.shift(row.date, dossier.tariff.version.charge_due_days)
    if row.kind not in dossier.ladder.articles:
        book.fault(row, "kind", _("the rules have no such charge for this fail and venue"))
    elif not row.amount:
        book.fault(row, "amount", _("must be more than zero"))
    elif due > book.day and row.kind in dossier.ladder.overdue_closes_access:
        cause = _("this charge may yet close an access: list its case on the sheet “%(sheet)s”")
        book.fault(row, "case", cause, sheet=CASES.title)
    else:
        return True
    return False
