from decimal import Decimal

from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from clearing.models import Book
from fgm.models.liquidations import Liquidation
from market.fields import MoneyField
from market.history import History
from market.models import Broker
from rulebook import references


class ExceptionalCall(History):
    """A sum shared among the brokers: a liquidation's loss or, with none named, cash that the fund lacks."""

    number = models.PositiveIntegerField(_("number"), unique=True)
    date = models.DateField(_("date"), db_index=True)
    liquidation = models.OneToOneField(
        Liquidation, models.PROTECT, null=True, related_name="call", verbose_name=_("liquidation")
    )
    amount = MoneyField(_("amount"))
    # Of all the brokers that it was shared among. Where it is nil, the shares are equal.
    weight = MoneyField(_("initial contributions"), default=0)

    class Meta:
        verbose_name = _("exceptional call")
        verbose_name_plural = _("exceptional calls")
        default_permissions = ("view",)

    def __str__(self) -> str:
        return self.reference

    @property
    def reference(self) -> str:
        return f"X-{self.number:05d}"

    @property
    def cause(self) -> str:
        """Whether it shares a loss or a lack of cash, as a key of labels.CAUSES."""
        return "loss" if self.liquidation_id else "cash"

    def shares_in_order(self) -> "models.QuerySet[Call]":
        return self.shares.select_related("broker").order_by("number")


class Call(models.Model):
    """Money that the fund asks of one broker. `kind` is the purpose that its payment must state."""

    class Kind(models.TextChoices):
        CONTRIBUTION = "contribution", _("Initial contribution")
        PROVISION = "provision", _("Provision")
        EXCEPTIONAL = "exceptional", _("Exceptional contribution")

    class Status(models.TextChoices):
        UNPAID = "unpaid", pgettext_lazy("call", "To pay")
        OVERDUE = "overdue", pgettext_lazy("call", "Overdue")
        PAID = "paid", pgettext_lazy("call", "Paid")
        LAPSED = "lapsed", pgettext_lazy("call", "No longer needed")

    STANDING = (Status.UNPAID, Status.OVERDUE)

    number = models.PositiveIntegerField(_("number"), unique=True)
    date = models.DateField(_("date"), db_index=True)
    broker = models.ForeignKey(Broker, models.PROTECT, related_name="calls", verbose_name=_("broker"))
    kind = models.CharField(_("purpose"), max_length=20, choices=Kind)
    amount = MoneyField(_("amount"))
    due_days = models.PositiveSmallIntegerField(_("trading days to pay"))
    due_on = models.DateField(_("due on"))
    # For a share of an exceptional call, with the initial contribution that weighed it.
    exceptional = models.ForeignKey(
        ExceptionalCall, models.PROTECT, null=True, related_name="shares", verbose_name=_("exceptional call")
    )
    weight = MoneyField(_("contribution held"), null=True)

    paid = MoneyField(_("paid"), default=0)
    lapsed = MoneyField(_("no longer needed"), default=0)
    # What is left of a share, paid or not, after recoveries and the return of cash lent.
    borne = MoneyField(_("still borne"), default=0)
    status = models.CharField(_("status"), max_length=10, choices=Status, default="unpaid", db_index=True)
    ended_on = models.DateField(_("ended on"), null=True)

    class Meta:
        verbose_name = _("call for contribution")
        verbose_name_plural = _("calls for contribution")
        default_permissions = ("view",)
        indexes = [models.Index(fields=["borne"], name="call_by_borne")]
        constraints = [
            models.CheckConstraint(
                condition=Q(amount__gt=0, paid__gte=0, lapsed__gte=0, amount__gte=F("paid") + F("lapsed")),
                name="call_within_amount",
            ),
            models.CheckConstraint(
                condition=Q(borne__gte=0, borne__lte=F("amount")), name="borne_within_share"
            ),
        ]

    def __str__(self) -> str:
        return self.reference

    @property
    def reference(self) -> str:
        return f"F-{self.number:07d}"

    @property
    def payment_reference(self) -> str:
        """What the broker quotes on its transfer."""
        return references.reference(references.Kind.CALL, self.number)

    @property
    def unpaid(self) -> Decimal:
        return self.amount - self.paid - self.lapsed


class Refund(History):
    """An order to pay a broker back out of one of its accounts. It has a reason if staff decided it."""

    SOURCES = (Book.PROVISION, Book.CONTRIBUTION, Book.EXCEPTIONAL, Book.FUND_CALL_CREDIT)

    date = models.DateField(_("date"), db_index=True)
    broker = models.ForeignKey(Broker, models.PROTECT, related_name="refunds", verbose_name=_("broker"))
    book = models.CharField(_("account"), max_length=30, choices=[(b.value, b.label) for b in SOURCES])
    amount = MoneyField(_("amount"))
    reason = models.TextField(_("reason"), blank=True)

    class Meta:
        verbose_name = _("refund")
        verbose_name_plural = _("refunds")
        default_permissions = ("view",)

    def __str__(self) -> str:
        return f"{self.broker} · {self.date}"
