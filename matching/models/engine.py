from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.fields import PriceField
from market.history import History
from market.models import Broker, Security


class EngineMessage(History):
    """What one FIX message said about a trade. An empty buyer or seller is the side that it did not bring."""

    class Action(models.TextChoices):
        NEW = "new", pgettext_lazy("FIX", "Execution")
        REPLACE = "replace", pgettext_lazy("FIX", "Correction")
        CANCEL = "cancel", pgettext_lazy("FIX", "Cancellation")

    # The identity of the trade, which may not exist yet.
    trade_id = models.CharField(_("trade id"), max_length=64)
    trade_date = models.DateField(_("trade date"))
    security = models.ForeignKey(Security, models.PROTECT, db_index=False, verbose_name=_("security"))

    action = models.CharField(_("kind"), max_length=10, choices=Action)
    time = models.TimeField(_("time"), null=True)
    buyer = models.ForeignKey(
        Broker, models.PROTECT, null=True, related_name="+", db_index=False, verbose_name=_("buyer")
    )
    seller = models.ForeignKey(
        Broker, models.PROTECT, null=True, related_name="+", db_index=False, verbose_name=_("seller")
    )
    quantity = models.BigIntegerField(_("quantity"), null=True)
    price = PriceField(_("price"), null=True)
    block = models.BooleanField(_("block trade"))
    fixing = models.BooleanField(_("made in a fixing"), null=True)

    # The names by which a later message may point back at this one.
    engine_trade_id = models.CharField("TradeID (1003)", max_length=64, blank=True)
    execution_id = models.CharField("ExecID (17)", max_length=64, blank=True)
    report_id = models.CharField("TradeReportID (571)", max_length=64, blank=True)

    source = models.CharField(_("file"), max_length=100)
    line = models.PositiveIntegerField(_("line"))

    class Meta:
        verbose_name = _("engine message")
        verbose_name_plural = _("engine messages")
        indexes = [
            models.Index(fields=["trade_id", "trade_date"], name="message_by_trade"),
            models.Index(fields=["execution_id", "trade_date"], name="message_by_execution"),
            models.Index(fields=["report_id", "trade_date"], name="message_by_report"),
            models.Index(
                fields=["engine_trade_id"], condition=Q(action="replace"), name="correction_by_trade_id"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.trade_id} ({self.trade_date})"


class UnpairedExecution(models.Model):
    """One side of an execution or of a correction, until the other side says the same."""

    message = models.OneToOneField(EngineMessage, models.PROTECT, verbose_name=_("engine message"))

    class Meta:
        verbose_name = _("unpaired execution")
        verbose_name_plural = _("unpaired executions")

    def __str__(self) -> str:
        return str(self.message)
