"""For Today: the bank accounts that are out of balance, and the money that waits for someone."""

from collections.abc import Iterator
from datetime import date
from urllib.parse import urlencode

from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext as _

from bonnefin.console.readiness import Hurdle
from bonnefin.console.treasury.late_money import to_reverse
from clearing.models import Repayment
from documents import formats
from market.books import closed_through
from treasury.lines.balances import Gap, gaps
from treasury.lines.late import late_lines
from treasury.models import BankAccount, House, Match, PaymentOrder
from treasury.models.houses import other
from treasury.reconciliation import reconcile

Status = PaymentOrder.Status


def gap_hurdles(found: list[Gap] | None = None) -> Iterator[Hurdle]:
    upload = (
        _("Upload a statement"),
        f"{reverse('admin:upload')}?kind=bank_statements",
        "bonnefin.add_upload",
    )
    for gap in gaps() if found is None else found:
        facts = {"iban": formats.ltr(gap.iban), "amount": formats.number(gap.amount)}
        yield Hurdle(
            gap.wording % (facts | {"after": formats.day(gap.after), "day": formats.day(gap.day)}), [upload]
        )


def bank_reminders(day: date) -> tuple[list[Hurdle], list[Hurdle]]:
    """What is out of balance, and what waits."""
    wrong: list[Hurdle] = []
    waiting: list[Hurdle] = []
    for house in House:
        found = reconcile(house, date.max)
        if not found.statements_through:
            continue
        fixes = [_reconciliation(house, max(found.statements_through, day))]
        for hurdles, amount, text in (
            (wrong, found.difference, _("%(holder)s: the bank account is out of balance by %(amount)s.")),
            (
                waiting,
                found.terms["opening"].total,
                _("%(holder)s: an opening difference of %(amount)s is not approved."),
            ),
        ):
            if amount:
                hurdles.append(
                    Hurdle(text % {"holder": house.label, "amount": formats.number(amount)}, fixes)
                )
        waiting += gap_hurdles(found.gaps)
    waiting += [Hurdle(text % {"count": count}, [fix]) for count, text, fix in _counts() if count]
    return wrong, waiting


def _reconciliation(house: str, day: date) -> tuple[str, str, str]:
    url = f"{reverse('admin:reconciliation')}?{urlencode({'house': house, 'day': day})}"
    return _("Reconciliation"), url, "treasury.view_bankstatement"


def _counts() -> list[tuple[int, str, tuple[str, str, str]]]:
    lines = (_("Bank lines"), reverse("admin:bank_lines"), "treasury.view_bankline")
    orders = (_("Payment orders"), reverse("admin:payment_orders"), "treasury.view_paymentorder")
    repayments = (
        _("See the list"),
        reverse("admin:clearing_repayment_changelist"),
        "clearing.view_repayment",
    )
    in_force = BankAccount.objects.filter(replaced_at=None)
    houses = list(in_force.filter(broker=None).values_list("house", flat=True))
    payable = Q(payee__in=in_force.exclude(broker=None).values("broker"))
    payable |= Q(payee=None, payer__in=[other(house) for house in houses])
    payable &= Q(payer__in=houses)
    proposed = PaymentOrder.objects.filter(status=Status.PROPOSED)
    free = proposed.filter(batch=None)
    overdue = Repayment.objects.filter(unpaid__gt=0, due_on__lte=closed_through())
    return [
        (Match.objects.waiting().count(), _("Bank lines waiting to be assigned: %(count)d."), lines),
        (to_reverse().count(), _("Payments that the bank took back, to be reversed: %(count)d."), lines),
        (
            len(late_lines()),
            _("Payments that had reached the bank before a step was taken: %(count)d."),
            lines,
        ),
        (free.filter(payable).count(), _("Payment orders to prepare: %(count)d."), orders),
        (proposed.exclude(batch=None).count(), _("Payment orders to approve: %(count)d."), orders),
        (
            PaymentOrder.objects.filter(status=Status.APPROVED).count(),
            _("Payment orders to send: %(count)d."),
            orders,
        ),
        (free.exclude(payable).count(), _("Payment orders that lack a bank account: %(count)d."), orders),
        (overdue.count(), _("Repayments overdue: %(count)d."), repayments),
    ]
