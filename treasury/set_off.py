"""Nothing is paid out to a broker that owes an overdue charge, or owes the fund for what it paid for it."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from django.db.models import F, Q

from clearing.dossier import Registry
from clearing.ledger import Ledger, links_of
from clearing.models import Book, Case, Debt, FundCall, Movement, Repayment
from clearing.payments import oldest_first, pay_call, pay_debt, pay_repayment, repay_fund
from clearing.payouts import save_debts
from market import bulk
from market.exchange import CURRENCY
from market.presence import any_row
from rulebook.terms import Side, StepName
from treasury.models import House
from treasury.models.houses import CASH, HELD, other
from treasury.order_book import OrderBook

ZERO = CURRENCY.zero


@dataclass
class Owing:
    """One broker's debts that a set-off may meet, in the order that it meets them."""

    charges: list[Debt | Repayment] = field(default_factory=list)
    calls: list[FundCall] = field(default_factory=list)
    accounts: dict[Book, Decimal] = field(default_factory=dict)
    # Its calls while one of its cash fails may still be liquidated, since paying them would avert that step,
    # and what its open liquidation has cost the fund so far.
    only_held: Decimal = ZERO
    # The charges that are not yet overdue, of which only what the fund has paid counts.
    not_due: set[Debt] = field(default_factory=set)

    is_final: bool = False  # the broker is leaving

    @property
    def total(self) -> Decimal:
        calls = (call.unpaid for call in self.calls)
        return sum((*map(self.left_of, self.charges), *calls, *self.accounts.values()), ZERO)

    def left_of(self, owed: Debt | Repayment) -> Decimal:
        """How much of one of its charges a set-off may meet."""
        if isinstance(owed, Repayment):
            return owed.unpaid
        return owed.owed_to_fund + (ZERO if owed in self.not_due else owed.unpaid)


def debts_of(
    ledger: Ledger, broker_ids: Collection[int], closed: date, leaving: int | None = None
) -> dict[int, Owing]:
    """By broker id, as of the close of `closed`. For one that is `leaving`, every debt counts."""
    found: dict[int, Owing] = defaultdict(Owing)
    overdue = Q(due_on__lte=closed)
    debts = Debt.objects.filter(debtor__in=broker_ids, status__in=Debt.OWING).select_related("charge")
    charges: list[Debt | Repayment] = [
        *debts.filter(overdue | Q(owed_to_fund__gt=0) | Q(debtor=leaving or 0))
    ]
    if any_row(Repayment):
        repayments = Repayment.objects.filter(broker__in=broker_ids, unpaid__gt=0)
        charges += repayments.filter(overdue | Q(broker=leaving or 0))
    for owed in sorted(charges, key=oldest_first):
        found[owed.debtor_id if isinstance(owed, Debt) else owed.broker_id].charges.append(owed)
        if isinstance(owed, Debt) and owed.due_on > closed and owed.debtor_id != leaving:
            found[owed.debtor_id].not_due.add(owed)
    calls = _unpaid_calls(broker_ids)
    at_risk = may_be_liquidated({call.case.defaulter_id for call in calls}, closed)
    for call in calls:
        if (pk := call.case.defaulter_id) in at_risk:
            found[pk].only_held += call.unpaid
        else:
            found[pk].calls.append(call)
    if leaving:
        found[leaving].is_final = True
    for pk in broker_ids:
        if cost := ledger.owes(Book.LIQUIDATION, pk):
            found[pk].only_held += cost
        for book in (Book.DEFAULT, Book.EXCEPTIONAL) if pk == leaving else (Book.DEFAULT,):
            if amount := ledger.owes(book, pk):
                found[pk].accounts[book] = amount
    return found


def _unpaid_calls(broker_ids: Collection[int]) -> list[FundCall]:
    if not any_row(FundCall):
        return []
    unpaid = FundCall.objects.filter(case__defaulter__in=broker_ids, paid__lt=F("amount"))
    return list(unpaid.select_related("case").order_by("date", "case__number"))


