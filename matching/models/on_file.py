from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.fields import MoneyField, PriceField
from market.models import Broker, Security


class FileTransaction(models.Model):
    """A transfer that the exchange authorises on sight of its papers, with no order (BRVM 2630 to 2636)."""

    class Ground(models.TextChoices):
        MERGER = "merger", _("Merger, takeover or demerger")
        COMPANIES = "companies", _("A company and one that holds a third of it")
        HOLDER = "holder", _("A company and another legal person that holds a third of it")
        SPOUSES = "spouses", _("Between spouses")
        RELATIVES = "relatives", _("Between relatives, to the third degree")
        QUALIFYING_SHARES = "qualifying_shares", _("A director's qualifying shares")
        WIDER_AGREEMENT = "wider_agreement", _("A necessary part of an agreement other than a sale")
        RECOGNISED = "recognised", _("Another operation that the exchange recognises")

    class Status(models.TextChoices):
        FILED = "filed", pgettext_lazy("transaction on file", "Filed")
        AUTHORISED = "authorised", pgettext_lazy("transaction on file", "Authorised")
        REFUSED = "refused", pgettext_lazy("transaction on file", "Refused")

    number = models.PositiveIntegerField(_("number"), unique=True)
    received_at = models.DateTimeField(_("file received at"))
    ground = models.CharField(_("ground"), max_length=20, choices=Ground)
    security = models.ForeignKey(Security, models.PROTECT, related_name="+", verbose_name=_("security"))
    issuer = models.CharField(_("issuer"), max_length=200)
    sellers = models.TextField(_("persons selling"))
    buyers = models.TextField(_("persons buying"))
    selling_broker = models.ForeignKey(
        Broker, models.PROTECT, related_name="+", verbose_name=_("selling broker")
    )
    buying_broker = models.ForeignKey(
        Broker, models.PROTECT, related_name="+", verbose_name=_("buying broker")
    )
    quantity = models.BigIntegerField(_("quantity"))
    price = PriceField(_("price"))
    amount = MoneyField(_("amount"))
    status = models.CharField(_("status"), max_length=12, choices=Status, default=Status.FILED)
    decided_on = models.DateField(_("decided on"), null=True, blank=True)
    refusal = models.TextField(_("reason for refusal"), blank=True)
    entry = models.PositiveIntegerField(_("entry in the register"), null=True, blank=True, unique=True)

    class Meta:
        verbose_name = _("transaction on file")
        verbose_name_plural = _("transactions on file")

    def __str__(self) -> str:
        return self.reference

    @property
    def reference(self) -> str:
        return f"TD-{self.number:06d}"
