"""Exceptional calls: sharing a loss or a lack of cash among the brokers, and giving it back."""

from collections.abc import Collection
from decimal import Decimal

from clearing.models import Book, Movement
from fgm.accounts import FundLedger
from fgm.calls import Desk
from fgm.models import Call, ExceptionalCall, Liquidation
from market import bulk
from market.exchange import CURRENCY
from rulebook.fund import split


def shares_of(ledger: FundLedger, amount: Decimal, defaulters: Collection[int]) -> dict[int, Decimal]:
    """Splits an amount by initial contributions, by broker id. Those in default pay only if no other can."""
    others = [pk for pk in ledger.brokers if pk not in defaulters and not ledger.brokers[pk].left_on]
    payers = [pk for pk in others if not ledger.in_default(pk)] or others
    ids = {ledger.brokers[pk].code: pk for pk in payers}
    weights = {code: ledger.holds(Book.CONTRIBUTION, pk) for code, pk in ids.items()}
    return {ids[code]: share for code, share in split(amount, weights, CURRENCY).items()} if amount else {}


def raise_call(desk: Desk, shares: dict[int, Decimal], liquidation: Liquidation | None = None) -> None:
    """Calls these shares: of a liquidation's loss or, with none, of cash that the fund lacks."""
    ledger = desk.ledger
    weights = {pk: ledger.holds(Book.CONTRIBUTION, pk) for pk in shares}
    call = ExceptionalCall(
        date=desk.day, liquidation=liquidation, amount=sum(shares.values()), weight=sum(weights.values())
    )
    bulk.give_numbers([call])
    call.save()
    for pk, share in shares.items():
        ledger.move(Movement.EXCEPTIONAL_CALL, Book.EXCEPTIONAL, _book(call), pk, share)
        desk.call(pk, Call.Kind.EXCEPTIONAL, share, exceptional=call, weight=weights[pk], borne=share)
    desk.match_exceptional_payments()


def _book(call: ExceptionalCall) -> Book:
    return Book.LOSS_SHARE if call.liquidation_id else Book.CASH_LENT


def give_back(desk: Desk, call: ExceptionalCall, amount: Decimal) -> dict[int, Decimal]:
    """Up to `amount`, in proportion to what each still bears. What a broker has not paid is asked no more."""
    shares = {desk.ledger.brokers[s.broker_id].code: s for s in desk.shares() if s.exceptional == call}
    borne = {code: share.borne for code, share in shares.items()}
    given = {}
    for code, part in split(min(amount, sum(borne.values(), CURRENCY.zero)), borne, CURRENCY).items():
        if part:
            share = shares[code]
            share.borne -= part
            share.lapsed += min(part, share.unpaid)
            desk.ledger.move(Movement.GIVEN_BACK, _book(call), Book.EXCEPTIONAL, share.broker_id, part)
            given[share.broker_id] = part
    desk.match_exceptional_payments()
    return given


def return_cash_lent(desk: Desk, coming: Decimal = CURRENCY.zero) -> bool:
    """As far as the fund can do without it, counting a call that is `coming`. Says whether any went back."""
    lent = {s.exceptional: None for s in desk.shares() if s.exceptional and not s.exceptional.liquidation_id}
    returned = False
    for call in lent:
        if (spare := desk.ledger.cash_once_calls_are_paid + coming) > 0:
            returned |= bool(give_back(desk, call, spare))
    return returned


def call_missing_cash(desk: Desk) -> None:
    """If the fund is short of cash, calls it from the brokers that do not owe it."""
    ledger = desk.ledger
    if (missing := -ledger.cash_once_calls_are_paid) > 0:
        debtors = [pk for pk in ledger.brokers if ledger.is_debtor(pk)]
        if shares := shares_of(ledger, missing, debtors) or shares_of(ledger, missing, ()):
            raise_call(desk, shares)
