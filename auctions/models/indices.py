from decimal import Decimal

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.fields import RateField
from rulebook.money import plain

LEAST_PLACES = 2


class IndexLevel(models.Model):
    """An official index at the end of a session, as staff loaded it. No amount is worked from it."""

    date = models.DateField(_("date"), db_index=True)
    code = models.CharField(_("code"), max_length=40)
    level = RateField(pgettext_lazy("index", "level"))
    name = models.CharField(_("name"), max_length=200, blank=True)

    class Meta:
        verbose_name = _("index level")
        verbose_name_plural = _("index levels")
        default_permissions = ("add", "change", "view")
        constraints = [models.UniqueConstraint(fields=["code", "date"], name="one_level_a_day")]

    def __str__(self) -> str:
        return f"{self.code} {self.date}"

    @property
    def points(self) -> Decimal:
        """The level with two decimals, and more only if it has them."""
        whole, _point, decimals = plain(self.level).partition(".")
        return Decimal(f"{whole}.{decimals.ljust(LEAST_PLACES, '0')}")
