"""Rechecking the fund's books from the stored facts. Each fault names its row."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate
from typing import Any

from django.db.models import F, Min, Q, QuerySet, Sum
from django.utils.translation import gettext as _

from clearing.models import Account, Book, Movement, Obligation, Part, Payment, Step, Transfer
from fgm.accounts import FUND_BOOKS, as_it_stands
from fgm.deposits import DEPOSITS
from fgm.models import (
    Assessment,
    Call,
    CustodyMove,
    Deal,
    Draw,
    ExceptionalCall,
    FundDay,
    Holding,
    Liquidation,
    Position,
    Refund,
    Substitution,
)
from fgm.policy import policy_on
from fgm.recoveries import OWN_LAYERS
from fgm.turnover import past_turnover
from market.books import closed_through
from market.brought_forward import brought_through
from market.events import load_timeline
from market.exchange import CURRENCY, EXCHANGE
from market.findings import compare, fault
from market.models import CalendarDay, ClosedDay
from rulebook.fund import Layer, initial_contribution, months_before
from rulebook.terms import Ending, StepName, Venue

ZERO = CURRENCY.zero


def faults() -> Iterator[str]:
    """A line for each fault in the fund's books."""
    if EXCHANGE.has_fund:
        for check in (
            _days,
            _risk,
            _substitutions,
            _custody,
            _units,
            _accounts,
            _calls,
            _deposit_calls,
            _liquidations,
        ):
            yield from check()


def _totals(rows: QuerySet[Any], *key: str, of: Any = "amount") -> dict[Any, Any]:
    totals = rows.values_list(*key).annotate(total=Sum(of))
    return defaultdict(int, {row[0] if len(key) == 1 else row[:-1]: row[-1] for row in totals})


def _correction_pending() -> bool:
    """A correction made on the open day reaches the fund's own tables by the close at the latest."""
    return Transfer.objects.filter(date__gt=closed_through(), is_reversal=True).exists()


def _days() -> Iterator[str]:
    received = _totals(Transfer.objects.filter(debit__book=Book.FUND_CASH), "date")
    paid = _totals(Transfer.objects.filter(credit__book=Book.FUND_CASH), "date")
    risks = _totals(Assessment.objects.all(), "date", of="risk")
    days, cash = {day.date: day for day in FundDay.objects.all()}, ZERO
    # A correction is posted on the open day, which may then have become a holiday.
    to_count = sorted({*received, *paid}, reverse=True)
    for closed in ClosedDay.objects.order_by("date"):
        while to_count and to_count[-1] <= closed.date:
            posted_on = to_count.pop()
            cash += received[posted_on] - paid[posted_on]
        if day := days.get(closed.date):
            if day.cash != cash and not _posted_ahead(closed.date, day.cash - cash):
                yield from compare(day, "cash", cash)
            yield from compare(day, "risk", risks[closed.date])
        else:
            yield fault(closed, _("the fund has no record of this night"))


def _posted_ahead(day: date, amount: Decimal) -> bool:
    """Whether staff opened this day after corrections that moved this much cash were dated on a later one."""
    if not CalendarDay.objects.filter(date=day, open=True).exists():
        return False
    of_cash = Q(debit__book=Book.FUND_CASH) | Q(credit__book=Book.FUND_CASH)
    later = Transfer.objects.filter(of_cash, date__gt=day).order_by("id").values_list("debit__book", "amount")
    return amount in accumulate(moved if book == Book.FUND_CASH else -moved for book, moved in later)


def _risk() -> Iterator[str]:
    for day in FundDay.objects.order_by("date"):
        policy = policy_on(day.date)
        yield from compare(day, "adverse_move", policy.adverse_move)
        risks: dict[int, Decimal] = defaultdict(lambda: ZERO)
        for position in Position.objects.filter(date=day.date):
            value = position.exposure.value_after(day.adverse_move, position.days, CURRENCY)
            yield from compare(position, "value", value)
            risks[position.broker_id] += position.loss
        due = Obligation.objects.filter(date=day.date, venue=Venue.CENTRAL)
        bought, sold = (_totals(due, "broker", of=side) for side in ("to_pay", "to_collect"))
        since = months_before(day.date, policy.contribution_months)
        period = Assessment.objects.filter(date__gt=since, date__lte=day.date)
        turnovers = _totals(period, "broker", of="settled")
        for pk, (amount, _days) in past_turnover(since, day.date).items():
            turnovers[pk] += amount
        for each in Assessment.objects.filter(date=day.date):
            pk, move = each.broker_id, policy.contribution_move
            required = initial_contribution(each.turnover, each.days, day.cycle, move, CURRENCY)
            yield from compare(each, "risk", risks[pk])
            yield from compare(each, "settled", bought[pk] + sold[pk])
            yield from compare(each, "turnover", turnovers[pk])
            yield from compare(each, "contribution_required", required)


