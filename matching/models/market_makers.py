from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from market.fields import MoneyField, PriceField, RateField
from market.models import Broker, Security


class MarketMakerContract(models.Model):
    """What a broker has undertaken to show in one security's book (3.2.1). An empty term binds to nothing."""

    class Kind(models.TextChoices):
        MARKET_MAKER = "market_maker", _("Market maker")
        LIQUIDITY = "liquidity", _("Liquidity provider")

    security = models.ForeignKey(Security, models.PROTECT, related_name="+", verbose_name=_("security"))
    broker = models.ForeignKey(Broker, models.PROTECT, related_name="+", verbose_name=_("broker"))
    kind = models.CharField(_("kind"), max_length=20, choices=Kind, default=Kind.MARKET_MAKER)
    first_day = models.DateField(_("first day"))
    last_day = models.DateField(_("last day"), null=True, blank=True)
    least_quantity = models.PositiveBigIntegerField(_("least quantity"), null=True, blank=True)
    least_amount = MoneyField(_("least amount"), null=True, blank=True)
    spread_percent = RateField(_("widest spread, in percent"), null=True, blank=True)
    spread_price = PriceField(_("widest spread, in price"), null=True, blank=True)
    presence_percent = RateField(_("presence, in percent"), default=100)
    notice = models.CharField(_("notice"), max_length=100, blank=True)

    class Meta:
        verbose_name = _("market maker's contract")
        verbose_name_plural = _("market makers' contracts")
        constraints = [
            models.CheckConstraint(
                condition=Q(last_day=None) | Q(last_day__gte=F("first_day")), name="contract_in_order"
            )
        ]

    def __str__(self) -> str:
        return f"{self.broker.code} {self.security.isin} {self.first_day}"


class MarketMakerPause(models.Model):
    """Days on which a contract binds to nothing: its duties are lifted, or the exchange has stopped it."""

    class Ground(models.TextChoices):
        RELIEF = "relief", _("Duties lifted by agreement")
        BREACH = "breach", _("Suspended for a breach")

    contract = models.ForeignKey(
        MarketMakerContract, models.PROTECT, related_name="pauses", verbose_name=_("market maker's contract")
    )
    ground = models.CharField(_("ground"), max_length=20, choices=Ground)
    first_day = models.DateField(_("first day"))
    last_day = models.DateField(_("last day"), null=True, blank=True)
    notice = models.CharField(_("notice"), max_length=100, blank=True)

    class Meta:
        verbose_name = _("suspension of a contract")
        verbose_name_plural = _("suspensions of contracts")
        constraints = [
            models.CheckConstraint(
                condition=Q(last_day=None) | Q(last_day__gte=F("first_day")), name="pause_in_order"
            )
        ]

    def __str__(self) -> str:
        return f"{self.contract}: {self.first_day}"
