from decimal import Decimal

from django.db import models
from django.utils.translation import gettext_lazy as _

from clearing.models.awaiting import AwaitsClose
from market import labels
from market.fields import MoneyField, PriceField
from market.history import History
from market.models import Broker, Security
from matching.models import Trade


class SettlementReport(AwaitsClose):
    """A line of the depository's report, or an outcome of the clearing session."""

    class Status(models.TextChoices):
        SECURITIES_FAIL = "securities_fail", _("Securities fail")
        CASH_FAIL = "cash_fail", _("Cash fail")
        SETTLED = "settled", _("Settled")

    trade = models.ForeignKey(
        Trade, models.PROTECT, related_name="reports", db_index=False, verbose_name=_("trade")
    )
    status = models.CharField(_("status"), max_length=20, choices=Status)
    # Empty on a `settled` row, it means all that is left.
    quantity = models.BigIntegerField(_("quantity"), null=True, blank=True)

    class Meta:
        verbose_name = _("settlement report")
        verbose_name_plural = _("settlement reports")
        constraints = [
            models.UniqueConstraint(fields=["trade", "date", "status"], name="one_report_a_status_and_day")
        ]

    def __str__(self) -> str:
        return f"{self.date} {self.trade.trade_id} {self.status}"


class ReportDeclaration(History):
    """Says that every fail up to a day has been reported. Without it, silence proves nothing."""

    through = models.DateField(_("complete through"))
    off_market = models.BooleanField(_("off-market included"))

    class Meta:
        verbose_name = _("declaration of complete reports")
        verbose_name_plural = _("declarations of complete reports")

    def __str__(self) -> str:
        return str(self.through)


class Replacement(AwaitsClose):
    """Securities that the buyer of a failed off-market trade bought elsewhere (OM 3.3.1.5)."""

    trade = models.ForeignKey(
        Trade, models.PROTECT, related_name="replacements", db_index=False, verbose_name=_("trade")
    )
    quantity = models.BigIntegerField(_("quantity"))
    price = PriceField(_("price"))
    costs = MoneyField(_("costs"), default=0)

    class Meta:
        verbose_name = _("replacement")
        verbose_name_plural = _("replacements")
        constraints = [
            models.UniqueConstraint(fields=["trade", "date", "price"], name="one_replacement_a_price_and_day")
        ]

    def __str__(self) -> str:
        return f"{self.date} {self.trade.trade_id}"


class Obligation(History):
    """What one broker had to deliver, receive, pay and collect for one security on a closed day."""

    date = models.DateField(_("settlement date"), db_index=True)
    broker = models.ForeignKey(Broker, models.PROTECT, db_index=False, verbose_name=_("broker"))
    security = models.ForeignKey(Security, models.PROTECT, db_index=False, verbose_name=_("security"))
    venue = models.CharField(_("venue"), max_length=10, choices=labels.choices(labels.VENUES))
    purchases = models.IntegerField(_("purchases"), default=0)
    sales = models.IntegerField(_("sales"), default=0)
    to_receive = models.BigIntegerField(_("to receive"), default=0)
    to_deliver = models.BigIntegerField(_("to deliver"), default=0)
    to_pay = MoneyField(_("to pay"), default=0)
    to_collect = MoneyField(_("to collect"), default=0)

    class Meta:
        verbose_name = _("settlement obligation")
        verbose_name_plural = _("settlement obligations")
        constraints = [
            models.UniqueConstraint(fields=["broker", "date", "security", "venue"], name="one_obligation")
        ]

    def __str__(self) -> str:
        return f"{self.date} {self.broker} {self.security.isin}"

    @property
    def net_cash(self) -> Decimal:
        """What the broker collects, less what it pays."""
        return self.to_collect - self.to_pay
