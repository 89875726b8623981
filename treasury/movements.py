"""Every sum that changes hands, on the day that the books count it."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from django.db.models import F, Q, Sum

from clearing.joining import with_day_recorded
from clearing.models import Account, Book, Fail, Fill, Movement, Part, Transfer
from market.books import closed_through
from market.brought_forward import brought_through
from market.exchange import CURRENCY
from market.models import Broker, ClosedDay
from market.presence import any_row
from matching.models import Trade
from rulebook.terms import Ending
from treasury.models import House
from treasury.models.houses import CASH

DEPOSITORY, BANK = "depository", "bank"
# The other side of what the fund sells, buys, spends or receives in a liquidation.
MARKET = "MARKET"
HOUSES: dict[str, str] = {book: house for house, book in CASH.items()}
DEPOSITS = (Book.CONTRIBUTION, Book.PROVISION, Book.EXCEPTIONAL)
KEPT_BACK = (Movement.WITHHELD, Movement.ORDER_REDUCED)
# These undo or resume an earlier payout.
FOLLOWING = ("order_reduced", "order_not_paid", "held")


class Move(NamedTuple):
    date: date
    reason: str
    payer: str
    payee: str
    amount: Decimal
    channel: str
    reference: str


def movements() -> Iterator[Move]:
    """Day by day. A sum that is taken back goes the other way."""
    codes = dict(Broker.objects.values_list("pk", "code"))
    accounts, closed = Account.objects.in_bulk(), closed_through()
    late_fails = _of_late_fails(codes)
    # A correction is posted on the open day, which may since have become a holiday.
    posting_days = (
        *Transfer.objects.values_list("date", flat=True).distinct(),
        *Part.objects.values_list("posted_on", flat=True).distinct(),
        *Fill.objects.values_list("date", flat=True).distinct(),
        *with_day_recorded(Fail.objects.all()).values_list("recorded_on", flat=True).distinct(),
    )
    paid_for: dict[tuple[str, str], set[str]] = defaultdict(set)
    days, opening = {*ClosedDay.objects.values_list("date", flat=True), *posting_days}, brought_through()
    for day in sorted(day for day in days if day > opening):
        on_time = _settlements(day, codes) if day <= closed else ()
        of_cash = _with_first_reasons(list(_of_cash(day, accounts, codes)), paid_for)
        of_parts = (*_of_late_settlements(day, codes), *_of_parts_bought_in(day, codes))
        for move in (*on_time, *late_fails.get(day, ()), *of_parts, *_fills(day), *of_cash):
            if move.amount > 0:
                yield move
            elif move.amount:
                yield move._replace(payer=move.payee, payee=move.payer, amount=-move.amount)


def _with_first_reasons(moves: list[Move], paid_for: dict[tuple[str, str], set[str]]) -> Iterator[Move]:
    """What follows a payout takes its reason, unless the house has paid that broker for several.

    `paid_for` gathers those reasons by house and broker, from one day to the next.
    """
    for move in moves:
        if move.channel == BANK and move.amount >= 0 and move.reason not in FOLLOWING:
            paid_for[move.payer, move.payee].add(move.reason)
    for move in moves:
        if move.reason in FOLLOWING and len(reasons := paid_for[move.payer, move.payee]) == 1:
            yield move._replace(reason=min(reasons), reference=move.reference or move.reason)
        else:
            yield move


def _value(trade: Trade, quantity: int) -> Decimal:
    return CURRENCY.round(Fraction(trade.amount) * quantity / trade.quantity)


def _settlements(day: date, codes: dict[int, str]) -> Iterator[Move]:
    if not any_row(Trade, settlement_date=day):
        return
    due = Trade.objects.standing().filter(settlement_date=day).exclude(buyer=F("seller"))
    totals = {
        (buyer, seller): amount
        for buyer, seller, amount in due.values_list("buyer", "seller").annotate(Sum("amount"))
    }
    for fail in (
        with_day_recorded(Fail.objects.filter(case__due_date=day))
        .filter(recorded_on=day)
        .select_related("trade")
    ):
        totals[fail.trade.buyer_id, fail.trade.seller_id] -= _value(fail.trade, fail.quantity)
    for buyer, seller in sorted(totals, key=lambda pair: (codes[pair[0]], codes[pair[1]])):
        yield Move(day, "settlement", codes[buyer], codes[seller], totals[buyer, seller], DEPOSITORY, "")


def _by_buyer(
    day: date, reason: str, trade: Trade, payee: str, amount: Decimal, codes: dict[int, str]
) -> Move:
    return Move(day, reason, codes[trade.buyer_id], payee, amount, DEPOSITORY, trade.trade_id)


def _of_late_fails(codes: dict[int, str]) -> dict[date, list[Move]]:
    """By the day that it was recorded. A fail reported late had counted as settled on its own day."""
    moves = defaultdict(list)
    late = with_day_recorded(Fail.objects.all()).filter(recorded_on__gt=F("case__due_date"))
    for fail in late.select_related("trade").order_by("id"):
        day, trade = fail.recorded_on, fail.trade
        amount = -_value(trade, fail.quantity)
        moves[day].append(_by_buyer(day, "settlement", trade, codes[trade.seller_id], amount, codes))
    return moves


def _of_late_settlements(day: date, codes: dict[int, str]) -> Iterator[Move]:
    endings = (Ending.SETTLED, Ending.WITHDRAWN)
    if not any(any_row(Part, posted_on=day, ending=ending) for ending in endings):
        return
    paid = Part.objects.filter(ending__in=endings)
    earlier = paid.filter(posted_on__lt=day, fail__in=paid.filter(posted_on=day).values("fail"))
    settled = defaultdict(int, earlier.values_list("fail").annotate(Sum("quantity")))
    for part in paid.filter(posted_on=day).select_related("fail__trade").order_by("id"):
        # Rounded on the running total, so that a trade's parts add up to its amount.
        trade, left = part.fail.trade, part.fail.quantity - settled[part.fail_id]
        settled[part.fail_id] += part.quantity
        amount = _value(trade, left) - _value(trade, left - part.quantity)
        yield _by_buyer(day, "settlement", trade, codes[trade.seller_id], amount, codes)


def _of_parts_bought_in(day: date, codes: dict[int, str]) -> Iterator[Move]:
    if not any_row(Part, posted_on=day, ending=Ending.BOUGHT_IN):
        return
    # Netted, since a part that is only priced again costs its buyer the same.
    bought: dict[tuple[Trade, date], Decimal] = defaultdict(lambda: CURRENCY.zero)
    for part in (
        Part.objects.filter(posted_on=day, ending=Ending.BOUGHT_IN)
        .select_related("fail__trade")
        .order_by("id")
    ):
        bought[part.fail.trade, part.date] += _value(part.fail.trade, part.quantity)
    for (trade, _held_on), amount in bought.items():
        yield _by_buyer(day, "buy_in", trade, House.EXCHANGE, amount, codes)


def _fills(day: date) -> Iterator[Move]:
    if not any_row(Fill, date=day):
        return
    fills = Fill.objects.filter(date=day).order_by("id")
    for broker, amount, isin in fills.values_list("offer__broker__code", "amount", "buy_in__security__isin"):
        yield Move(day, "buy_in", House.EXCHANGE, broker, amount, DEPOSITORY, isin)


def _of_cash(day: date, accounts: dict[int, Account], codes: dict[int, str]) -> Iterator[Move]:
    """What is set off or taken back on the day it was to be paid never moves, and is left out."""
    if not any_row(Transfer, date=day):
        return
    cash = [pk for pk, account in accounts.items() if account.book in HOUSES]
    transfers = Transfer.objects.filter(Q(debit__in=cash) | Q(credit__in=cash), date=day)
    # A buy-in's two legs come from its fills, and an opening difference moves nothing.
    transfers = transfers.exclude(movement__in=(Movement.BUY_IN, Movement.OPENING))
    payouts: dict[tuple[str, str], list[Move]] = defaultdict(list)
    kept: dict[tuple[str, str], Decimal] = defaultdict(lambda: CURRENCY.zero)
    between = CURRENCY.zero
    for transfer in transfers.select_related("case", "fail", "charge", "payment", "repayment").order_by("id"):
        debit, credit = accounts[transfer.debit_id], accounts[transfer.credit_id]
        own, other, sign = (credit, debit, 1) if credit.book in HOUSES else (debit, credit, -1)
        if other.book in HOUSES:
            between += transfer.amount if credit.book == Book.EXCHANGE_CASH else -transfer.amount
            continue
        reason, party, channel = _described(transfer, other, codes)
        cause = transfer.payment or transfer.charge or transfer.repayment or transfer.case
        move = Move(day, reason, HOUSES[own.book], party, sign * transfer.amount, channel, str(cause or ""))
        if transfer.movement in KEPT_BACK:
            kept[move.payer, party] += transfer.amount
        elif channel == BANK and sign > 0 and transfer.movement != Movement.PAYMENT:
            payouts[move.payer, party].append(move)
        else:
            yield move
    for pair, moves in payouts.items():
        for move in moves:
            less = min(kept[pair], move.amount)
            kept[pair] -= less
            yield move._replace(amount=move.amount - less)
    for (house, party), amount in kept.items():
        yield Move(day, "order_reduced", house, party, -amount, BANK, "")
    yield Move(day, "charges", House.EXCHANGE, House.FUND, between, BANK, "")


def _described(transfer: Transfer, account: Account, codes: dict[int, str]) -> tuple[str, str, str]:
    """The reason, the house's counterpart and the channel. `account` is the side that is not cash."""
    party = codes[account.broker_id or 0]
    if transfer.movement == Movement.ADVANCE and transfer.fail:
        return "substitution", codes[transfer.fail.counterparty_id], DEPOSITORY
    if transfer.movement == Movement.TAKEOVER:
        return "takeover", party, DEPOSITORY
    if transfer.movement == Movement.DEAL:
        return "liquidation", MARKET, DEPOSITORY
    if transfer.movement == Movement.NOT_PAID:
        return "order_not_paid", party, BANK
    if account.book == Book.FUND_CALL_CREDIT:
        return "fund_call", party, DEPOSITORY if transfer.payment and transfer.payment.report_id else BANK
    if transfer.movement == Movement.RELEASED:
        return "held", party, BANK
    return "deposit" if account.book in DEPOSITS else "charges", party, BANK