def _substitutions() -> Iterator[str]:
    payouts = Transfer.objects.filter(
        movement__in=(Movement.ADVANCE, Movement.FUND_PAYOUT), is_reversal=False
    )
    posted = _totals(payouts, "date", "fail", "charge")
    for each in Substitution.objects.select_related("case").order_by("id").iterator():
        yield from compare(each, "amount", posted[each.date, each.fail_id, each.charge_id])
        if each.case.venue == Venue.BLOCK:
            yield fault(each, _("a block trade drew on the fund"))


def _custody() -> Iterator[str]:
    parts, pending = Part.objects.filter(ending=Ending.FUND_PAID), _correction_pending()
    paid_for = _totals(parts, "fail", of="quantity")
    moves = _totals(CustodyMove.objects.all(), "holding", "kind", of="quantity")
    for part in parts.filter(fail__holding=None):
        yield fault(part, _("the fund paid for these securities, and has no record of holding them"))
    for holding in Holding.objects.order_by("id"):
        if not pending:
            yield from compare(holding, "paid_for", paid_for[holding.fail_id])
        yield from compare(holding, "sold", -moves[holding.pk, CustodyMove.Kind.SOLD])
        yield from compare(holding, "released", -moves[holding.pk, CustodyMove.Kind.RELEASED])
        yield from compare(holding, "held", sum(moves[holding.pk, kind] for kind in CustodyMove.Kind))
        yield from compare(holding, "held", holding.left)
    if not pending:
        for holding in Holding.objects.filter(held__gt=0, case__fund_call__paid=F("case__fund_call__amount")):
            yield fault(holding, _("its call is paid, yet the fund still holds it"))
    sold = _totals(CustodyMove.objects.all(), "deal", of="quantity")
    for deal in Deal.objects.filter(kind=Deal.Kind.SALE, settlement_date=None).order_by("id"):
        yield from compare(deal, "quantity", -sold[deal.pk])


def _units() -> Iterator[str]:
    """A holding is counted in its trade's units, or in those that some split of its security gave."""
    timeline = load_timeline()
    split = set(CustodyMove.objects.filter(kind=CustodyMove.Kind.SPLIT).values_list("holding", flat=True))
    changed = Holding.objects.exclude(ratio=1, converted=0).select_related("fail__trade")
    for holding in changed.order_by("id"):
        trade = holding.fail.trade
        days = (
            event.ex_date for event, _units in timeline.follow(trade.security_id, trade.trade_date, date.max)
        )
        ratios = {1, *(timeline.units(trade.security_id, trade.trade_date, day).ratio for day in days)}
        if holding.ratio == 1 and holding.pk not in split:
            yield from compare(holding, "converted", 0)
        # One that is no longer held keeps its units, even if the split is then corrected.
        elif holding.ratio not in ratios and (holding.held or holding.pk not in split):
            yield fault(holding, _("no split of its security gives its units"))


def _accounts() -> Iterator[str]:
    accounts = list(Account.objects.filter(book__in=FUND_BOOKS).select_related("broker").order_by("id"))
    if gap := sum(account.balance for account in accounts):
        yield _("The fund's assets and liabilities differ by %(amount)s.") % {"amount": gap}

    paid = _totals(Payment.objects.exclude(counted_on=None).filter(reversed_on=None), "broker", "purpose")
    taken_back = _totals(
        Transfer.objects.filter(movement=Movement.TAKEN_BACK), "credit__broker", "credit__book"
    )
    for side, sign in (("credit", 1), ("debit", -1)):
        brought = _totals(
            Transfer.objects.filter(movement=Movement.OPENING), f"{side}__broker", f"{side}__book"
        )
        for key, amount in brought.items():
            paid[key] += sign * amount
    refunded = _totals(Refund.objects.all(), "broker", "book")
    drawn = _totals(Draw.objects.all(), "broker", "layer")
    shares = _totals(Call.objects.exclude(exceptional__liquidation=None), "broker", of="borne")
    lent = _totals(Call.objects.filter(exceptional__liquidation=None), "broker", of="borne")
    passed_on = _totals(Draw.objects.filter(layer=Layer.EXCEPTIONAL), "liquidation__broker")
    deals = Deal.objects.filter(liquidation__concluded_on=None)
    cash, taken_over = (_totals(deals, "liquidation__broker", of=name) for name in ("cash", "taken_over"))
    pending = _correction_pending()
    for account in accounts:
        pk, key = account.broker_id, (account.broker_id, account.book)
        if account.book in OWN_LAYERS.values():
            yield from compare(account, "balance", refunded[key] + drawn[key] - paid[key] - taken_back[key])
            if account.balance and passed_on[pk] and not pending:
                yield fault(account, _("other brokers bear its loss while it has a deposit left"))
        elif account.book == Book.LOSS_SHARE:
            yield from compare(account, "balance", -shares[pk])
            yield from compare(account, "balance", -drawn[pk, Layer.EXCEPTIONAL])
        elif account.book == Book.CASH_LENT:
            yield from compare(account, "balance", -lent[pk])
        elif account.book == Book.LIQUIDATION:
            yield from compare(account, "balance", -cash[pk] - taken_over[pk])
        elif account.book == Book.DEFAULT and not pending:
            yield from compare(account, "balance", passed_on[pk])


