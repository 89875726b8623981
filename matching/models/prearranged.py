from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.fields import MoneyField, PriceField
from market.models import Broker, Security
from matching.models.trades import Trade


class PrearrangedTrade(models.Model):
    """A cross (BRVM 2620) or a block (Algiers 30), from its first written declaration to its trade."""

    class Status(models.TextChoices):
        DECLARED = "declared", pgettext_lazy("prearranged trade", "Declared")
        AUTHORISED = "authorised", pgettext_lazy("prearranged trade", "Authorised")
        REFUSED = "refused", pgettext_lazy("prearranged trade", "Refused")
        RECORDED = "recorded", pgettext_lazy("prearranged trade", "Recorded")

    number = models.PositiveIntegerField(_("number"), unique=True)
    date = models.DateField(_("date of the session"), db_index=True)
    security = models.ForeignKey(Security, models.PROTECT, related_name="+", verbose_name=_("security"))
    buyer = models.ForeignKey(Broker, models.PROTECT, related_name="+", verbose_name=_("buyer"))
    seller = models.ForeignKey(Broker, models.PROTECT, related_name="+", verbose_name=_("seller"))
    quantity = models.BigIntegerField(_("quantity"))
    price = PriceField(_("price"))
    issue_outstanding = MoneyField(_("outstanding amount of the issue"), null=True, blank=True)
    buyer_declared_at = models.DateTimeField(_("declared by the buyer at"), null=True, blank=True)
    seller_declared_at = models.DateTimeField(_("declared by the seller at"), null=True, blank=True)
    buyer_for_client = models.BooleanField(_("the buyer acts for a client"), null=True, blank=True)
    seller_for_client = models.BooleanField(_("the seller acts for a client"), null=True, blank=True)
    reasons = models.TextField(_("reasons given"), blank=True)
    status = models.CharField(_("status"), max_length=12, choices=Status, default=Status.DECLARED)
    refusal = models.TextField(_("reason for refusal"), blank=True)
    trade = models.OneToOneField(
        Trade, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("trade")
    )

    class Meta:
        verbose_name = _("prearranged trade")
        verbose_name_plural = _("prearranged trades")

    def __str__(self) -> str:
        return self.reference

    @property
    def reference(self) -> str:
        return f"PA-{self.number:06d}"
