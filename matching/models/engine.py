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
        # These do nothing. They are kept since a later message may point back at them.
        UNAGREED = "unagreed", pgettext_lazy("FIX", "Report not agreed")
        VOID = "void", pgettext_lazy("FIX", "Cancellation of no trade")
        # Staff withdrew the trade, and the messages before this one no longer count.
        WITHDRAWN = "withdrawn", pgettext_lazy("FIX", "Withdrawn by staff")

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
    settlement_date = models.DateField(_("settlement date"), null=True)
    # The day that an amendment bore, if it is not its trade's.
    sent_on = models.DateField(null=True, editable=False)

    # What tells a second report of one trade from a second trade of one match.
    side = models.CharField(max_length=4, blank=True, editable=False)
    order_ids = models.CharField(max_length=128, blank=True, editable=False)
    resent = models.BooleanField(default=False, editable=False)

    # The names by which a later message may point back at this one.
    engine_trade_id = models.CharField("TradeID (1003)", max_length=64, blank=True)
    execution_id = models.CharField("ExecID (17)", max_length=64, blank=True)
    report_id = models.CharField("TradeReportID (571)", max_length=64, blank=True)
    # Null when absent, which keeps most messages out of their indexes.
    match_id = models.CharField("TrdMatchID (880)", max_length=64, null=True)  # noqa: DJ001
    second_execution_id = models.CharField("SecondaryExecID (527)", max_length=64, null=True)  # noqa: DJ001
    second_trade_id = models.CharField("SecondaryTradeID (1040)", max_length=64, null=True)  # noqa: DJ001

    source = models.CharField(_("file"), max_length=100)
    line = models.PositiveIntegerField(_("line"))

    class Meta:
        verbose_name = _("engine message")
        verbose_name_plural = _("engine messages")
        indexes = [
            models.Index(fields=["trade_id", "trade_date"], name="message_by_trade"),
            models.Index(fields=["execution_id", "trade_date"], name="message_by_execution"),
            models.Index(fields=["report_id", "trade_date"], name="message_by_report"),
            models.Index(fields=["engine_trade_id", "trade_date"], name="message_by_engine_id"),
            *(
                models.Index(
                    fields=[name, "trade_date"],
                    condition=Q(**{f"{name}__isnull": False}),
                    name=f"message_by_{name}",
                )
                for name in ("match_id", "second_execution_id", "second_trade_id")
            ),
        ]

    def __str__(self) -> str:
        return f"{self.trade_id} ({self.trade_date})"

    @property
    def reported_side(self) -> str:
        """Which side it speaks for, "buy" or "sell", or nothing if for both."""
        return self.side or ("buy" if not self.seller_id else "sell" if not self.buyer_id else "")


class UnpairedExecution(models.Model):
    """One side of an execution or of a correction, until the other side says the same."""

    message = models.OneToOneField(EngineMessage, models.PROTECT, verbose_name=_("engine message"))

    class Meta:
        verbose_name = _("unpaired execution")
        verbose_name_plural = _("unpaired executions")

    def __str__(self) -> str:
        return str(self.message)
