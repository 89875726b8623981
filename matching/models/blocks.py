from datetime import datetime

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.fields import MoneyField, PriceField
from market.models import Broker, Security
from matching.models.trades import Trade


class BlockDeclaration(models.Model):
    """A block agreed outside the order book (article 9). Once confirmed, it becomes a trade."""

    class Status(models.TextChoices):
        AWAITING_CONSENT = "awaiting_consent", _("Awaiting the counterparty")
        CONFIRMED = "confirmed", pgettext_lazy("block", "Confirmed")
        REFUSED = "refused", _("Refused by the counterparty")
        WITHDRAWN = "withdrawn", pgettext_lazy("block", "Withdrawn")
        EXPIRED = "expired", pgettext_lazy("block", "Expired")
        CANCELLING = "cancelling", _("Cancellation requested")
        CANCELLED = "cancelled", pgettext_lazy("block", "Cancelled")

    LIVE = (Status.AWAITING_CONSENT, Status.CONFIRMED, Status.CANCELLING)

    number = models.PositiveIntegerField(_("number"), unique=True)
    trade_date = models.DateField(_("trade date"), db_index=True)
    security = models.ForeignKey(Security, models.PROTECT, verbose_name=_("security"))
    buyer = models.ForeignKey(Broker, models.PROTECT, related_name="+", verbose_name=_("buyer"))
    seller = models.ForeignKey(Broker, models.PROTECT, related_name="+", verbose_name=_("seller"))
    declarer = models.ForeignKey(Broker, models.PROTECT, related_name="+", verbose_name=_("declared by"))
    quantity = models.BigIntegerField(_("quantity"))
    price = PriceField(_("price"))
    # What it was checked on: its value without accrued interest, and the price that the margin runs from.
    amount = MoneyField(_("amount"))
    last_price = PriceField(_("last price"), null=True, blank=True)
    authorisation = models.CharField(_("authorisation under law 94-117"), max_length=100, blank=True)

    order_id = models.CharField(_("order id"), max_length=64)
    order_origin = models.CharField(_("origin of the order"), max_length=100, blank=True)
    counterparty_order_id = models.CharField(_("counterparty's order id"), max_length=64, blank=True)
    counterparty_order_origin = models.CharField(
        _("origin of the counterparty's order"), max_length=100, blank=True
    )

    declared_at = models.DateTimeField(_("declared at"))
    expires_at = models.DateTimeField(_("expires at"))
    status = models.CharField(_("status"), max_length=20, choices=Status, db_index=True)
    trade = models.OneToOneField(
        Trade, models.PROTECT, null=True, blank=True, related_name="declaration", verbose_name=_("trade")
    )
    cancelling_broker = models.ForeignKey(
        Broker,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        verbose_name=_("cancellation asked by"),
    )
    cancelling_reason = models.TextField(_("reason for cancelling"), blank=True)

    class Meta:
        verbose_name = _("block declaration")
        verbose_name_plural = _("block declarations")

    def __str__(self) -> str:
        return self.reference

    @property
    def reference(self) -> str:
        return f"BLK-{self.number:06d}"

    @property
    def counterparty(self) -> Broker:
        return self.other_party(self.declarer)

    def other_party(self, broker: Broker) -> Broker:
        return self.seller if broker.pk == self.buyer_id else self.buyer

    def status_at(self, now: datetime) -> "BlockDeclaration.Status":
        """A declaration expires by itself, whether or not anything has run since."""
        overdue = self.status == self.Status.AWAITING_CONSENT and now > self.expires_at
        return self.Status.EXPIRED if overdue else self.Status(self.status)
