from datetime import date
from decimal import Decimal

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market import labels
from market.exchange import CURRENCY
from market.fields import PriceField, RateField
from rulebook.terms import Quote
from rulebook.valuation import Coupon, accrued_interest

# With six digits, it stands in for the ISIN of a security that has none. No ISIN holds a hyphen.
LOCAL_PREFIX = "LOCAL-"


class Security(models.Model):
    isin = models.CharField(_("ISIN"), max_length=12, unique=True)
    code = models.CharField(_("code"), max_length=20)
    name = models.CharField(_("name"), max_length=200)
    kind = models.CharField(_("kind"), max_length=10, choices=labels.choices(labels.SECURITY_KINDS))
    quote = models.CharField(
        _("quoted"), max_length=10, choices=labels.choices(labels.QUOTES), default="unit"
    )
    nominal = PriceField(_("nominal"), null=True, blank=True)
    outstanding = PriceField(_("outstanding nominal"), null=True, blank=True)
    coupon_rate = RateField(_("coupon rate"), null=True, blank=True)
    coupon_date = models.DateField(_("coupon date"), null=True, blank=True)
    group = models.CharField(_("quotation group"), max_length=10, blank=True)

    class Meta:
        verbose_name = _("security")
        verbose_name_plural = _("securities")

    def __str__(self) -> str:
        return f"{self.isin} {self.name}"

    @property
    def has_isin(self) -> bool:
        return not self.isin.startswith(LOCAL_PREFIX)

    @property
    def outstanding_nominal(self) -> Decimal | None:
        return self.nominal if self.outstanding is None else self.outstanding

    @property
    def quoted_nominal(self) -> Decimal | None:
        """What a price in percent is a percentage of; None for a price per unit."""
        return self.outstanding_nominal if self.quote == Quote.PERCENT else None

    def accrued_on(self, settlement_date: date) -> Decimal:
        if not (self.coupon_rate and self.coupon_date and self.outstanding_nominal):
            return CURRENCY.zero
        coupon = Coupon(self.coupon_rate, self.coupon_date, self.outstanding_nominal)
        return accrued_interest(coupon, settlement_date, CURRENCY)


class Price(models.Model):
    """A closing or indicative price."""

    security = models.ForeignKey(Security, models.PROTECT, db_index=False, verbose_name=_("security"))
    date = models.DateField(_("date"), db_index=True)
    price = PriceField(_("price"))

    class Meta:
        verbose_name = _("price")
        verbose_name_plural = _("prices")
        constraints = [models.UniqueConstraint(fields=["security", "date"], name="one_price_a_day")]

    def __str__(self) -> str:
        return f"{self.security.isin} {self.date}"


class Rate(models.Model):
    """The money-market rate (TMM), in percent."""

    published = models.DateField(_("published"), unique=True)
    rate = RateField(_("rate"))

    class Meta:
        verbose_name = _("money-market rate")
        verbose_name_plural = _("money-market rates")

    def __str__(self) -> str:
        return str(self.published)


class CorporateAction(models.Model):
    class Kind(models.TextChoices):
        DIVIDEND = "dividend", _("Dividend")
        RIGHT = "right", pgettext_lazy("security", "Right")
        OTHER = "other", _("Other")

    security = models.ForeignKey(Security, models.PROTECT, db_index=False, verbose_name=_("security"))
    kind = models.CharField(_("kind"), max_length=10, choices=Kind)
    ex_date = models.DateField(_("ex-date"))
    record_date = models.DateField(_("record date"))
    value = RateField(_("value per unit"))
    counted_on = models.DateField(_("counted on"), null=True, editable=False)

    class Meta:
        verbose_name = _("corporate action")
        verbose_name_plural = _("corporate actions")
        constraints = [
            models.UniqueConstraint(fields=["security", "kind", "ex_date"], name="one_action_an_ex_date")
        ]

    def __str__(self) -> str:
        return f"{self.security.isin} {self.ex_date}"