def _calls() -> Iterator[str]:
    ledger = as_it_stands()
    unpaid: dict[int, Decimal] = defaultdict(lambda: ZERO)
    for call in Call.objects.order_by("number").iterator():
        if bool(call.unpaid) != (call.status in Call.STANDING):
            yield fault(call, _("its status does not match what is unpaid"))
        if call.kind == Call.Kind.EXCEPTIONAL:
            unpaid[call.broker_id] += call.unpaid
        else:
            yield from compare(call, "borne", ZERO)
    for pk, broker in ledger.brokers.items():
        if unpaid[pk] != ledger.owes(Book.EXCEPTIONAL, pk):
            yield fault(broker, _("its unpaid exceptional calls differ from the ledger"))
    for whole in ExceptionalCall.objects.prefetch_related("shares").order_by("number"):
        shares = list(whole.shares.all())
        yield from compare(whole, "amount", sum(share.amount for share in shares))
        for share in shares if whole.weight else ():
            exact = Fraction(whole.amount) * Fraction(share.weight or 0) / Fraction(whole.weight)
            if abs(Fraction(share.amount) - exact) * 10**CURRENCY.places >= 1:
                yield fault(share, _("it is not in proportion to the contribution held"))


def _deposit_calls() -> Iterator[str]:
    """What is paid and lapsed on each standing call for a deposit, played again night by night."""
    standing = Call.objects.filter(kind__in=DEPOSITS, status__in=Call.STANDING)
    firsts, opening = standing.values_list("broker", "kind"), brought_through()
    for broker_id, kind, first, day in firsts.annotate(Min("number"), Min("date")):
        # No night tells what stood before a call that was brought forward, so all of those are played.
        alike = Call.objects.filter(broker=broker_id, kind=kind, number__gte=first if day > opening else 0)
        calls = list(alike.order_by("number"))
        for call, played in zip(calls, _played_again(calls, opening), strict=True):
            yield from compare(call, "paid", played.paid)
            yield from compare(call, "lapsed", played.lapsed)


def _played_again(calls: list[Call], opening: date) -> list[Call]:
    """The first must still stand. Its broker has then been neither in default nor gone since its date."""
    first = calls[0]
    received = _totals(Payment.objects.filter(broker=first.broker_id, purpose=first.kind), "counted_on")
    figures = (
        ("risk", "provision")
        if first.kind == Call.Kind.PROVISION
        else ("contribution_required", "contribution")
    )
    nights = Assessment.objects.filter(broker=first.broker_id, date__gte=first.date, date__gt=opening)
    earlier = Call(date=first.date, amount=ZERO)
    played = [Call(date=call.date, amount=call.amount) for call in calls]
    for day, required, held in nights.order_by("date").values_list("date", *figures):
        if day == first.date:  # It was for all that was lacking, beyond the calls that then stood.
            earlier.amount = required - held - first.amount
        else:
            due = [call for call in (earlier, *played) if call.date < day]
            money, needed = received[day], max(required - held, ZERO)
            for call in due:  # The oldest is the first to be paid, and the last to lapse.
                paid = min(call.unpaid, money)
                call.paid, money = call.paid + paid, money - paid
                call.lapsed += max(call.unpaid - needed, ZERO)
                needed -= call.unpaid
    return played


def _liquidations() -> Iterator[str]:
    for step in Step.objects.filter(name=StepName.LIQUIDATION).select_related("case").order_by("id"):
        covering = Q(concluded_on=None) | Q(concluded_on__gte=step.date)
        if not Liquidation.objects.filter(covering, broker=step.case.defaulter_id, opened_on__lte=step.date):
            yield fault(step, _("no liquidation was opened for it"))
    for each in Liquidation.objects.exclude(concluded_on=None).prefetch_related("deals", "draws"):
        yield from compare(each, "proceeds", sum(deal.proceeds for deal in each.deals.all()))
        draws = sorted(each.draws.all(), key=lambda draw: draw.pk)
        if max(each.loss or ZERO, ZERO) not in accumulate((draw.amount for draw in draws), initial=ZERO):
            yield fault(each, _("the waterfall does not add up to its loss"))
        if any(sum(draw.amount for draw in draws if draw.layer == layer) < 0 for layer in Layer):
            yield fault(each, _("more was given back than had been borne"))
