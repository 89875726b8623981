import datetime as dt
from decimal import Decimal

from django.db import models
from django.db.models.functions import Coalesce
from django.utils.translation import gettext_lazy as _

from clearing.models.awaiting import AwaitsClose
from documents.formats import local
from market import labels
from market.fields import FractionField, MoneyField, PriceField, RateField
from market.history import History
from market.models import Broker, Security


class BuyIn(models.Model):
    """One round for one security, for all its cases together. Its terms are those that now stand."""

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
    # Empty unless `price` was corrected after the buy-in was held.
    held_price = PriceField(_("price when held"), null=True, blank=True)

    class Meta:
        verbose_name = _("buy-in")
        verbose_name_plural = _("buy-ins")
        constraints = [
            models.UniqueConstraint(fields=["security", "announced_on", "round"], name="one_buy_in_a_round")
        ]

    def __str__(self) -> str:
        return f"{self.security.isin} {self.held_on}"


class BuyInTerms(History):
    """Each version of a corrected buy-in's terms, from the one first announced. Its letters read them."""

    buy_in = models.ForeignKey(BuyIn, models.PROTECT, related_name="versions", verbose_name=_("buy-in"))
    date = models.DateField(_("date"))
    security = models.ForeignKey(
        Security, models.PROTECT, related_name="+", db_index=False, verbose_name=_("security")
    )
    last_price = PriceField(_("last price"))
    floor = PriceField(_("highest trade price"))
    price = PriceField(_("price"))
    sought = models.BigIntegerField(_("quantity sought"))
    # Empty once the buy-in has been held, since nothing is then announced.
    announced_for = models.DateField(_("held on"), null=True, blank=True)
    reason = models.TextField(_("reason"), blank=True)

    NAMES = ("security_id", "last_price", "floor", "price", "sought")

    class Meta:
        verbose_name = _("terms of a buy-in")
        verbose_name_plural = _("terms of a buy-in")
        default_permissions = ()
        ordering = ("id",)

    def __str__(self) -> str:
        return f"{self.buy_in} {self.price}"


class Offer(AwaitsClose):
    IN_ERROR, NOT_DELIVERED = "in_error", "not_delivered"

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
    # Set when less was delivered than had been taken. No other offer is served in its place.
    delivered = models.BigIntegerField(_("quantity really delivered"), null=True, blank=True, editable=False)
    # An offer that was entered under the wrong broker, whose place this one takes.
    replaces = models.ForeignKey(
        "self", models.PROTECT, null=True, editable=False, related_name="+", verbose_name=_("replaces")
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
    def arrival(self) -> dt.datetime:
        """When the offer came, on the exchange's clock. It sets the offer's rank."""
        return local(self.received_at) if self.received_at else dt.datetime.combine(self.date, self.time)

    @property
    def judged_on(self) -> dt.date:
        """The day of the close that answers it, or that answered the offer which it replaces."""
        return self.date if self.replaces_id else self.counted_on or self.date

    @staticmethod
    def of_the_close(day: dt.date) -> models.Q:
        """As a filter, the offers judged on that day."""
        return models.Q(counted_on=day, replaces=None) | models.Q(date=day, replaces__isnull=False)


class Fill(History):
    """The offering broker's sale. It settles on the day of the buy-in.

    A correction of its quantity adds, on the open day, the opposite row and then the right one.
    """

    # In a query, the price that the amount was worked from.
    PRICE = Coalesce("price", "buy_in__held_price", "buy_in__price")

    date = models.DateField(_("date"), db_index=True)
    buy_in = models.ForeignKey(BuyIn, models.PROTECT, related_name="fills", verbose_name=_("buy-in"))
    offer = models.ForeignKey(Offer, models.PROTECT, related_name="fills", verbose_name=_("offer"))
    quantity = models.BigIntegerField(_("quantity"))
    accrued = MoneyField(_("accrued interest per unit"))
    # What the amount holds. Empty where that is `accrued` itself.
    exact_accrued = FractionField(_("accrued interest per unit"), null=True, blank=True)
    amount = MoneyField(_("amount"))
    # Only on a correction's rows. The others are at the price at which the buy-in was held.
    price = PriceField(_("price"), null=True, blank=True)

    class Meta:
        verbose_name = _("buy-in sale")
        verbose_name_plural = _("buy-in sales")

    def __str__(self) -> str:
        return f"{self.date} {self.quantity}"

    @property
    def sold_at(self) -> Decimal:
        """The price that the amount was worked from."""
        return self.price or self.buy_in.held_price or self.buy_in.price


class SaleAdjustment(History):
    """What a corrected price adds to a sale that has settled. The broker owes a negative one back."""

    date = models.DateField(_("date"), db_index=True)
    buy_in = models.ForeignKey(BuyIn, models.PROTECT, related_name="adjustments", verbose_name=_("buy-in"))
    offer = models.ForeignKey(Offer, models.PROTECT, related_name="adjustments", verbose_name=_("offer"))
    amount = MoneyField(_("amount"))

    class Meta:
        verbose_name = _("difference on a buy-in sale")
        verbose_name_plural = _("differences on buy-in sales")
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.date} {self.amount}"
