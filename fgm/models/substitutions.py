from django.db import models
from django.utils.translation import gettext_lazy as _

from clearing.models import Case, Charge, Fail
from market.fields import MoneyField
from market.history import History
from market.models import Broker


class Substitution(History):
    """The fund paid in a defaulter's place: a charge if one is named, else a failed trade's seller."""

    date = models.DateField(_("date"), db_index=True)
    case = models.ForeignKey(Case, models.PROTECT, related_name="substitutions", verbose_name=_("case"))
    fail = models.ForeignKey(Fail, models.PROTECT, null=True, related_name="+", verbose_name=_("trade"))
    charge = models.ForeignKey(Charge, models.PROTECT, null=True, related_name="+", verbose_name=_("charge"))
    # Empty for the exchange.
    payee = models.ForeignKey(Broker, models.PROTECT, null=True, related_name="+", verbose_name=_("payee"))
    amount = MoneyField(_("amount"))

    class Meta:
        verbose_name = _("substitution")
        verbose_name_plural = _("substitutions")

    def __str__(self) -> str:
        return f"{self.date} {self.amount}"
