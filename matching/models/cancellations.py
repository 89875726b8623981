from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.history import History
from market.models import Broker
from matching.models.trades import Trade


class Cancellation(History):
    """One decision, and why. The trades that it cancelled point to it."""

    class Ground(models.TextChoices):
        EXCHANGE_ERROR = "exchange_error", _("Error by the exchange")
        FIXING = "fixing", _("Whole fixing")
        BROKER_REQUEST = "broker_request", _("Broker's request")
        CLOSURE = "closure", _("Market closure")
        ENGINE = "engine", _("Reported by the matching engine")
        BLOCK = "block", _("Block cancelled by its parties")

    # 7.1.4: the whole market is told of these, with the reason.
    PUBLISHED = (Ground.FIXING, Ground.CLOSURE)

    date = models.DateField(_("date"), db_index=True)
    ground = models.CharField(_("ground"), max_length=20, choices=Ground)
    article = models.CharField(_("article"), max_length=20, blank=True)
    reason = models.TextField(_("reason"))
    trade_count = models.PositiveIntegerField(_("trades"))
    decided_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("decided by")
    )

    class Meta:
        verbose_name = _("cancellation")
        verbose_name_plural = _("cancellations")

    def __str__(self) -> str:
        return f"{self.date} {self.get_ground_display()}"


class CancellationRequest(models.Model):
    """A broker's request (7.2). It needs the counterparty's consent, then the exchange's."""

    class Status(models.TextChoices):
        AWAITING_CONSENT = "awaiting_consent", _("Awaiting the counterparty")
        AWAITING_EXCHANGE = "awaiting_exchange", _("Awaiting the exchange")
        GRANTED = "granted", pgettext_lazy("cancellation request", "Granted")
        REFUSED = "refused", _("Refused by the counterparty")
        REJECTED = "rejected", _("Rejected by the exchange")
        LAPSED = "lapsed", pgettext_lazy("cancellation request", "Lapsed")

    OPEN = (Status.AWAITING_CONSENT, Status.AWAITING_EXCHANGE)

    trade = models.ForeignKey(
        Trade, models.PROTECT, related_name="cancellation_requests", verbose_name=_("trade")
    )
    broker = models.ForeignKey(Broker, models.PROTECT, related_name="+", verbose_name=_("requested by"))
    counterparty = models.ForeignKey(Broker, models.PROTECT, related_name="+", verbose_name=_("counterparty"))
    reason = models.TextField(_("reason"))
    received_at = models.DateTimeField(_("received at"))
    status = models.CharField(_("status"), max_length=20, choices=Status, db_index=True)
    answered_at = models.DateTimeField(_("counterparty's answer at"), null=True, blank=True)
    decision = models.TextField(_("exchange's reason"), blank=True)

    class Meta:
        verbose_name = _("cancellation request")
        verbose_name_plural = _("cancellation requests")
        constraints = [
            models.UniqueConstraint(
                fields=["trade"],
                condition=Q(status__in=["awaiting_consent", "awaiting_exchange"]),
                name="one_open_request_a_trade",
            )
        ]

    def __str__(self) -> str:
        return str(self.trade)
