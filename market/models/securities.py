from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market import labels
from market.exchange import CURRENCY
from market.fields import PriceField, RateField
from rulebook.terms import DayCount, PriceKind, Quote, Roll

if TYPE_CHECKING:
    from market.bonds import Bonds

# With six digits, it stands in for the ISIN of a security that has none. No ISIN holds a hyphen.
LOCAL_PREFIX = "LOCAL-"


class Security(models.Model):
    class Line(models.TextChoices):
        SUBSCRIPTION_RIGHT = "subscription_right", _("Subscription right")
        ATTRIBUTION_RIGHT = "attribution_right", _("Attribution right")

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
    line = models.CharField(_("kind of right"), max_length=20, choices=Line, blank=True)

    issue_date = models.DateField(_("issue date"), null=True, blank=True)
    maturity = models.DateField(_("maturity"), null=True, blank=True)
    first_coupon = models.DateField(_("first coupon"), null=True, blank=True)
    coupons_a_year = models.PositiveSmallIntegerField(_("coupons a year"), default=1)
    instalments = models.PositiveSmallIntegerField(_("yearly instalments"), default=1)
    instalment = PriceField(_("amount of an instalment"), null=True, blank=True)
    day_count = models.CharField(
        _("day count"),
        max_length=10,
        choices=labels.choices(labels.DAY_COUNTS),
        default=DayCount.ACTUAL.value,
    )
    roll = models.CharField(
        _("coupon on a closed day"),
        max_length=10,
        choices=labels.choices(labels.ROLLS),
        default=Roll.NONE.value,
    )
    margin = RateField(_("floating margin"), null=True, blank=True)

    class Meta:
        verbose_name = _("security")
        verbose_name_plural = _("securities")

    def __str__(self) -> str:
        return f"{self.isin} {self.name}"

    @property
    def has_isin(self) -> bool:
        return not self.isin.startswith(LOCAL_PREFIX)

    @property
    def in_percent(self) -> bool:
        return self.quote == Quote.PERCENT

    @property
    def outstanding_nominal(self) -> Decimal | None:
        """Before any instalment of the bond's table. `market.bonds` gives that of a day."""
        return self.nominal if self.outstanding is None or self.maturity else self.outstanding

    @property
    def quoted_nominal(self) -> Decimal | None:
        """`outstanding_nominal` for a price in percent; None for a price per unit."""
        return self.outstanding_nominal if self.in_percent else None

    def quoted_nominal_on(self, day: date) -> Fraction | None:
        """What that day's price in percent is a percentage of; None for a price per unit."""
        return _bonds().quoted_nominal(self, day)

    def accrued_on(self, settlement_date: date) -> Decimal:
        """Per unit and rounded, for display."""
        return CURRENCY.round(_bonds().accrued(self, settlement_date))


def _bonds() -> "Bonds":
    from market.bonds import Bonds  # A bond's dates need the calendar, which needs the models.

    return Bonds()


class Coupon(models.Model):
    """A row of an issuer's own table: the end of a period."""

    security = models.ForeignKey(
        Security, models.PROTECT, related_name="coupons", db_index=False, verbose_name=_("security")
    )
    date = models.DateField(_("date"))
    rate = RateField(_("coupon rate"), null=True, blank=True)
    repayment = PriceField(_("repayment per unit"), default=0)

    class Meta:
        verbose_name = _("coupon")
        verbose_name_plural = _("coupons")
        constraints = [models.UniqueConstraint(fields=["security", "date"], name="one_coupon_a_day")]

    def __str__(self) -> str:
        return f"{self.security.isin} {self.date}"


class Price(models.Model):
    """A closing or indicative price."""

    security = models.ForeignKey(Security, models.PROTECT, db_index=False, verbose_name=_("security"))
    date = models.DateField(_("date"), db_index=True)
    price = PriceField(_("price"))
    # Empty where its file did not say, and it then counts as traded.
    kind = models.CharField(
        _("kind"), max_length=10, choices=labels.choices(labels.PRICE_KINDS), blank=True, db_default=""
    )

    class Meta:
        verbose_name = _("price")
        verbose_name_plural = _("prices")
        constraints = [models.UniqueConstraint(fields=["security", "date"], name="one_price_a_day")]

    def __str__(self) -> str:
        return f"{self.security.isin} {self.date}"

    @property
    def is_traded(self) -> bool:
        return self.kind != PriceKind.INDICATIVE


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
        SPLIT = "split", _("Split or change of ISIN")

    security = models.ForeignKey(Security, models.PROTECT, db_index=False, verbose_name=_("security"))
    kind = models.CharField(_("kind"), max_length=10, choices=Kind)
    ex_date = models.DateField(_("ex-date"))
    record_date = models.DateField(_("record date"))
    value = RateField(_("value per unit"), null=True, blank=True)
    new = models.PositiveIntegerField(_("new units"), null=True, blank=True)
    old = models.PositiveIntegerField(_("for old units"), null=True, blank=True)
    new_isin = models.ForeignKey(
        Security, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("new ISIN")
    )
    counted_on = models.DateField(_("counted on"), null=True, editable=False)

    class Meta:
        verbose_name = _("corporate action")
        verbose_name_plural = _("corporate actions")
        constraints = [
            models.UniqueConstraint(fields=["security", "kind", "ex_date"], name="one_action_an_ex_date")
        ]

    def __str__(self) -> str:
        return f"{self.security.isin} {self.ex_date}"
