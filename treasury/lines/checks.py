"""For `verify`: the statements, what their lines were matched to, and the reconciliation."""

from collections import Counter
from collections.abc import Iterator
from datetime import date

from django.db.models import Count, Exists, F, Max, OuterRef, Q, Sum
from django.utils.translation import gettext as _

from market.books import last_closed_day
from market.findings import compare, fault
from treasury.lines.claims import HOUSE_OF
from treasury.lines.order_rules import signed
from treasury.models import BankAccount, BankLine, BankStatement, House, Match, PaymentOrder
from treasury.reconciliation import reconcile

Kind, Status = Match.Kind, PaymentOrder.Status


def faults() -> Iterator[str]:
    """A line for each fault. A gap between statements is none: the bank has yet to send one."""
    yield from _statements()
    yield from _lines()
    yield from _matches()
    yield from _reconciliations()


def _statements() -> Iterator[str]:
    accounts = set(BankAccount.objects.values_list("house", "iban"))
    for statement in BankStatement.objects.order_by("id").iterator():
        if statement.opening is not None:
            yield from compare(statement, "closing", statement.opening + statement.total)
        if (statement.house, statement.iban) not in accounts:
            yield fault(statement, _("its account is not one of its holder's"))
    # Where no other statement shares a day with it, a statement brought every one of its lines.
    others = BankStatement.objects.filter(
        iban=OuterRef("iban"), first_day__lte=OuterRef("last_day"), last_day__gte=OuterRef("first_day")
    ).exclude(pk=OuterRef("pk"))
    alone = BankStatement.objects.filter(~Exists(others)).annotate(own=Sum("lines__amount", default=0))
    for statement in alone.exclude(own=F("total")).order_by("id"):
        yield from compare(statement, "total", statement.own)


def _lines() -> Iterator[str]:
    found = BankLine.objects.aggregate(count=Count("id"), last=Max("number", default=0))
    if found["count"] != found["last"]:
        numbers = set(BankLine.objects.values_list("number", flat=True))
        gap = next(number for number in range(1, found["last"] + 2) if number not in numbers)
        yield _("%(kind)s number %(number)d is missing") % {
            "kind": BankLine._meta.verbose_name,
            "number": gap,
        }
    within = Q(date__gte=F("statement__first_day"), date__lte=F("statement__last_day"))
    for line in BankLine.objects.exclude(within, iban=F("statement__iban"), house=F("statement__house")):
        yield fault(line, _("it lies outside its statement"))
    lines = BankLine.objects.annotate(parts=Sum("matches__amount", filter=Q(matches__until=None), default=0))
    for line in lines.exclude(parts=F("amount")).order_by("id"):
        yield from compare(line, "amount", line.parts)


def _matches() -> Iterator[str]:
    shown: Counter[tuple[int | None, str, str]] = Counter()
    matches = Match.objects.select_related("line", "payment", "order", "partner__line")
    for match in matches.order_by("id").iterator(2000):
        shown[match.order_id, match.kind, match.line.house] += 1
        if not _agrees(match):
            yield fault(match, _("it does not agree with what it is matched to"))
        elif match.order and shown[match.order_id, match.kind, match.line.house] > 1:
            yield fault(match, _("another line already shows its order"))
    by_statement = PaymentOrder.objects.filter(status=Status.EXECUTED, proof=PaymentOrder.Proof.STATEMENT)
    for order in by_statement.exclude(bank_matches__kind=Kind.ORDER).order_by("id"):
        yield fault(order, _("no bank line shows it"))


def _agrees(match: Match) -> bool:
    house, payment, order, partner = match.line.house, match.payment, match.order, match.partner
    if match.kind in (Kind.PAYMENT, Kind.TAKEN_BACK):
        if payment is None:  # It was withdrawn, and the line waits.
            return match.kind == Kind.PAYMENT
        sign = 1 if match.kind == Kind.PAYMENT else -1
        return (HOUSE_OF[payment.purpose], sign * payment.amount, payment.report_id) == (
            house,
            match.amount,
            None,
        )
    if match.kind in (Kind.ORDER, Kind.RETURN):
        sign, statuses = (1, {Status.EXECUTED}) if match.kind == Kind.ORDER else (-1, set())
        return (
            order is not None
            and (order.payer == house or order.payee_id is None)
            and order.status in {*statuses, Status.RETURNED}
            and sign * signed(order, house) == match.amount
        )
    if match.kind == Kind.OFFSET:
        wanted = (match.pk, house, -match.amount)
        return partner is not None and (partner.partner_id, partner.line.house, partner.amount) == wanted
    return not (payment or order or partner)


def _reconciliations() -> Iterator[str]:
    for house in House.values:
        for day in filter(None, (last_closed_day(), date.max)):
            found = reconcile(house, day)
            if unexplained := found.difference - sum(gap.amount for gap in found.gaps):
                text = _("The bank account of %(holder)s is out of balance by %(amount)s")
                yield text % {"holder": house, "amount": unexplained}
                break
