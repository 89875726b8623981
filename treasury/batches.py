"""A batch's life: one person prepares it, another approves it, and it is sent once."""

from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal
from typing import Any

from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from clearing.interventions import business_date
from documents.problems import Refused
from market import bulk
from market.audit import audit
from market.books import books_locked
from market.models import Proposal
from market.parallel import require_live
from market.proposals import pending, proposals_about, propose
from treasury.accounts import Holder, account_of
from treasury.batch_files import facts_of
from treasury.dropping import still_unsent
from treasury.models import BankAccount, Batch, House, PaymentOrder
from treasury.models.houses import other
from treasury.night import order_payouts

Status = PaymentOrder.Status
# What is approved, by order number: each one's "iban" and "amount", as a proposal stores them.
Terms = Mapping[str, Mapping[str, Any]]

# Each house has its own approvers, and so its own actions.
APPROVE_BATCH: dict[str, str] = {House.EXCHANGE: "approve_batch", House.FUND: "approve_fund_batch"}
PAID_OUTSIDE: dict[str, str] = {House.EXCHANGE: "execute_orders", House.FUND: "execute_fund_orders"}


def payee_of(order: PaymentOrder) -> Holder:
    """The broker, or the other house."""
    return order.payee or other(order.payer)


def said_to_be_paid() -> dict[int, Proposal]:
    """By order number, the waiting proposals which say that an order was paid outside the product."""
    waiting = pending().filter(action__in=PAID_OUTSIDE.values())
    return {int(number): proposal for proposal in waiting for number in proposal.arguments["orders"]}


def require_not_said_to_be_paid(orders: Iterable[PaymentOrder]) -> None:
    """Sending or cancelling such an order could pay it a second time."""
    doubtful = said_to_be_paid()
    for order in orders:
        if proposal := doubtful.get(order.number):
            message = _("%(proposal)s says that %(order)s has been paid. It must be decided first.")
            raise Refused(message % {"proposal": proposal, "order": order})


def orders_of(house: str, numbers: Collection[int]) -> list[PaymentOrder]:
    """The house's orders with these numbers. Refuses none at all, and a number that is not one of them."""
    found = PaymentOrder.objects.filter(payer=house, number__in=numbers).select_related("payee")
    orders = list(found.order_by("number"))
    if not numbers or len(orders) != len(set(numbers)):
        raise Refused(_("Choose one or more orders of the same payer."))
    return orders


def prepare_batch(house: str, numbers: Collection[int], reason: str, actor: User) -> Proposal:
    """Puts these orders in a new batch, fixes their accounts, and returns the proposal to approve it."""
    with books_locked():
        require_live()
        day = business_date()
        order_payouts(day)
        orders = orders_of(house, numbers)
        require_not_said_to_be_paid(orders)
        batch = Batch(date=day, account=_account_to_use(House(house)), prepared_by=actor)
        bulk.give_numbers([batch])
        batch.save()
        accounts = {payee: _account_to_use(payee) for payee in dict.fromkeys(map(payee_of, orders))}
        terms = {}
        for order in orders:
            if order.status != Status.PROPOSED or order.batch_id:
                raise Refused(_("%(order)s is no longer waiting for a batch.") % {"order": order})
            account = accounts[payee_of(order)]
            order.batch, order.account = batch, account
            terms[str(order.number)] = {"iban": account.iban, "amount": order.amount}
        bulk.update(orders, ["batch", "account"])
        audit(actor, "prepare_batch", batch, after=_summary(orders))
        arguments = {"batch": batch.number, "iban": batch.account.iban, "orders": terms}
        reason = reason.strip() or _("Orders waiting on %(day)s") % {"day": day}
        return propose(APPROVE_BATCH[house], arguments, batch, reason, actor)


def approve_batch(proposal: Proposal, approver: User) -> None:
    """Lets the proposal's batch be sent. It is the proposal that makes sure of a second person."""
    with books_locked():
        batch = still_unsent(Batch.objects.get(number=proposal.arguments["batch"]))
        orders = _checked(batch, Status.PROPOSED, proposal)
        batch.orders.filter(status=Status.PROPOSED).update(status=Status.APPROVED)
        batch.approved_by = approver
        batch.save(update_fields=["approved_by"])
        audit(approver, "approve_batch", batch, after=_summary(orders), reason=proposal.reason)


def approvals_of(batch: Batch) -> QuerySet[Proposal]:
    """Its one proposal, in whatever state."""
    return proposals_about(batch).filter(action__in=APPROVE_BATCH.values())


def send_batch(batch: Batch, actor: User) -> Batch:
    """Marks an approved batch and its orders as sent, and fixes what its files say. It happens only once."""
    with books_locked():
        require_live()
        batch, day = still_unsent(batch), business_date()
        if not (approval := approvals_of(batch).filter(status=Proposal.Status.APPROVED).first()):
            raise Refused(_("%(batch)s has not been approved by a second person.") % {"batch": batch})
        order_payouts(day)
        orders = _checked(batch, Status.APPROVED, approval)
        require_not_said_to_be_paid(orders)
        # Those cancelled or paid some other way since it was prepared.
        batch.orders.filter(status=Status.PROPOSED).update(account=None)
        batch.orders.exclude(status=Status.APPROVED).update(batch=None)
        batch.orders.update(status=Status.SENT)
        batch.sent_by, batch.sent_at = actor, timezone.now()
        batch.facts = facts_of(batch, orders, day)
        batch.save(update_fields=["sent_by", "sent_at", "facts"])
        audit(actor, "send_batch", batch, after=_summary(orders))
    return batch


def within(terms: Terms, number: int, iban: str, amount: Decimal) -> bool:
    """Whether paying this is what was approved: the same account, and at most the amount."""
    approved = terms.get(str(number))
    return approved is not None and approved["iban"] == iban and amount <= Decimal(approved["amount"])


def _checked(batch: Batch, status: str, proposal: Proposal) -> list[PaymentOrder]:
    orders = list(batch.orders.filter(status=status).select_related("payee", "account").order_by("number"))
    if not orders:
        raise Refused(_("No order is left in %(batch)s.") % {"batch": batch})
    given = proposal.arguments
    if batch.account.replaced_at or batch.account.iban != given["iban"]:
        raise Refused(_("The account has changed since this was proposed."))
    for order in orders:
        account = order.account
        in_force = account and not account.replaced_at and account.broker_id == order.payee_id
        if not (account and in_force and within(given["orders"], order.number, account.iban, order.amount)):
            raise Refused(_("%(order)s has changed since this was proposed.") % {"order": order})
    return orders


def _account_to_use(holder: Holder) -> BankAccount:
    if account := account_of(holder):
        return account
    name = holder.label if isinstance(holder, House) else holder.code
    raise Refused(_("No bank account is recorded for: %(holder)s.") % {"holder": name})


def _summary(orders: list[PaymentOrder]) -> dict[str, object]:
    return {"orders": len(orders), "amount": sum(order.amount for order in orders)}
