"""What a waiting line might be, going by its other party's account and its amount."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import Exists, F, OuterRef, Q
from django.utils.translation import gettext as _

from clearing.models import Debt, FundCall, Payment, Repayment
from fgm.models import Call
from market.models import Broker
from treasury.lines.assigning import NewPayment, Target
from treasury.lines.claims import HOUSE_OF, bank_payments, claims_for, purposes_of
from treasury.lines.order_rules import orders_of, shown_on, signed
from treasury.lines.payment_rules import brokers_by_account
from treasury.lines.wording import other_account, quoted_by
from treasury.models import Match, PaymentOrder

Kind, Purpose, Status = Match.Kind, Payment.Purpose, PaymentOrder.Status
SHOWN = 8
# The latest records of each sort that are looked at.
LOOKED_AT = 500


@dataclass(frozen=True)
class Suggestion:
    """`amount` has the bank's sign, and is None where any would do. `undoes` marks a return or a reversal."""

    target: Target
    label: str
    amount: Decimal | None
    broker_id: int | None = None
    day: date | None = None
    undoes: bool = False


def suggestions(matches: Sequence[Match]) -> dict[int, list[Suggestion]]:
    """For each waiting part, by its id, the likeliest first."""
    by_amount: dict[tuple[str, Decimal | None], list[Suggestion]] = defaultdict(list)
    owed: set[Target] = set()
    for house in {match.line.house for match in matches}:
        amounts = {abs(match.amount) for match in matches if match.line.house == house}
        debts = list(_debts(house))
        owed.update(each.target for each in debts)
        for each in (*records(house, amounts), *debts):
            by_amount[house, each.amount].append(each)
    accounts, brokers = brokers_by_account(), Broker.objects.in_bulk()
    quoted = {match.pk: quoted_by(match.line) for match in matches}
    claims = claims_for(found for each in quoted.values() for found in each)
    suggested = {}
    for match in matches:
        line = match.line
        senders = [claims[found].broker_id for found in quoted[match.pk] if found in claims]
        senders += [accounts[iban]] if (iban := other_account(line)) in accounts else []
        found = [each for each in by_amount[line.house, match.amount] if each.target != match]
        if match.amount > 0:
            unsized = [each for pk in senders for each in new_payments(line.house, [brokers[pk]])]
            found += sorted(unsized, key=lambda each: _unlikeliness(each.target, line.text, owed))
        ranked = sorted((_rank(each, match, senders), index) for index, each in enumerate(found))
        distinct: dict[object, Suggestion] = {}
        for _order, index in ranked:
            distinct.setdefault(found[index].target, found[index])
        suggested[match.pk] = list(distinct.values())[:SHOWN]
    return suggested


def _rank(suggestion: Suggestion, match: Match, senders: Collection[int]) -> tuple[object, ...]:
    return (
        suggestion.undoes != match.line.is_return,
        suggestion.broker_id not in senders,
        suggestion.amount is None,
        abs((suggestion.day - match.line.date).days) if suggestion.day else LOOKED_AT,
    )


def _unlikeliness(target: Target, text: str, owed: Collection[Target]) -> tuple[bool, ...]:
    """Only a deposit is paid unasked. Then come what the line names, and what the broker owes."""
    assert isinstance(target, NewPayment)
    is_deposit = target.purpose in (Purpose.CONTRIBUTION, Purpose.PROVISION)
    return target not in owed and not is_deposit, target.purpose not in text.lower(), target not in owed


def new_payments(house: str, brokers: Sequence[Broker]) -> Iterator[Suggestion]:
    """A payment from each of the brokers for each purpose of the house."""
    for broker in brokers:
        for purpose in purposes_of(house):
            yield Suggestion(NewPayment(broker, purpose), _payer(broker, purpose), None, broker.pk)


def _payer(broker: Broker, purpose: str) -> str:
    return f"{broker.code} · {Purpose(purpose).label}"


def records(house: str, amounts: Collection[Decimal] | None = None) -> Iterator[Suggestion]:
    """The payments, orders and waiting lines that a line could still show, of these amounts or of any."""
    sized = Q() if amounts is None else Q(amount__in=amounts)
    shown = Match.objects.filter(payment=OuterRef("pk"))
    payments = bank_payments(house).filter(sized).select_related("broker").order_by("-id")
    unseen = payments.filter(~Exists(shown), reversed_on=None)
    not_back = ~Exists(shown.filter(kind=Kind.TAKEN_BACK))
    standing = payments.filter(not_back, Q(reversed_on=None) | Q(~Exists(shown)))
    for sign, rows, text in (
        (1, unseen, _("Typed payment %(reference)s")),
        (
            -1,
            standing.filter(Q(counted_on__isnull=False) | Q(Exists(shown))),
            _("Takes back payment %(reference)s"),
        ),
    ):
        for each in rows[:LOOKED_AT]:
            label = f"{text % {'reference': each.reference}} · {_payer(each.broker, each.purpose)}"
            yield Suggestion(each, label, sign * each.amount, each.broker_id, each.date, sign < 0)

    gone = orders_of(house).filter(sized, status__in=(Status.SENT, Status.EXECUTED, Status.RETURNED))
    for sign, kind, text in (
        (1, Kind.ORDER, _("Order %(reference)s")),
        (-1, Kind.RETURN, _("Returns order %(reference)s")),
    ):
        for order in (
            gone.filter(~Exists(shown_on(house, kind))).select_related("payee").order_by("-id")[:LOOKED_AT]
        ):
            label = f"{text % {'reference': order.reference}} · {order.payee_code}"
            yield Suggestion(order, label, sign * signed(order, house), order.payee_id, order.date, sign < 0)

    either_way = Q() if amounts is None else sized | Q(amount__in=[-amount for amount in amounts])
    waiting = Match.objects.waiting().filter(either_way, line__house=house).select_related("line")
    for other in waiting.order_by("-id")[:LOOKED_AT]:
        label = _("Cancels out line %(line)s") % {"line": other.line}
        yield Suggestion(other, label, -other.amount, None, other.line.date, undoes=True)


def _debts(house: str) -> Iterator[Suggestion]:
    """Each debt still owed to the house, and all that a broker owes for one purpose."""
    owed: list[tuple[Broker, str, str, Decimal]] = []
    for debt in Debt.objects.filter(status__in=Debt.OWING).select_related("debtor", "charge"):
        owed.append((debt.debtor, Purpose.CHARGES, debt.charge.reference, debt.unpaid + debt.owed_to_fund))
    for back in Repayment.objects.filter(unpaid__gt=0).select_related("broker"):
        owed.append((back.broker, Purpose.CHARGES, back.reference, back.unpaid))
    for advance in FundCall.objects.filter(paid__lt=F("amount")).select_related("case__defaulter"):
        owed.append((advance.case.defaulter, Purpose.FUND_CALL, advance.case.reference, advance.unpaid))
    for call in Call.objects.filter(status__in=Call.STANDING).select_related("broker"):
        owed.append((call.broker, call.kind, call.reference, call.unpaid))
    totals: dict[tuple[Broker, str], Decimal] = defaultdict(Decimal)
    for broker, purpose, _reference, amount in owed:
        totals[broker, purpose] += amount
    owed += [(broker, purpose, _("all that it owes"), total) for (broker, purpose), total in totals.items()]
    for broker, purpose, reference, amount in owed:
        if HOUSE_OF[purpose] == house:
            label = f"{_payer(broker, purpose)} · {reference}"
            yield Suggestion(NewPayment(broker, purpose), label, amount, broker.pk)
