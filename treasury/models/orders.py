from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from clearing.models import Case, Charge, Fail, Movement
from market.fields import MoneyField
from market.history import History
from market.models import Broker
from rulebook import references
from treasury.models.accounts import BankAccount
from treasury.models.houses import House, other


class Batch(models.Model):
    """The orders that one file asks one bank to pay."""

    number = models.PositiveIntegerField(_("number"), unique=True)
    date = models.DateField(_("date"))
    account = models.ForeignKey(BankAccount, models.PROTECT, related_name="+", verbose_name=_("paid from"))
    prepared_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("prepared by")
    )
    approved_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("approved by")
    )
    sent_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("sent by")
    )
    sent_at = models.DateTimeField(_("sent at"), null=True)
    dropped_at = models.DateTimeField(_("dropped at"), null=True)
    # All that its file and its PDF say, fixed when it is sent, so that they are the same whenever drawn.
    facts = models.JSONField(_("facts"), default=dict)

    class Meta:
        verbose_name = _("batch of orders")
        verbose_name_plural = _("batches of orders")
        default_permissions = ("view", "add")

    def __str__(self) -> str:
        return self.reference

    @property
    def reference(self) -> str:
        return f"B-{self.number:06d}"


class PaymentOrder(models.Model):
    """Money that a house is to pay through its bank. The books' cash is net of it from `date`."""

    class Status(models.TextChoices):
        PROPOSED = "proposed", pgettext_lazy("payment order", "Proposed")
        APPROVED = "approved", pgettext_lazy("payment order", "Approved")
        SENT = "sent", pgettext_lazy("payment order", "Sent")
        EXECUTED = "executed", pgettext_lazy("payment order", "Executed")
        CANCELLED = "cancelled", pgettext_lazy("payment order", "Cancelled")
        RETURNED = "returned", pgettext_lazy("payment order", "Returned")

    class Reason(models.TextChoices):
        CHARGES = "charges", _("Charges")
        DEPOSIT = "deposit", _("Refund of a deposit")
        CREDIT = "credit", _("Refund of a credit")
        HELD = "held", _("Money held until now")

    class Proof(models.TextChoices):
        STATEMENT = "statement", _("A bank statement shows it")
        OUTSIDE = "outside", _("Paid outside Bonne Fin")
        REPLAY = "replay", _("Part of a replayed history")
        PARALLEL = "parallel", _("Left to the old system, in the parallel run")

    UNSENT = (Status.PROPOSED, Status.APPROVED)

    number = models.PositiveIntegerField(_("number"), unique=True)
    date = models.DateField(_("date"), db_index=True)
    payer = models.CharField(_("payer"), max_length=10, choices=House)
    # Empty for an order between the exchange and the fund.
    payee = models.ForeignKey(
        Broker, models.PROTECT, null=True, blank=True, related_name="payment_orders", verbose_name=_("payee")
    )
    # It shrinks with a correction or a set-off, until it is sent.
    amount = MoneyField(_("amount"))
    reason = models.CharField(_("reason"), max_length=10, choices=Reason)
    status = models.CharField(
        _("status"), max_length=10, choices=Status, default=Status.PROPOSED, db_index=True
    )
    batch = models.ForeignKey(
        Batch, models.PROTECT, null=True, blank=True, related_name="orders", verbose_name=_("batch")
    )
    # Fixed with its batch, since it is part of what the second person approves.
    account = models.ForeignKey(
        BankAccount, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("paid to")
    )
    executed_on = models.DateField(_("executed on"), null=True, blank=True)
    proof = models.CharField(_("proof"), max_length=10, choices=Proof, blank=True)
    ended_on = models.DateField(_("cancelled or returned on"), null=True, blank=True)

    class Meta:
        verbose_name = _("payment order")
        verbose_name_plural = _("payment orders")
        default_permissions = ("view",)
        constraints = [
            models.CheckConstraint(
                condition=Q(amount__gt=0) | Q(amount=0, status="cancelled"), name="order_is_positive"
            )
        ]

    def __str__(self) -> str:
        return self.reference

    @property
    def reference(self) -> str:
        return f"O-{self.number:07d}"

    @property
    def payment_reference(self) -> str:
        """What the bank is given, and gives back on its statement."""
        return references.reference(references.Kind.ORDER, self.number)

    @property
    def is_said_to_be_paid(self) -> bool:
        """Executed on someone's word, which two people may take back."""
        return self.status == self.Status.EXECUTED and self.proof in (self.Proof.OUTSIDE, self.Proof.PARALLEL)

    @property
    def payee_code(self) -> str:
        return self.payee.code if self.payee else str(other(self.payer))


class OrderItem(History):
    """One cause of an order, or with a negative amount something that reduced it or ended it unpaid."""

    order = models.ForeignKey(
        PaymentOrder, models.PROTECT, related_name="items", verbose_name=_("payment order")
    )
    date = models.DateField(_("date"), db_index=True)
    movement = models.CharField(_("movement"), max_length=30, choices=Movement)
    amount = MoneyField(_("amount"))
    case = models.ForeignKey(
        Case, models.PROTECT, null=True, related_name="+", db_index=False, verbose_name=_("case")
    )
    fail = models.ForeignKey(
        Fail, models.PROTECT, null=True, related_name="+", db_index=False, verbose_name=_("trade")
    )
    charge = models.ForeignKey(
        Charge, models.PROTECT, null=True, related_name="order_items", verbose_name=_("charge")
    )

    class Meta:
        verbose_name = _("cause of an order")
        verbose_name_plural = _("causes of an order")
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.order} {self.amount}"


class OrderMark(models.Model):
    """One row: how far through the ledger's transfers orders have been made."""

    # Transfers up to this one were posted before there were orders, and count as executed.
    before_orders = models.BigIntegerField(default=0)
    reached = models.BigIntegerField(default=0)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.reached)

    @classmethod
    def held(cls) -> "OrderMark":
        return cls.objects.first() or cls()
