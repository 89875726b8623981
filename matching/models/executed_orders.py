from django.db import models
from django.utils.translation import gettext_lazy as _

from market.history import History
from matching.models.trades import Trade


class ExecutedOrder(History):
    """The order behind one side of a trade, where the trade notice must name it (BRVM 2440)."""

    trade = models.ForeignKey(
        Trade, models.PROTECT, related_name="orders", db_index=False, verbose_name=_("trade")
    )
    side = models.CharField(max_length=4)  # buy or sell
    order_id = models.CharField(_("order"), max_length=64, blank=True)
    stamped_at = models.DateTimeField(_("time stamp"), null=True, blank=True)
    left = models.BigIntegerField(_("left to trade"), null=True, blank=True)

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["trade", "side"], name="one_order_a_side")]

    def __str__(self) -> str:
        return self.order_id
