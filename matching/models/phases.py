from django.db import models

from market.history import History
from market.models import Security


class StatedPhase(History):
    """Whether a file of trades said that one was made in a fixing (7.3). It outlives a trade withdrawn."""

    trade_id = models.CharField(max_length=64)
    trade_date = models.DateField()
    security = models.ForeignKey(Security, models.PROTECT, related_name="+", db_index=False)
    fixing = models.BooleanField()

    class Meta:
        default_permissions = ()
        indexes = [models.Index(fields=["trade_id", "trade_date"], name="phase_by_trade")]

    def __str__(self) -> str:
        return f"{self.trade_id} ({self.trade_date})"
