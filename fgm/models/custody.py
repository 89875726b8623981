from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from clearing.models import Case, Fail
from fgm.models.liquidations import Deal
from market.fields import FractionField
from market.history import History
from market.models import Broker, Security


class Holding(models.Model):
    """The securities of one trade that the fund paid for (11.2.2). Its quantities follow from its moves."""

    fail = models.OneToOneField(Fail, models.PROTECT, related_name="holding", verbose_name=_("trade"))
    case = models.ForeignKey(Case, models.PROTECT, related_name="holdings", verbose_name=_("case"))
    broker = models.ForeignKey(Broker, models.PROTECT, related_name="holdings", verbose_name=_("defaulter"))
    security = models.ForeignKey(Security, models.PROTECT, related_name="+", verbose_name=_("security"))
    date = models.DateField(_("date"), db_index=True)
    # Less what a correction took back, which may be more than was left unsold.
    paid_for = models.BigIntegerField(_("paid for"))
    sold = models.BigIntegerField(_("sold"), default=0)
    released = models.BigIntegerField(_("released"), default=0)
    held = models.BigIntegerField(_("held"), default=0, db_index=True)
    # `paid_for` stays in the trade's units. The other quantities are in those of their day.
    ratio = FractionField(_("new units for one"), default=1)
    converted = models.BigIntegerField(_("added by splits"), default=0)

    class Meta:
        verbose_name = _("holding")
        verbose_name_plural = _("securities held")
        default_permissions = ("view",)
        constraints = [models.CheckConstraint(condition=Q(held__gte=0), name="holding_not_negative")]

    def __str__(self) -> str:
        return f"{self.broker} · {self.security.isin}"

    @property
    def left(self) -> int:
        """What its other quantities say that it holds."""
        return max(self.paid_for + self.converted - self.sold - self.released, 0)


class CustodyMove(History):
    """Positive when securities come into the fund's hands."""

    class Kind(models.TextChoices):
        RECEIVED = "received", pgettext_lazy("securities", "Received")
        RETURNED = "returned", pgettext_lazy("securities", "Returned after a correction")
        RELEASED = "released", pgettext_lazy("securities", "Released to the broker")
        SOLD = "sold", pgettext_lazy("securities", "Sold")
        SPLIT = "split", _("Split or change of ISIN")

    holding = models.ForeignKey(Holding, models.PROTECT, related_name="moves", verbose_name=_("holding"))
    date = models.DateField(_("date"), db_index=True)
    kind = models.CharField(_("movement"), max_length=10, choices=Kind)
    quantity = models.BigIntegerField(_("quantity"))
    deal = models.ForeignKey(
        Deal, models.PROTECT, null=True, related_name="moves", verbose_name=_("liquidation entry")
    )

    class Meta:
        verbose_name = _("movement of securities")
        verbose_name_plural = _("movements of securities")
        default_permissions = ("view",)

    def __str__(self) -> str:
        return f"{self.date} {self.quantity}"
