from django.db import models
from django.utils.translation import gettext_lazy as _


class ChartAccount(models.Model):
    """Where staff put one of the journal's accounts in their own chart. With no row, the default stands."""

    # A book of the ledger, or one of the two accounts that link the houses.
    book = models.CharField(_("account"), max_length=30, unique=True)
    number = models.CharField(_("account number"), max_length=20)
    name = models.CharField(_("name"), max_length=100, blank=True)

    class Meta:
        verbose_name = _("account of the chart")
        verbose_name_plural = _("chart of accounts")
        default_permissions = ("view", "add")

    def __str__(self) -> str:
        return f"{self.book} {self.number}"
