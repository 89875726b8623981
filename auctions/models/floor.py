from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from auctions.models.sales import Sale
from market.fields import PriceField
from market.history import History
from market.models import Broker
from matching.models import Trade


class Lot(models.Model):
    """One call of a sale on the floor. An offer with no buyer may be called week after week."""

    class Status(models.TextChoices):
        BIDDING = "bidding", pgettext_lazy("sale", "Bidding open")
        AWARDED = "awarded", pgettext_lazy("sale", "Awarded")
        UNSOLD = "unsold", pgettext_lazy("sale", "Unsold")
        CANCELLED = "cancelled", _("Cancelled")

    number = models.PositiveIntegerField(_("number"), unique=True)
    sale = models.ForeignKey(Sale, models.PROTECT, related_name="lots", verbose_name=_("sale request"))
    date = models.DateField(_("date"), db_index=True)
    supervisor = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        related_name="+",
        verbose_name=_("floor supervisor"),
    )
    status = models.CharField(_("status"), max_length=10, choices=Status, db_index=True)
    trade = models.OneToOneField(
        Trade, models.PROTECT, null=True, related_name="lot", verbose_name=_("trade")
    )

    class Meta:
        verbose_name = _("lot")
        verbose_name_plural = _("lots")
        default_permissions = ("view",)
        permissions = [("run_floor", "Can record bids and awards")]
        constraints = [
            models.UniqueConstraint(
                fields=["sale"], condition=Q(status__in=["bidding", "awarded"]), name="a_sale_is_sold_once"
            )
        ]

    def __str__(self) -> str:
        return self.reference

    @property
    def reference(self) -> str:
        """It is also the id of the lot's trade."""
        return f"LOT-{self.number:06d}"

    @property
    def best_bid(self) -> "Bid | None":
        return self.bids.filter(struck=False).select_related("broker").last()


class Bid(models.Model):
    lot = models.ForeignKey(Lot, models.PROTECT, related_name="bids", verbose_name=_("lot"))
    broker = models.ForeignKey(Broker, models.PROTECT, related_name="+", verbose_name=_("broker"))
    price = PriceField(_("price"))
    at = models.DateTimeField(_("when"))
    struck = models.BooleanField(_("struck out"), default=False)

    class Meta:
        default_permissions = ()
        ordering = ("id",)

    def __str__(self) -> str:
        return f"{self.broker} {self.price}"


class Instruction(History):
    """What one broker must do at the clearing session (OM 3.1). A new settlement date brings a new one."""

    class Side(models.TextChoices):
        DELIVER = "deliver", _("Deliver the securities")
        PAY = "pay", _("Pay for the securities")

    number = models.PositiveIntegerField(_("number"), unique=True)
    date = models.DateField(_("date"))
    lot = models.ForeignKey(Lot, models.PROTECT, related_name="instructions", verbose_name=_("lot"))
    broker = models.ForeignKey(Broker, models.PROTECT, related_name="+", verbose_name=_("broker"))
    side = models.CharField(_("instruction"), max_length=10, choices=Side)
    settlement_date = models.DateField(_("settlement date"))
    replaces = models.OneToOneField("self", models.PROTECT, null=True, related_name="replaced_by")

    class Meta:
        verbose_name = _("settlement instruction")
        verbose_name_plural = _("settlement instructions")
        default_permissions = ("view",)
        ordering = ("number",)
        constraints = [
            models.UniqueConstraint(
                fields=["lot", "side"], condition=Q(replaces=None), name="one_first_instruction_a_side"
            )
        ]

    def __str__(self) -> str:
        return self.reference

    @property
    def reference(self) -> str:
        return f"IR-{self.number:06d}"

    @property
    def in_force(self) -> bool:
        return self.lot.status == Lot.Status.AWARDED and not hasattr(self, "replaced_by")
