"""What the exchange's surveillance decides. Times are the exchange's own, as a trade's are."""

from datetime import datetime, time

from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.history import History
from market.models.brokers import Broker
from market.models.securities import Security


class Suspension(models.Model):
    """No trade may be made from its start until, and not including, its end. Each change has a notice."""

    class Initiative(models.TextChoices):
        EXCHANGE = "exchange", _("The exchange")
        REGULATOR = "regulator", _("The regulator")
        ISSUER = "issuer", _("The issuer")

    security = models.ForeignKey(
        Security, models.PROTECT, related_name="suspensions", verbose_name=_("security")
    )
    starts_on = models.DateField(_("suspended on"))
    starts_at = models.TimeField(_("suspended at"), default=time.min)
    ends_on = models.DateField(_("resumes on"), null=True, blank=True)
    ends_at = models.TimeField(_("resumes at"), default=time.min)
    initiative = models.CharField(_("at the initiative of"), max_length=10, choices=Initiative)
    bars_orders = models.BooleanField(_("order entry is forbidden"), default=False)
    ground = models.TextField(_("published ground"))
    withdrawn_on = models.DateField(_("withdrawn on"), null=True, blank=True)

    class Meta:
        verbose_name = _("suspension")
        verbose_name_plural = _("suspensions")
        default_permissions = ("view", "add")
        constraints = [
            models.CheckConstraint(
                condition=Q(ends_on=None)
                | Q(ends_on__gt=F("starts_on"))
                | Q(ends_on=F("starts_on"), ends_at__gt=F("starts_at")),
                name="suspension_ends_after_it_starts",
            )
        ]

    def __str__(self) -> str:
        return f"{self.security.code} {self.starts_on}"

    @property
    def start(self) -> datetime:
        return datetime.combine(self.starts_on, self.starts_at)

    @property
    def end(self) -> datetime | None:
        """When trading resumes; None until further notice. Midnight stands for that day's opening."""
        return datetime.combine(self.ends_on, self.ends_at) if self.ends_on else None

    @property
    def announced(self) -> dict[str, object]:
        """Its terms, as a notice keeps them."""
        end = self.end and self.end.isoformat()
        return {"start": self.start.isoformat(), "end": end, "bars_orders": self.bars_orders}


class MarketNotice(History):
    """A notice to the whole market. One that is wrong is replaced or withdrawn by another."""

    class Kind(models.TextChoices):
        GENERAL = "general", pgettext_lazy("to the market", "Notice")
        WITHDRAWAL = "withdrawal", _("Withdrawal of a notice")
        SUSPENSION = "suspension", _("Suspension of trading")
        RESUMPTION = "resumption", _("Resumption of trading")
        CORRECTION = "correction", _("Correction of a suspension")
        ANNULMENT = "annulment", _("Withdrawal of a suspension")

    number = models.PositiveIntegerField(_("number"), unique=True)
    published_on = models.DateField(_("published on"), db_index=True)
    kind = models.CharField(_("kind"), max_length=12, choices=Kind)
    security = models.ForeignKey(
        Security, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("security")
    )
    suspension = models.ForeignKey(
        Suspension, models.PROTECT, null=True, related_name="notices", verbose_name=_("suspension")
    )
    replaces = models.OneToOneField(
        "self", models.PROTECT, null=True, related_name="replaced_by", verbose_name=_("replaces")
    )
    # As staff typed them. market.notice_wording words the rest from `facts`, in the reader's language.
    title = models.CharField(_("title"), max_length=200, blank=True)
    text = models.TextField(_("text"), blank=True)
    facts = models.JSONField(default=dict, encoder=DjangoJSONEncoder)

    class Meta:
        verbose_name = _("notice to the market")
        verbose_name_plural = _("notices to the market")
        default_permissions = ("view", "add")

    def __str__(self) -> str:
        return f"A-{self.number:05d}"


class HeadTrader(History):
    """Who answers for a broker's traders from a day on (2.3.2). market.head_traders reads them."""

    broker = models.ForeignKey(Broker, models.PROTECT, related_name="head_traders", verbose_name=_("broker"))
    since = models.DateField(_("since"))
    # Empty when the post is vacant.
    name = models.CharField(_("name"), max_length=200, blank=True)
    phone = models.CharField(_("telephone"), max_length=40, blank=True)
    email = models.EmailField(_("email"), blank=True)
    replaces = models.OneToOneField(
        "self", models.PROTECT, null=True, related_name="replaced_by", verbose_name=_("replaces")
    )

    class Meta:
        verbose_name = _("head trader")
        verbose_name_plural = _("head traders")
        default_permissions = ("view", "add")

    def __str__(self) -> str:
        return f"{self.broker} {self.since}"
