from decimal import Decimal

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from clearing.models import Case
from fgm.labels import LAYERS
from market import labels
from market.fields import MoneyField, PriceField
from market.history import History
from market.models import Broker, Security


class Liquidation(models.Model):
    """11.2.3: the fund closes out a defaulter. A broker has one open at a time, whatever its cases."""

    number = models.PositiveIntegerField(_("number"), unique=True)
    broker = models.ForeignKey(
        Broker, models.PROTECT, related_name="liquidations", verbose_name=_("defaulter")
    )
    # The case whose step opened it. Empty where staff did.
    case = models.ForeignKey(
        Case, models.PROTECT, null=True, related_name="liquidations", verbose_name=_("case")
    )
    opened_on = models.DateField(_("opened on"))
    concluded_on = models.DateField(_("concluded on"), null=True, db_index=True)
    # Fixed at the conclusion.
    claims = MoneyField(_("claims of the fund"), null=True)
    proceeds = MoneyField(_("net proceeds"), null=True)
    credits = MoneyField(_("credits set off"), null=True)

    class Meta:
        verbose_name = _("liquidation")
        verbose_name_plural = _("liquidations")
        default_permissions = ("view",)
        constraints = [
            models.UniqueConstraint(
                fields=["broker"], condition=Q(concluded_on=None), name="one_open_liquidation"
            )
        ]

    def __str__(self) -> str:
        return self.reference

    @property
    def reference(self) -> str:
        return f"L-{self.number:05d}"

    @property
    def loss(self) -> Decimal | None:
        """The final loss, negative for a surplus. None until it is concluded."""
        if self.claims is None or self.proceeds is None or self.credits is None:
            return None
        return self.claims - self.proceeds - self.credits


class Deal(History):
    """What the fund did in a liquidation. A reversal is a row with the opposite figures."""

    class Kind(models.TextChoices):
        SALE = "sale", pgettext_lazy("liquidation", "Sale")
        PURCHASE = "purchase", pgettext_lazy("liquidation", "Purchase")
        EXPENSE = "expense", pgettext_lazy("liquidation", "Expense")
        RECEIPT = "receipt", pgettext_lazy("liquidation", "Receipt")

    liquidation = models.ForeignKey(
        Liquidation, models.PROTECT, related_name="deals", verbose_name=_("liquidation")
    )
    date = models.DateField(_("date"))
    kind = models.CharField(_("kind"), max_length=10, choices=Kind)
    reference = models.CharField(_("reference"), max_length=64)
    security = models.ForeignKey(
        Security, models.PROTECT, null=True, related_name="+", verbose_name=_("security")
    )
    # The unsettled position that it closes out, and its size then. Empty for securities that the fund held.
    settlement_date = models.DateField(_("settlement date"), null=True)
    position_size = models.BigIntegerField(_("size of the position"), null=True)
    quantity = models.BigIntegerField(_("quantity"), default=0)
    price = PriceField(_("price"), null=True)
    costs = MoneyField(_("costs"), default=0)
    # Both are positive when the fund receives. `cash` is net of costs.
    cash = MoneyField(_("cash"))
    taken_over = MoneyField(_("settled for the defaulter"), default=0)
    note = models.TextField(_("note"), blank=True)
    reverses = models.OneToOneField(
        "self", models.PROTECT, null=True, related_name="reversal", verbose_name=_("reverses")
    )

    class Meta:
        verbose_name = _("liquidation entry")
        verbose_name_plural = _("liquidation entries")
        default_permissions = ("view",)

    def __str__(self) -> str:
        return self.reference

    @property
    def proceeds(self) -> Decimal:
        """What the entry brought the fund in all. It is negative for an outlay."""
        return self.cash + self.taken_over


class Draw(History):
    """Part of a loss, put on one broker in one layer of the waterfall. A negative one is a recovery."""

    liquidation = models.ForeignKey(
        Liquidation, models.PROTECT, related_name="draws", verbose_name=_("liquidation")
    )
    date = models.DateField(_("date"))
    layer = models.CharField(_("layer"), max_length=20, choices=labels.choices(LAYERS))
    broker = models.ForeignKey(Broker, models.PROTECT, related_name="draws", verbose_name=_("broker"))
    amount = MoneyField(_("amount"))
    # A negative one that gives nothing back: the defaulter's debt was written off, and the loss is final.
    written_off = models.BooleanField(_("written off"), default=False)

    class Meta:
        verbose_name = _("movement of the waterfall")
        verbose_name_plural = _("movements of the waterfall")
        default_permissions = ("view",)

    def __str__(self) -> str:
        return f"{self.liquidation} · {self.broker} · {self.date}"
