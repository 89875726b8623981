from django.db import models
from django.utils.translation import gettext_lazy as _

from market.fields import FractionField
from market.history import History
from market.models import Security


class Valuation(History):
    """A bond's figures for the trades of one day, per unit and unrounded (8.1.3).

    The day's first trade fixes them. A correction adds another row, and the latest is in force.
    """

    security = models.ForeignKey(Security, models.PROTECT, db_index=False, verbose_name=_("security"))
    trade_date = models.DateField(_("trade date"))
    # Interest runs to this day, even if a holiday then moves the settlement.
    settlement_date = models.DateField(_("settlement date"))
    nominal = FractionField(_("outstanding nominal"), null=True)  # only for a price in percent
    accrued = FractionField(_("accrued interest per unit"))
    # For each period in `accrued`: its start, the last day plus one, and its formula.
    workings = models.JSONField(_("formula"), default=list)

    class Meta:
        verbose_name = _("valuation")
        verbose_name_plural = _("valuations")
        default_permissions = ()
        indexes = [models.Index(fields=["security", "trade_date"], name="valuation_by_day")]

    def __str__(self) -> str:
        return f"{self.security.isin} {self.trade_date}"
