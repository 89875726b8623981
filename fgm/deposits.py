"""Keeping each broker's provision and initial contribution at what the night requires."""

from collections.abc import Iterable
from decimal import Decimal

from django.db.models import Sum
from django.utils.translation import gettext as _

from clearing.interventions import business_date, require_amount
from clearing.models import Book, Case, Debt, Movement, Payment
from documents import formats
from documents.problems import Refused
from fgm.accounts import FundLedger, fund_posting
from fgm.calls import Desk
from fgm.models import Assessment, Call, Refund
from market import bulk
from market.audit import Actor, audit
from market.books import books_locked
from market.brought_forward import positions_known
from market.exchange import CURRENCY
from market.models import Broker
from market.presence import any_row
from rulebook.fund import shortfall_to_call, surplus_to_refund
from rulebook.terms import Side, Venue

DEPOSITS = (Call.Kind.CONTRIBUTION, Call.Kind.PROVISION)


def count_deposits(desk: Desk) -> None:
    """Counts tonight's contributions and provisions against the calls for them."""
    if not any_row(Payment, counted_on=desk.day):
        return
    tonight = Payment.objects.filter(counted_on=desk.day, purpose__in=DEPOSITS)
    for broker_id, kind, amount in tonight.values_list("broker", "purpose").annotate(Sum("amount")):
        desk.pay(broker_id, kind, amount)


def call_shortfalls(desk: Desk, assessments: Iterable[Assessment]) -> None:
    """Calls what each broker's deposits lack, and drops the calls that are no longer needed."""
    for each in assessments:
        pk = each.broker_id
        for kind, required, held in (
            (Call.Kind.CONTRIBUTION, each.contribution_required, each.contribution),
            (Call.Kind.PROVISION, each.risk, each.provision),
        ):
            # A defaulter is asked for its debt, and for nothing beside it.
            needed = (
                CURRENCY.zero if desk.ledger.in_default(pk) or desk.ledger.brokers[pk].left_on else required
            )
            desk.drop_beyond(pk, kind, max(needed - held, CURRENCY.zero))
            desk.call(
                pk, kind, shortfall_to_call(needed, held + desk.unpaid(pk, kind), desk.policy.call_threshold)
            )


def failing_to_pay() -> set[int]:
    """Brokers with a central cash fail for which the fund may yet have to pay."""
    cases = Case.objects.filter(ended_on=None, side=Side.CASH, venue=Venue.CENTRAL)
    return set(cases.values_list("defaulter", flat=True))


def refund_excess_shares(ledger: FundLedger) -> None:
    """What was paid on an exceptional call and has since been given back, as far as there is cash for it."""
    refunds = []
    for pk in ledger.brokers:
        amount = ledger.holds(Book.EXCEPTIONAL, pk)
        if 0 < amount <= ledger.cash and not ledger.is_debtor(pk):
            refunds.append(_pay_back(ledger, pk, Book.EXCEPTIONAL, amount))
    bulk.insert(refunds)


def refund_surpluses(desk: Desk, assessments: Iterable[Assessment]) -> None:
    """Refunds each provision's surplus over the night's risk and the broker's debts, if large enough."""
    ledger, refunds = desk.ledger, []
    defaulters, debts = in_open_cases(), debts_to_cover(ledger)
    for each in assessments:
        pk = each.broker_id
        amount = surplus_to_refund(each.risk + debts[pk], each.provision, desk.policy.refund_threshold)
        withheld = pk in defaulters or ledger.in_default(pk) or ledger.owes(Book.EXCEPTIONAL, pk)
        if 0 < amount <= _spare_cash(ledger) and not withheld and positions_known(desk.day):
            refunds.append(_pay_back(ledger, pk, Book.PROVISION, amount))
    bulk.insert(refunds)


def in_open_cases() -> set[int]:
    """The defaulters of open central cases, for which the fund may yet have to pay."""
    return set(Case.objects.filter(ended_on=None, venue=Venue.CENTRAL).values_list("defaulter", flat=True))


def debts_to_cover(ledger: FundLedger) -> dict[int, Decimal]:
    """By broker id: what it owes the fund, and its covered charges that the fund may yet pay, due or not."""
    unpaid = (
        Debt.objects.filter(status__in=Debt.OWING, covered=True).values_list("debtor").annotate(Sum("unpaid"))
    )
    covered = dict(unpaid)
    return {
        pk: ledger.claims_on(pk) + ledger.owes(Book.OWED_BACK_TO_FUND, pk) + covered.get(pk, 0)
        for pk in ledger.brokers
    }


def return_deposits(desk: Desk, broker_id: int, reason: str) -> Decimal:
    """Refunds all that a leaving broker has with the fund, drops its calls, and returns the total."""
    for kind in DEPOSITS:
        desk.drop_beyond(broker_id, kind, CURRENCY.zero)
    held = {book: desk.ledger.holds(book, broker_id) for book in Refund.SOURCES}
    bulk.insert(
        [_pay_back(desk.ledger, broker_id, book, amount, reason) for book, amount in held.items() if amount]
    )
    return sum(held.values(), CURRENCY.zero)


def _spare_cash(ledger: FundLedger) -> Decimal:
    """Cash that brokers lent the fund is not for refunding others."""
    return min(ledger.cash, ledger.cash_once_calls_are_paid + ledger.total(Book.CASH_LENT))


def _pay_back(ledger: FundLedger, broker_id: int, book: Book, amount: Decimal, reason: str = "") -> Refund:
    ledger.move(Movement.REFUND, book, Book.FUND_CASH, broker_id, amount)
    return Refund(date=ledger.day, broker_id=broker_id, book=book, amount=amount, reason=reason)


def _require_refund(ledger: FundLedger, broker: Broker, book: str, amount: Decimal) -> None:
    require_amount(amount)
    if book not in Refund.SOURCES:
        raise Refused(_("Nothing can be refunded from this account."))
    if (
        ledger.is_debtor(broker.pk)
        or ledger.owes(Book.EXCEPTIONAL, broker.pk)
        or broker.pk in in_open_cases()
    ):
        raise Refused(
            _("Nothing is refunded to a broker that owes the fund, or is the defaulter in an open case.")
        )
    last = Assessment.objects.filter(broker=broker).order_by("-date").first()
    required: dict[str, Decimal] = (
        {Book.PROVISION: last.risk, Book.CONTRIBUTION: last.contribution_required} if last else {}
    )
    # A deposit stands surety for the charges that the fund covers. A credit does not.
    kept = required.get(book, CURRENCY.zero)
    if book in DEPOSITS:
        kept += debts_to_cover(ledger)[broker.pk]
    surplus = max(ledger.holds(book, broker.pk) - kept, CURRENCY.zero)
    if amount > surplus:
        text = _("This account holds only %(amount)s beyond what is required.")
        raise Refused(text % {"amount": formats.money(surplus, CURRENCY.code)})
    if amount > _spare_cash(ledger):
        raise Refused(_("The fund does not have the cash for this refund."))


def refund(broker: Broker, book: str, amount: Decimal, reason: str, actor: Actor) -> Refund:
    """Pays a broker back out of one of its accounts. For approved proposals only."""
    with books_locked(), fund_posting(business_date()) as ledger:
        _require_refund(ledger, broker, book, amount)
        row = _pay_back(ledger, broker.pk, Book(book), CURRENCY.round(amount), reason)
        row.save()
        audit(actor, "refund", row, after={"account": book, "amount": row.amount}, reason=reason)
    return row
