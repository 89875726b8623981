"""The fund pays in a defaulter's place, and becomes its creditor. Lack of cash never stops it."""

from collections.abc import Iterator
from datetime import date

from clearing.ledger import Ledger, links_of, posting
from clearing.models import Book, Debt, Movement, Part
from clearing.payouts import pay_from_fund, save_debts
from fgm.models import Substitution
from market import bulk
from market.exchange import CURRENCY
from market.presence import any_row
from rulebook.terms import Ending


def substitute(day: date) -> None:
    """Pays the sellers of tonight's substituted cash fails, and the covered charges due tonight."""
    with posting(day) as ledger:
        bulk.insert([*pay_sellers(ledger), *_pay_overdue_charges(ledger)])


def pay_sellers(ledger: Ledger) -> Iterator[Substitution]:
    """11.2.2: each unpaid part, rounded per trade."""
    if not any_row(Part, posted_on=ledger.day, ending=Ending.FUND_PAID):
        return
    parts = Part.objects.filter(posted_on=ledger.day, ending=Ending.FUND_PAID, quantity__gt=0)
    for part in parts.select_related("fail__case", "fail__trade__security").order_by("id"):
        fail = part.fail
        amount = CURRENCY.round(fail.terms.value_of(part.quantity))
        links = {"case_id": fail.case_id, "fail_id": fail.pk}
        owed = ledger.account(Book.FUND_CALL, fail.case.defaulter_id)
        ledger.post(Movement.ADVANCE, owed, ledger.account(Book.FUND_CASH), amount, **links)
        yield Substitution(date=ledger.day, payee_id=fail.counterparty_id, amount=amount, **links)


def _pay_overdue_charges(ledger: Ledger) -> Iterator[Substitution]:
    if not any_row(Debt, due_on=ledger.day):
        return
    overdue = Debt.objects.filter(due_on=ledger.day, covered=True, unpaid__gt=0)
    debts = list(overdue.select_related("charge").order_by("charge__number"))
    for debt in debts:
        charge, amount = debt.charge, debt.unpaid
        pay_from_fund(ledger, debt, amount)
        yield Substitution(date=ledger.day, payee_id=charge.payee_id, amount=amount, **links_of(charge))
    save_debts(debts)
