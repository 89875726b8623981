from decimal import Decimal
from fractions import Fraction

from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from market import labels
from market.fields import MoneyField, PriceField
from market.models import Broker, Security
from matching.models.valuations import Valuation


class TradeQuerySet(models.QuerySet["Trade"]):
    def standing(self) -> "TradeQuerySet":
        return self.filter(cancelled_on=None)

    def of(self, broker: Broker) -> "TradeQuerySet":
        return self.filter(Q(buyer=broker) | Q(seller=broker))


class Trade(models.Model):
    """An executed trade. It has no status column: it has settled once its day closes with no fail."""

    trade_id = models.CharField(_("trade id"), max_length=64)
    trade_date = models.DateField(_("trade date"), db_index=True)
    time = models.TimeField(_("time"), null=True, blank=True)
    security = models.ForeignKey(Security, models.PROTECT, db_index=False, verbose_name=_("security"))
    buyer = models.ForeignKey(
        Broker, models.PROTECT, related_name="purchases", db_index=False, verbose_name=_("buyer")
    )
    seller = models.ForeignKey(
        Broker, models.PROTECT, related_name="sales", db_index=False, verbose_name=_("seller")
    )
    quantity = models.BigIntegerField(_("quantity"))
    price = PriceField(_("price"))
    venue = models.CharField(_("venue"), max_length=10, choices=labels.choices(labels.VENUES))
    settlement_date = models.DateField(_("settlement date"))
    # These are fixed on the trade date (8.1.3), whatever later happens to the calendar.
    # The amount comes from the valuation's figures, of which the next two are rounded copies. A bond trade
    # with no valuation was priced by release 1.0, from the rounded ones. Valuations are never deleted, so
    # a constraint would only slow the load.
    valuation = models.ForeignKey(
        Valuation,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        db_index=False,
        db_constraint=False,
        verbose_name=_("valuation"),
    )
    nominal = PriceField(_("outstanding nominal"), null=True, blank=True)
    accrued = MoneyField(_("accrued interest per unit"))
    amount = MoneyField(_("amount"))
    access_closed = models.BooleanField(_("made while access was closed"), db_default=False)
    cancelled_on = models.DateField(_("cancelled on"), null=True, blank=True)
    cancellation = models.ForeignKey(
        "matching.Cancellation",
        models.PROTECT,
        null=True,
        blank=True,
        related_name="trades",
        db_index=False,
        verbose_name=_("cancellation"),
    )

    objects = TradeQuerySet.as_manager()

    class Meta:
        verbose_name = _("trade")
        verbose_name_plural = _("trades")
        constraints = [
            models.UniqueConstraint(fields=["trade_id", "trade_date", "security"], name="trade_identity"),
            models.CheckConstraint(condition=Q(quantity__gt=0, price__gt=0), name="trade_is_positive"),
            models.CheckConstraint(
                condition=Q(settlement_date__gte=F("trade_date")), name="trade_settles_after"
            ),
        ]
        indexes = [
            models.Index(fields=["settlement_date", "venue"], name="trade_by_due_date"),
            models.Index(fields=["security", "trade_date", "price"], name="trade_by_security"),
            models.Index(fields=["buyer", "settlement_date"], name="trade_by_buyer"),
            models.Index(fields=["seller", "settlement_date"], name="trade_by_seller"),
            models.Index(
                fields=["cancellation"], condition=Q(cancellation__isnull=False), name="trade_by_cancellation"
            ),
            models.Index(fields=["id"], condition=Q(cancelled_on__isnull=False), name="cancelled_trades"),
            models.Index(fields=["id"], condition=Q(access_closed=True), name="flagged_trades"),
        ]

    def __str__(self) -> str:
        return f"{self.trade_id} ({self.trade_date})"

    @property
    def exact_nominal(self) -> Decimal | Fraction | None:
        """What its price is a percentage of; None for a price per unit."""
        return self.valuation.nominal if self.valuation else self.nominal

    @property
    def exact_accrued(self) -> Decimal | Fraction:
        """The interest per unit that its amount holds."""
        return self.valuation.accrued if self.valuation else self.accrued
