from django.db import models
from django.utils.translation import gettext_lazy as _

from market.history import History
from matching.models import Trade


class Rebooking(History):
    """A mistyped trade, what undid it, and the trade booked in its place."""

    date = models.DateField(_("date"))
    trade = models.OneToOneField(Trade, models.PROTECT, related_name="rebooking", verbose_name=_("trade"))
    # The same trade the other way round. Empty if it had not settled, and so could be cancelled.
    reversal = models.OneToOneField(
        Trade, models.PROTECT, null=True, related_name="reversing", verbose_name=_("reversed by")
    )
    # Empty if it had been entered in error.
    replacement = models.OneToOneField(
        Trade, models.PROTECT, null=True, related_name="replacing", verbose_name=_("replaced by")
    )
    reason = models.TextField(_("reason"))

    class Meta:
        verbose_name = _("correction of a trade")
        verbose_name_plural = _("corrections of trades")
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.trade)
