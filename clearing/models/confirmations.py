from django.db import models
from django.utils.translation import gettext_lazy as _

from matching.models import Trade


class Confirmation(models.Model):
    """One sese.025. They are kept so that a day's instalments add up across files, and a resend does not."""

    trade = models.ForeignKey(Trade, models.PROTECT, related_name="confirmations", verbose_name=_("trade"))
    date = models.DateField(_("date"))
    # The depository confirms each settlement twice, once to each side.
    to_seller = models.BooleanField(_("sent to the seller"))
    quantity = models.BigIntegerField(_("quantity"))
    partial = models.BooleanField(_("partial"))
    instalment = models.TextField(_("instalment"), blank=True)

    class Meta:
        verbose_name = _("settlement confirmation")
        verbose_name_plural = _("settlement confirmations")
        indexes = [models.Index(fields=["date"], condition=models.Q(partial=True), name="partial_by_date")]

    def __str__(self) -> str:
        return f"{self.date} {self.trade.trade_id} {self.quantity}"


class StatusRecord(models.Model):
    """One thing that the depository said of a trade, or that staff answered.

    They are kept so that messages count in the order sent, across files, and a file loaded again does not.
    """

    trade = models.ForeignKey(Trade, models.CASCADE, related_name="+", verbose_name=_("trade"))
    # A value of `clearing.iso20022.meanings.Meaning`, and the message's own codes.
    meaning = models.CharField(max_length=20)
    codes = models.TextField(blank=True)
    to_seller = models.BooleanField(_("sent to the seller"), null=True)
    date = models.DateField(_("date"), null=True)
    quantity = models.BigIntegerField(_("quantity"), null=True)
    sent_at = models.DateTimeField(null=True)
    # These two tell one message from another. They are empty for the word of staff.
    digest = models.CharField(max_length=32, blank=True)
    header = models.TextField(blank=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.trade.trade_id} {self.meaning}"

    @property
    def by_staff(self) -> bool:
        return not self.digest