def may_be_liquidated(broker_ids: Collection[int], closed: date) -> set[int]:
    """Those with a cash fail that can still take the step `liquidation` after the close of `closed`."""
    if not broker_ids:
        return set()
    registry, found = Registry(), set()
    sessions = registry.calendar.sessions
    rungs = [
        rung
        for version in registry.rules.versions
        for ladder in version.ladders.values()
        for rung in ladder.rungs
    ]
    longest = max(
        (rung.last_day or rung.day for rung in rungs if rung.step == StepName.LIQUIDATION), default=0
    )
    since = sessions.shift(closed, -longest)
    recent = Case.objects.filter(
        Q(ended_on=None) | Q(ended_on__gt=since), defaulter__in=broker_ids, side=Side.CASH
    )
    for dossier in registry.read(recent).values():
        age = sessions.days_after(dossier.started_on, closed)
        ahead = any(
            rung.step == StepName.LIQUIDATION and age < (rung.last_day or rung.day)
            for rung in dossier.ladder.rungs
        )
        ended = dossier.withdrawn or (StepName.LIQUIDATION, 0) in dossier.taken
        if ahead and not ended and (dossier.missing or dossier.call):
            found.add(dossier.case.defaulter_id)
    return found


def held_for(ledger: Ledger, broker_id: int) -> Decimal:
    """By both houses together."""
    return sum((ledger.holds(book, broker_id) for book in HELD.values()), ZERO)


def set_off(book: OrderBook, ledger: Ledger, broker_id: int, owing: Owing) -> bool:
    """Keeps back what is on its way to the broker, and pays its debts with it. Says whether it paid any."""
    wanted = owing.total + owing.only_held - held_for(ledger, broker_id)
    for each in book.unsent(broker_id):
        # A house with no account on record pays some other way, so its earlier orders may well have gone.
        if each.order.pk and each.order.payer not in book.houses_with_accounts and not owing.is_final:
            continue
        if (amount := min(wanted, each.order.amount)) > 0:
            wanted -= amount
            each.add(book.day, Movement.WITHHELD, -amount)
            ledger.move(Movement.WITHHELD, CASH[each.order.payer], HELD[each.order.payer], broker_id, amount)
    before = held_for(ledger, broker_id)

    def take(house: str, account: Book, most: Decimal, **links: object) -> Decimal:
        """Into an account with this house, from what it holds itself and then from the other."""
        left = most
        for holder in (house, other(house)):
            amount = min(left, ledger.holds(HELD[holder], broker_id))
            left -= amount
            ledger.move(Movement.SET_OFF, HELD[holder], account, broker_id, amount, **links)
            if holder != house:
                ledger.move(Movement.SET_OFF, CASH[house], CASH[holder], None, amount, **links)
        return most - left

    paid = []
    for owed in owing.charges:
        if isinstance(owed, Repayment):
            pay_repayment(
                ledger, owed, take(House.EXCHANGE, Book.CHARGES_CREDIT, owed.unpaid, repayment_id=owed.pk)
            )
        elif amount := take(
            House.EXCHANGE, Book.CHARGES_CREDIT, owing.left_of(owed), **links_of(owed.charge)
        ):
            (repay_fund if owed in owing.not_due else pay_debt)(ledger, owed, amount)
            paid.append(owed)
    save_debts(paid)
    for call in owing.calls:
        pay_call(ledger, call, take(House.FUND, Book.FUND_CALL_CREDIT, call.unpaid, case_id=call.case_id))
    bulk.update(owing.calls, ["paid"])
    for account, amount in owing.accounts.items():
        take(House.FUND, account, amount)
    return held_for(ledger, broker_id) < before


def release(ledger: Ledger, broker_id: int, kept: Decimal) -> None:
    """Pays out what is held for the broker beyond `kept`."""
    spare = held_for(ledger, broker_id) - kept
    for house, book in HELD.items():
        if (amount := min(spare, ledger.holds(book, broker_id))) > 0:
            spare -= amount
            ledger.move(Movement.RELEASED, book, CASH[house], broker_id, amount)
