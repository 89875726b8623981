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
