"""Putting charges on the books, and taking them off again."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal

from clearing.ledger import Ledger, links_of, posting
from clearing.models import Book, Case, Charge, Debt, Fail, Movement, Transfer
from clearing.payments import pay_debt, repay_fund
from clearing.payouts import OWED_BACK, PAYOUTS, pay_from_fund, save_debts
from market import bulk
from market.exchange import CURRENCY
from market.presence import any_row
from rulebook.calendar import Calendar
from rulebook.charges import Assessment, Tariff

__all__ = ["carry_fund_payouts", "links_of", "new_charge", "post_charges", "reverse_charges"]


def new_charge(day: date, case: Case, fail: Fail | None, assessment: Assessment, reason: str = "") -> Charge:
    """The row for an assessment, not yet numbered or stored."""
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
    """Undoes each charge. What the payer paid becomes its credit, and what the payee got is owed back."""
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
            _undo(ledger, reversal.reverses_id, reversal)
            Debt.objects.filter(charge=reversal.reverses_id).update(
                unpaid=CURRENCY.zero, owed_to_fund=CURRENCY.zero, status=Debt.Status.REVERSED
            )
    return reversals


def _undo(ledger: Ledger, charge_id: int | None, reversal: Charge) -> None:
    # These two name the charge but stand: a sum set off stays as credit, and an order stays as it shrank.
    own = Transfer.objects.filter(charge=charge_id).exclude(
        movement__in=(Movement.SET_OFF, Movement.ORDER_REDUCED)
    )
    for old in own.select_related("debit", "credit").order_by("id"):
        payee = old.debit.broker_id
        if old.movement in PAYOUTS and payee and old.credit.book in OWED_BACK:
            ledger.move(
                old.movement,
                OWED_BACK[old.credit.book],
                Book.RECEIVABLE,
                payee,
                old.amount,
                **links_of(reversal),
                is_reversal=True,
            )
        else:
            ledger.reverse([old], charge_id=reversal.pk)


def carry_fund_payouts(day: date, after_number: int) -> None:
    """What had been paid on a charge reversed since that number is paid on the one in its place.

    The debtor's own money comes first, so that a smaller charge lowers what the fund advanced.
    """
    if not any_row(Charge, number__gt=after_number):
        return
    undone = Transfer.objects.filter(
        charge__number__gt=after_number,
        charge__reverses__isnull=False,
        movement__in=(Movement.FUND_PAYOUT, Movement.APPLIED),
    )
    # By case, trade and kind: what the fund paid out, and what the debtor paid on each of its accounts.
    paid: dict[object, dict[str, Decimal]] = defaultdict(lambda: defaultdict(lambda: CURRENCY.zero))
    columns = ("case", "fail", "charge__kind", "movement", "debit__book", "credit__book", "amount")
    for case_id, fail_id, kind, movement, debit, credit, amount in undone.values_list(*columns):
        sums = paid[case_id, fail_id, kind]
        if movement == Movement.FUND_PAYOUT:
            sums[movement] += amount
        else:
            sums[debit] += amount
            sums[credit] -= amount
    if not paid:
        return

    def carried(debt: Debt, source: str, *limits: Decimal) -> Decimal:
        sums = paid[debt.charge.case_id, debt.charge.fail_id, debt.charge.kind]
        amount = max(min(sums[source], *limits), CURRENCY.zero)
        sums[source] -= amount
        return amount

    new = Debt.objects.filter(charge__number__gt=after_number, unpaid__gt=0)
    debts = list(new.select_related("charge").order_by("charge__number"))
    with posting(day) as ledger:
        for debt in debts:
            credit = ledger.holds(Book.CHARGES_CREDIT, debt.debtor_id)
            pay_debt(ledger, debt, own := carried(debt, Book.CHARGES, debt.unpaid, credit))
            if debt.covered:
                pay_from_fund(ledger, debt, carried(debt, Movement.FUND_PAYOUT, debt.unpaid))
                repay_fund(ledger, debt, carried(debt, Book.CHARGES_TO_FUND, debt.owed_to_fund, credit - own))
    save_debts(debts)


def _store(charges: Sequence[Charge]) -> None:
    if charges:
        bulk.give_numbers(charges)
        bulk.insert(charges)
        ids = dict(Charge.objects.filter(number__gte=charges[0].number).values_list("number", "pk"))
        for charge in charges:
            charge.pk = ids[charge.number]
