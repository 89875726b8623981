"""The ledger against the charges, payments and debts that it was posted from."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from django.db.models import Count, Max, Sum
from django.utils.translation import gettext as _

from clearing.models import Account, Book, Case, Charge, Debt, FundCall, Movement, Notice, Payment, Transfer
from clearing.payments import ROUTES
from market.brought_forward import last_old_number
from market.exchange import CURRENCY
from market.findings import compare, fault


def numbering() -> Iterator[str]:
    for model in (Case, Charge, Notice):
        old = last_old_number(model)
        own = model.objects.filter(number__gt=old)
        found = own.aggregate(count=Count("id"), last=Max("number", default=old))
        if old + found["count"] != found["last"]:
            numbers = set(own.values_list("number", flat=True))
            gap = next(number for number in range(old + 1, found["last"] + 2) if number not in numbers)
            yield _("%(kind)s number %(number)d is missing") % {
                "kind": model._meta.verbose_name,
                "number": gap,
            }


def _net_by(group: str, **narrowing: object) -> dict[object, Decimal]:
    """Debits less credits. In `group` and `narrowing`, SIDE stands for each side in turn."""
    totals: dict[object, Decimal] = defaultdict(lambda: CURRENCY.zero)
    for side, sign in (("debit", 1), ("credit", -1)):
        transfers = Transfer.objects.filter(**{k.replace("SIDE", side): v for k, v in narrowing.items()})
        for key, total in transfers.values_list(group.replace("SIDE", side)).annotate(Sum("amount")):
            totals[key] += sign * total
    return totals


def balances() -> Iterator[str]:
    totals = _net_by("SIDE")
    for account in Account.objects.order_by("id"):
        yield from compare(account, "balance", totals[account.pk])
    owed = _net_by("case", SIDE__book=Book.FUND_CALL)
    for call in FundCall.objects.order_by("id"):
        yield from compare(call, "unpaid", owed[call.case_id])


def charges() -> Iterator[str]:
    posted = _net_by("charge", movement=Movement.CHARGE, SIDE__book=Book.CHARGES)
    unpaid = _net_by("charge", SIDE__book=Book.CHARGES)
    owed_to_fund = _net_by("charge", SIDE__book=Book.CHARGES_TO_FUND)
    for charge in Charge.objects.select_related("reverses", "reversal", "debt").order_by("number").iterator():
        yield from compare(charge, "amount", posted[charge.pk])
        if charge.reverses:
            yield from compare(charge, "amount", -charge.reverses.amount)
        elif debt := getattr(charge, "debt", None):
            reversal = getattr(charge, "reversal", None)
            rows = [charge.pk, reversal.pk] if reversal else [charge.pk]
            yield from compare(debt, "unpaid", sum(unpaid[pk] for pk in rows))
            yield from compare(debt, "owed_to_fund", sum(owed_to_fund[pk] for pk in rows))
            if bool(reversal) != (debt.status == Debt.Status.REVERSED):
                yield fault(debt, _("its status does not match its reversal"))
        else:
            yield fault(charge, _("it has no record of what has been paid"))


def payments() -> Iterator[str]:
    received = Transfer.objects.filter(movement=Movement.PAYMENT, is_reversal=False)
    reversals = Transfer.objects.filter(movement=Movement.PAYMENT, is_reversal=True)
    taken_back = {pk: (day, amount) for pk, day, amount in reversals.values_list("payment", "date", "amount")}
    posted = {
        row[0]: row[1:] for row in received.values_list("payment", "amount", "credit__broker", "credit__book")
    }
    for payment in Payment.objects.filter(counted_on__isnull=False).order_by("id").iterator():
        if posted.get(payment.pk) != (payment.amount, payment.broker_id, ROUTES[payment.purpose][1]):
            yield fault(payment, _("the ledger does not show this amount, broker and purpose"))
        if taken_back.get(payment.pk) != (payment.reversed_on and (payment.reversed_on, payment.amount)):
            yield fault(payment, _("its status does not match its reversal"))
