from decimal import Decimal

from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from market.fields import MoneyField
from market.models import Broker
from matching.models import Trade
from rulebook import references


class Repayment(models.Model):
    """Money that a broker received and that a correction has taken back. It is paid as `charges`."""

    number = models.PositiveIntegerField(_("number"), unique=True)
    date = models.DateField(_("date"), db_index=True)
    broker = models.ForeignKey(Broker, models.PROTECT, related_name="repayments", verbose_name=_("payer"))
    to_fund = models.BooleanField(_("owed to the fund"), default=False)
    # Only for a settled trade that was priced again: what is received is passed on to its other side.
    trade = models.ForeignKey(
        Trade, models.PROTECT, null=True, blank=True, related_name="repayments", verbose_name=_("trade")
    )
    payee = models.ForeignKey(
        Broker, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("payee")
    )
    amount = MoneyField(_("amount"))
    # The references of the charges, cases or payments whose correction caused it.
    causes = models.TextField(_("causes"), blank=True)
    due_on = models.DateField(_("due on"))
    reopened_on = models.DateField(_("owed again since"), null=True, blank=True)
    unpaid = MoneyField(_("unpaid"))
    written_off = MoneyField(_("written off"), default=0)
    # What its notice is drawn from. Empty for one from before there were dispatches.
    dispatch = models.ForeignKey(
        "clearing.Dispatch", models.PROTECT, null=True, editable=False, related_name="+", db_index=False
    )

    class Meta:
        verbose_name = _("repayment")
        verbose_name_plural = _("repayments")
        default_permissions = ("view",)
        indexes = [models.Index(fields=["broker"], condition=Q(unpaid__gt=0), name="repayments_owed")]
        constraints = [
            models.CheckConstraint(
                condition=Q(amount__gt=0, unpaid__gte=0, amount__gte=F("unpaid") + F("written_off")),
                name="repayment_within_amount",
            )
        ]

    def __str__(self) -> str:
        return self.reference

    @property
    def reference(self) -> str:
        return f"RB-{self.number:06d}"

    @property
    def payment_reference(self) -> str:
        """What the broker quotes on its transfer."""
        return references.reference(references.Kind.REPAYMENT, self.number)

    @property
    def paid(self) -> Decimal:
        """How much has been paid, by transfer or by set-off."""
        return self.amount - self.unpaid - self.written_off
