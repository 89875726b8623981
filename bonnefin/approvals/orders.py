"""Whatever lets money leave, or says that it did or did not. Each house has its own approvers."""

from collections.abc import Collection, Iterator
from decimal import Decimal

from django.contrib.auth.models import User
from django.utils.translation import gettext_lazy as _

from bonnefin.approvals.accounts import printed
from bonnefin.approvals.action import Action, Details, money
from clearing.interventions import business_date
from documents.problems import Refused
from market.models import AuditEntry, Proposal
from market.parallel import require_live
from treasury import batches
from treasury.accounts import holder_of, other_holders
from treasury.dropping import drop_batch
from treasury.models import BankAccount, Batch, House, PaymentOrder
from treasury.orders import mark_executed, return_order, unmark_executed

Status, Proof = PaymentOrder.Status, PaymentOrder.Proof

APPROVERS: dict[str, str] = {House.EXCHANGE: "market.approve_correction", House.FUND: "fgm.approve_fund"}
RETURN: dict[str, str] = {House.EXCHANGE: "return_order", House.FUND: "return_fund_order"}
NOT_EXECUTED: dict[str, str] = {House.EXCHANGE: "unexecute_order", House.FUND: "unexecute_fund_order"}
# Their arguments list "orders" by number, each with its "amount".
ABOUT_SEVERAL = (*batches.APPROVE_BATCH.values(), *batches.PAID_OUTSIDE.values())


def _batch(proposal: Proposal) -> Batch:
    return Batch.objects.get(number=proposal.arguments["batch"])


def _totals(proposal: Proposal) -> Details:
    amounts = [Decimal(terms["amount"]) for terms in proposal.arguments["orders"].values()]
    return [(_("Number of orders"), len(amounts)), (_("Total"), money(sum(amounts, Decimal())))]


def _describe_batch(proposal: Proposal) -> Details:
    payer = _batch(proposal).account.get_house_display()
    paid_from = printed(proposal.arguments["iban"])
    return [(_("Payer"), payer), (_("Account to debit"), paid_from), *_totals(proposal)]


def _batch_warnings(proposal: Proposal) -> Iterator[str]:
    """A first account is recorded by one person, so it is here that a second one sees it."""
    accounts = BankAccount.objects.filter(pk__in=_batch(proposal).orders.values("account"))
    proven = PaymentOrder.objects.filter(status=Status.EXECUTED, account__in=accounts, batch__isnull=False)
    untried = list(accounts.exclude(pk__in=proven.values("account")).select_related("broker").order_by("id"))
    entered = AuditEntry.objects.filter(action="add_bank_account", user=proposal.proposed_by)
    by_preparer = set(entered.values_list("object_id", flat=True))
    if untried:
        warning = _("Nothing has yet been paid to the account of %(holders)s. Check it against a document.")
        yield warning % {"holders": ", ".join(account.holder for account in untried)}
    if own := [account.holder for account in untried if str(account.pk) in by_preparer]:
        warning = _("The person who prepared this batch also entered the account of %(holders)s.")
        yield warning % {"holders": ", ".join(own)}
    for account in untried:
        if others := other_holders(holder_of(account), account.iban):
            warning = _("The account of %(holder)s is, or was, also that of %(others)s.")
            yield warning % {"holder": account.holder, "others": ", ".join(others)}


def _free_orders(proposal: Proposal, user: User) -> None:
    if not (batch := _batch(proposal)).dropped_at:
        drop_batch(batch, proposal.comment, user)


def paid_outside(house: str, numbers: Collection[int]) -> tuple[dict[str, object], PaymentOrder | str]:
    """The arguments and the subject of a proposal to mark these orders executed."""
    orders = batches.orders_of(house, numbers)
    batches.require_not_said_to_be_paid(orders)
    terms = {str(order.number): {"amount": order.amount} for order in orders}
    return {"payer": house, "orders": terms}, orders[0] if len(orders) == 1 else f"{orders[0]} … {orders[-1]}"


def _execute(proposal: Proposal, approver: User) -> None:
    given, day = proposal.arguments, business_date()
    for order in batches.orders_of(given["payer"], [int(number) for number in given["orders"]]):
        unpaid = order.status in (*PaymentOrder.UNSENT, Status.SENT)
        if not unpaid or order.amount != Decimal(given["orders"][str(order.number)]["amount"]):
            raise Refused(_("%(order)s has changed since this was proposed.") % {"order": order})
        mark_executed(order, day, Proof.OUTSIDE, approver)


def _describe_execution(proposal: Proposal) -> Details:
    return [(_("Payer"), House(proposal.arguments["payer"]).label), *_totals(proposal)]


def _order(proposal: Proposal) -> PaymentOrder:
    return PaymentOrder.objects.get(number=proposal.arguments["order"])


def order_details(order: PaymentOrder) -> Details:
    payee = batches.payee_of(order)
    return [
        (_("Payer"), order.get_payer_display()),
        (_("Payee"), payee.label if isinstance(payee, House) else payee),
        *([(_("IBAN"), printed(order.account.iban))] if order.account else []),
        (_("Amount"), money(order.amount)),
        (_("Status"), order.get_status_display()),
    ]


def _return(proposal: Proposal, approver: User) -> None:
    order = _order(proposal)
    # A statement may have shown it paid meanwhile, and returning it would then pay it twice.
    if order.status != proposal.arguments["status"]:
        raise Refused(_("%(order)s has changed since this was proposed.") % {"order": order})
    return_order(order, proposal.reason, approver)


def _return_warnings(proposal: Proposal) -> Iterator[str]:
    yield str(_("The money will be ordered again. Check that the bank has not paid it, or has sent it back."))
    if _order(proposal).proof == Proof.STATEMENT:
        yield str(_("A bank statement shows that this order was paid."))


def _unexecute(proposal: Proposal, approver: User) -> None:
    order = _order(proposal)
    require_live()
    if not order.is_said_to_be_paid:
        raise Refused(_("%(order)s is not marked as paid outside Bonne Fin.") % {"order": order})
    unmark_executed(order, approver)


def _describe_order(proposal: Proposal) -> Details:
    return order_details(_order(proposal))


def _actions_of(house: str) -> dict[str, Action]:
    approvers = APPROVERS[house]
    return {
        batches.APPROVE_BATCH[house]: Action(
            _("Pay a batch of orders"),
            approvers,
            batches.approve_batch,
            _describe_batch,
            dropped=_free_orders,
            warnings=_batch_warnings,
        ),
        batches.PAID_OUTSIDE[house]: Action(
            _("Mark orders as executed"), approvers, _execute, _describe_execution
        ),
        RETURN[house]: Action(
            _("Mark an order as returned"), approvers, _return, _describe_order, warnings=_return_warnings
        ),
        NOT_EXECUTED[house]: Action(
            _("Order marked as executed in error"), approvers, _unexecute, _describe_order
        ),
    }


ORDER_ACTIONS = _actions_of(House.EXCHANGE) | _actions_of(House.FUND)
