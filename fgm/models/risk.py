from decimal import Decimal
from fractions import Fraction

from django.db import models
from django.utils.translation import gettext_lazy as _

from fgm.labels import PARAMETERS
from market import labels
from market.exchange import CURRENCY
from market.fields import FractionField, MoneyField, PriceField, RateField
from market.history import History
from market.models import Broker, Security
from rulebook.fund import Exposure


class PolicyChange(History):
    """A figure of the fund's policy, changed from the close of a day on. The latest row wins."""

    name = models.CharField(_("parameter"), max_length=40, choices=labels.choices(PARAMETERS))
    in_force_from = models.DateField(_("in force from"))
    value = RateField(_("value"))
    reason = models.TextField(_("reason"))

    class Meta:
        verbose_name = _("change of policy")
        verbose_name_plural = _("changes of policy")
        default_permissions = ("view",)

    def __str__(self) -> str:
        return f"{self.get_name_display()} · {self.in_force_from}"


class FundDay(History):
    """The whole fund after one close, with the figures that its calculations used."""

    date = models.DateField(_("date"), unique=True)
    cash = MoneyField(_("fund's cash"))
    contributions = MoneyField(_("initial contributions"))
    provisions = MoneyField(_("provisions"))
    risk = MoneyField(_("risk"))
    claims = MoneyField(_("owed by defaulters"))
    adverse_move = RateField(_("adverse move"))
    contribution_move = RateField(_("move for the contribution"))
    cycle = models.PositiveSmallIntegerField(_("settlement cycle"))

    class Meta:
        verbose_name = _("day of the fund")
        verbose_name_plural = _("days of the fund")
        default_permissions = ("view",)
        permissions = [("run_fund", "Can run the fund"), ("approve_fund", "Can approve the fund's proposals")]

    def __str__(self) -> str:
        return str(self.date)


class Assessment(History):
    """What one close required of one broker, and what it held before that night's refund."""

    date = models.DateField(_("date"), db_index=True)
    broker = models.ForeignKey(Broker, models.PROTECT, db_index=False, verbose_name=_("broker"))
    settled = MoneyField(_("purchases and sales due that day"))
    turnover = MoneyField(_("purchases and sales of the period"))
    days = models.PositiveSmallIntegerField(_("trading days of the period"))
    contribution_required = MoneyField(_("contribution required"))
    contribution = MoneyField(_("contribution held"))
    risk = MoneyField(_("risk"))
    provision = MoneyField(_("provision held"))

    class Meta:
        verbose_name = _("risk calculation")
        verbose_name_plural = _("risk calculations")
        default_permissions = ("view",)
        constraints = [models.UniqueConstraint(fields=["broker", "date"], name="one_assessment_a_night")]

    def __str__(self) -> str:
        return f"{self.broker} · {self.date}"


class PastTurnover(History):
    """A broker's purchases and sales due on a day before these books began. A correction adds a row."""

    date = models.DateField(_("date"), db_index=True)
    posted_on = models.DateField(_("posted on"))
    broker = models.ForeignKey(
        Broker, models.PROTECT, related_name="+", db_index=False, verbose_name=_("broker")
    )
    amount = MoneyField(_("purchases and sales due that day"))
    # What it adds to the days of the average. The opening day is counted by its own Assessment.
    days = models.SmallIntegerField(_("trading days of the period"))

    class Meta:
        verbose_name = _("past turnover")
        verbose_name_plural = _("past turnover")
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.broker} · {self.date}"


class Position(History):
    """A broker's unsettled central trades in one security for one settlement date, as a close valued them.

    Quantity, cost, accrued interest and value are positive for a net buyer.
    """

    date = models.DateField(_("date"))
    broker = models.ForeignKey(Broker, models.PROTECT, db_index=False, verbose_name=_("broker"))
    security = models.ForeignKey(Security, models.PROTECT, db_index=False, verbose_name=_("security"))
    settlement_date = models.DateField(_("settlement date"))
    quantity = models.BigIntegerField(_("net quantity"))
    cost = MoneyField(_("net cost"))
    accrued = MoneyField(_("accrued interest"))
    nominal = PriceField(_("outstanding nominal"), null=True)
    # Each is empty unless the rounded nominal, or the whole quantity, leaves something out.
    exact_nominal = FractionField(_("outstanding nominal"), null=True)
    remainder = FractionField(_("part of a unit"), null=True)
    price = PriceField(_("price"))
    # Empty where no closing price was as recent as the trades, whose own average price then stands in.
    priced_on = models.DateField(_("price of"), null=True)
    days = models.PositiveSmallIntegerField(_("days left"))
    value = MoneyField(_("value after the move"))

    class Meta:
        verbose_name = _("position")
        verbose_name_plural = _("positions")
        default_permissions = ("view",)
        indexes = [models.Index(fields=["date", "broker"], name="position_by_night")]

    def __str__(self) -> str:
        return f"{self.broker} · {self.security.isin} · {self.settlement_date}"

    @property
    def loss(self) -> Decimal:
        """What the position loses after the adverse move. A gain counts as nil."""
        return max(self.cost - self.value, CURRENCY.zero)

    @property
    def price_source(self) -> str:
        """Whether a closing price or the trades' own was used, as a key of labels.PRICE_SOURCES."""
        return "closing" if self.priced_on else "trades"

    @property
    def exposure(self) -> Exposure:
        """The position as the rulebook values it."""
        nominal, remainder = self.exact_nominal or self.nominal, self.remainder or Fraction(0)
        return Exposure(self.quantity, self.cost, self.accrued, self.price, nominal, remainder)
