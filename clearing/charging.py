"""Putting charges on the books, and taking them off again."""

from collections.abc import Mapping, Sequence
from datetime import date

from clearing.ledger import posting
from clearing.models import Book, Case, Charge, Debt, Fail, Movement, Transfer
from market import bulk
from market.exchange import CURRENCY
from rulebook.calendar import Calendar
from rulebook.charges import Assessment, Tariff


def new_charge(day: date, case: Case, fail: Fail | None, assessment: Assessment, reason: str = "") -> Charge:
    return Charge(
        date=day,
        value_date=assessment.date,
        case_id=case.pk,
        fail_id=fail.pk if fail else None,
        kind=assessment.kind,
        payer_id=case.defaulter_id,
        payee_id=fail.counterparty_id if fail and not assessment.to_exchange else None,
        amount=assessment.amount,
        article=assessment.article,
        version=case.version,
        formula=assessment.formula,
        quantity=assessment.quantity,
        base=assessment.base,
        rate=assessment.rate_percent,
        days=assessment.days,
        reason=reason,
    )


def post_charges(
    day: date, charges: Sequence[Charge], tariffs: Mapping[int, Tariff], calendar: Calendar
) -> None:
    """Numbers and stores new charges, each with its debt and its transfer. `tariffs` are by case id."""
    if not charges:
        return
    _store(charges)
    debts = []
    with posting(day) as ledger:
        for charge in charges:
            tariff = tariffs[charge.case_id]
            debts.append(
                Debt(
                    charge_id=charge.pk,
                    debtor_id=charge.payer_id,
                    due_on=calendar.shift(day, tariff.version.charge_due_days),
                    covered=charge.kind in tariff.ladder.covered_by_fund,
                    unpaid=max(charge.amount, CURRENCY.zero),
                    status=Debt.Status.UNPAID if charge.amount > 0 else Debt.Status.CREDITED,
                )
            )
            payee = ledger.account(
                Book.RECEIVABLE if charge.payee_id else Book.EXCHANGE_INCOME, charge.payee_id
            )
            payer, links = ledger.account(Book.CHARGES, charge.payer_id), links_of(charge)
            if charge.amount > 0:
                ledger.post(Movement.CHARGE, payer, payee, charge.amount, **links)
            else:
                credit = ledger.account(Book.CHARGES_CREDIT, charge.payer_id)
                ledger.post(Movement.CHARGE, payee, payer, -charge.amount, **links)
                ledger.post(Movement.APPLIED, payer, credit, -charge.amount, **links)
    bulk.insert(debts)


def reverse_charges(
    day: date, charges: Sequence[Charge], reason: str, *, by_hand: bool = False
) -> list[Charge]:
    """Undoes each charge and all that was paid on it: the payer's money becomes its credit again."""
    copied = ("value_date", "case_id", "fail_id", "kind", "payer_id", "payee_id", "article", "version")
    explained = ("formula", "quantity", "base", "rate", "days")
    reversals = [
        Charge(
            date=day,
            amount=-charge.amount,
            reverses_id=charge.pk,
            by_hand=by_hand,
            reason=reason,
            **{name: getattr(charge, name) for name in (*copied, *explained)},
        )
        for charge in charges
    ]
    _store(reversals)
    with posting(day) as ledger:
        for reversal in reversals:
            ledger.reverse(
                Transfer.objects.filter(charge=reversal.reverses_id).order_by("id"), charge_id=reversal.pk
            )
            Debt.objects.filter(charge=reversal.reverses_id).update(
                unpaid=CURRENCY.zero, owed_to_fund=CURRENCY.zero, status=Debt.Status.REVERSED
            )
    return reversals


def links_of(charge: Charge) -> dict[str, int | None]:
    return {"case_id": charge.case_id, "fail_id": charge.fail_id, "charge_id": charge.pk}


def _store(charges: Sequence[Charge]) -> None:
    if charges:
        bulk.give_numbers(charges)
        bulk.insert(charges)
        ids = dict(Charge.objects.filter(number__gte=charges[0].number).values_list("number", "pk"))
        for charge in charges:
            charge.pk = ids[charge.number]
