"""Bank accounts against the audit log, and batches against their approvals and their orders."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal

from django.db.models import Q
from django.utils.translation import gettext as _

from market.findings import fault
from market.models import AuditEntry, Proposal
from market.proposals import proposals_about
from treasury.accounts import CHANGE_ACCOUNT, Holder, holder_of
from treasury.batches import approvals_of, within
from treasury.iban import BadAccount, normalised
from treasury.models import BankAccount, Batch, PaymentOrder

Status = PaymentOrder.Status


def accounts() -> Iterator[str]:
    """A holder's first account is the one that the log recorded, and each later one was approved."""
    added = AuditEntry.objects.filter(action="add_bank_account")
    logged = {entry.object_id: entry.after["iban"] for entry in added}
    previous: dict[Holder, BankAccount] = {}
    houses: dict[str, str] = {}
    for account in BankAccount.objects.select_related("broker").order_by("id"):
        if not _is_an_iban(account.iban):
            yield fault(account, _("this is not a valid IBAN"))
        if account.house and houses.setdefault(account.iban, account.house) != account.house:
            yield fault(account, _("The exchange and the fund cannot share an account."))
        if old := previous.get(holder_of(account)):
            changes = proposals_about(old).filter(action=CHANGE_ACCOUNT, status=Proposal.Status.APPROVED)
            if not any(change.arguments["iban"] == account.iban for change in changes):
                yield fault(account, _("no second person approved this change of account"))
        elif logged.get(str(account.pk)) != account.iban:
            yield fault(account, _("the audit log does not record this account"))
        previous[holder_of(account)] = account


def _is_an_iban(text: str) -> bool:
    try:
        return normalised(text) == text
    except BadAccount:
        return False


def batches() -> Iterator[str]:
    sent: Counter[int] = Counter()
    for batch in Batch.objects.exclude(sent_at=None).select_related("account").order_by("number"):
        sent.update(row["order"] for row in batch.facts.get("transfers", ()))
        yield from _sent_batch(batch)
    for order in PaymentOrder.objects.filter(number__in=[n for n, times in sent.items() if times > 1]):
        yield fault(order, _("it was sent more than once"))
    astray = (
        Q(status=Status.SENT, batch__sent_at=None)
        | Q(status=Status.APPROVED, batch__approved_by=None)
        | Q(status__in=PaymentOrder.UNSENT, batch__sent_at__isnull=False)
        | Q(batch__dropped_at__isnull=False)
    )
    for order in PaymentOrder.objects.filter(astray).order_by("number"):
        yield fault(order, _("its status does not agree with its batch"))


def _sent_batch(batch: Batch) -> Iterator[str]:
    paid = [
        (row["order"], row["payee"]["iban"], Decimal(row["amount"]))
        for row in batch.facts.get("transfers", ())
    ]
    held = list(batch.orders.order_by("number").values_list("number", "account__iban", "amount"))
    if not paid or paid != held or batch.facts["payer"]["iban"] != batch.account.iban:
        yield fault(batch, _("what its file says does not agree with its orders"))
    people = {"proposed_by": batch.prepared_by_id, "decided_by": batch.approved_by_id}
    approval = approvals_of(batch).filter(status=Proposal.Status.APPROVED, **people).first()
    if not approval or batch.prepared_by_id == batch.approved_by_id:
        yield fault(batch, _("it was sent without the approval of a second person"))
    elif not all(within(approval.arguments["orders"], *transfer) for transfer in paid):
        yield fault(batch, _("it pays more than was approved, or to another account"))
