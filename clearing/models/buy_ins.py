from datetime import datetime

from django.db import models
from django.utils.translation import gettext_lazy as _

from clearing.models.awaiting import AwaitsClose
from documents.formats import local
from market import labels
from market.fields import FractionField, MoneyField, PriceField, RateField
from market.history import History
from market.models import Broker, Security


class BuyIn(models.Model):
    """One round for one security, for all its cases together."""

    security = models.ForeignKey(Security, models.PROTECT, db_index=False, verbose_name=_("security"))
    round = models.PositiveSmallIntegerField(_("round"))
    announced_on = models.DateField(_("announced on"))
    held_on = models.DateField(_("held on"), db_index=True)
    article = models.CharField(_("article"), max_length=20)
    last_price = PriceField(_("last price"))
    premium = RateField(_("premium"))
    floor = PriceField(_("highest trade price"))
    price = PriceField(_("price"))
    sought = models.BigIntegerField(_("quantity sought"))
    filled = models.BigIntegerField(_("quantity filled"), default=0)

    class Meta:
        verbose_name = _("buy-in")
        verbose_name_plural = _("buy-ins")
        constraints = [
            models.UniqueConstraint(fields=["security", "announced_on", "round"], name="one_buy_in_a_round")
        ]

    def __str__(self) -> str:
        return f"{self.security.isin} {self.held_on}"


class Offer(AwaitsClose):
    time = models.TimeField(_("time"))
    # Set by the server for an offer made online, which may come days before the buy-in that it is dated for.
    received_at = models.DateTimeField(_("received at"), null=True, editable=False)
    security = models.ForeignKey(Security, models.PROTECT, verbose_name=_("security"))
    broker = models.ForeignKey(Broker, models.PROTECT, related_name="offers", verbose_name=_("broker"))
    quantity = models.BigIntegerField(_("quantity"))
    price = PriceField(_("price"))
    filled = models.BigIntegerField(_("quantity filled"), default=0, editable=False)
    rejection = models.CharField(
        _("rejected because"), max_length=20, choices=labels.choices(labels.REJECTIONS), blank=True
    )

    class Meta:
        verbose_name = _("offer")
        verbose_name_plural = _("offers")
        constraints = [
            models.UniqueConstraint(fields=["date", "time", "security", "broker", "price"], name="one_offer")
        ]

    def __str__(self) -> str:
        return f"{self.date} {self.time} {self.broker}"

    @property
    def arrival(self) -> datetime:
        """When the offer came, on the exchange's clock. It sets the offer's rank."""
        return local(self.received_at) if self.received_at else datetime.combine(self.date, self.time)


class Fill(History):
    """The offering broker's sale. It settles on the day of the buy-in."""

    date = models.DateField(_("date"), db_index=True)
    buy_in = models.ForeignKey(BuyIn, models.PROTECT, related_name="fills", verbose_name=_("buy-in"))
    offer = models.ForeignKey(Offer, models.PROTECT, related_name="fills", verbose_name=_("offer"))
    quantity = models.BigIntegerField(_("quantity"))
    accrued = MoneyField(_("accrued interest per unit"))
    # What the amount holds. Empty where that is `accrued` itself.
    exact_accrued = FractionField(_("accrued interest per unit"), null=True, blank=True)
    amount = MoneyField(_("amount"))

    class Meta:
        verbose_name = _("buy-in sale")
        verbose_name_plural = _("buy-in sales")

    def __str__(self) -> str:
        return f"{self.date} {self.quantity}"
