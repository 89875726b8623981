from django.conf import settings
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clearing.models import BuyIn, Notice, Offer
from market.history import History
from market.models import Broker


class Acknowledgement(History):
    """A broker has read a notice. No deadline depends on it."""

    notice = models.OneToOneField(
        Notice, models.PROTECT, related_name="acknowledgement", verbose_name=_("notice")
    )
    made_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("made by")
    )
    received_at = models.DateTimeField(_("received at"), default=timezone.now)

    class Meta:
        verbose_name = _("acknowledgement")
        verbose_name_plural = _("acknowledgements")
        default_permissions = ("view",)

    def __str__(self) -> str:
        return str(self.notice)


class OfferReceipt(models.Model):
    """Ties an offer made online to its sender's key, so that sending it again makes no second offer."""

    broker = models.ForeignKey(Broker, models.PROTECT, related_name="+", db_index=False)
    key = models.CharField(max_length=64)
    buy_in = models.ForeignKey(BuyIn, models.PROTECT, related_name="receipts")
    # Empty once staff have withdrawn the offer. The key stays spent.
    offer = models.OneToOneField(Offer, models.SET_NULL, null=True, related_name="receipt")

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["broker", "key"], name="one_offer_a_key")]

    def __str__(self) -> str:
        return self.key
