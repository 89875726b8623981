from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from market.fields import RateField
from market.history import History


class Books(models.Model):
    """The one row that every writer locks. It also says whose books these are."""

    id = models.SmallIntegerField(primary_key=True, default=1)
    market = models.CharField(max_length=20)
    is_demo = models.BooleanField(default=False)

    class Meta:
        default_permissions = ()
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_set_of_books")]

    def __str__(self) -> str:
        return self.market


class ClosedDay(History):
    date = models.DateField(_("date"), unique=True)
    closed_at = models.DateTimeField(_("closed at"), default=timezone.now)
    counts = models.JSONField(_("counts"), default=dict, encoder=DjangoJSONEncoder)

    class Meta:
        verbose_name = _("closed day")
        verbose_name_plural = _("closed days")

    def __str__(self) -> str:
        return str(self.date)


class CalendarDay(models.Model):
    """The staff's word on one day. It wins over weekends and proposed holidays."""

    date = models.DateField(_("date"), unique=True)
    open = models.BooleanField(_("trading day"))
    name = models.CharField(_("name"), max_length=200, blank=True)
    # Only where some working days have no session. Empty, it follows the week's sessions.
    session = models.BooleanField(_("session held"), null=True, blank=True)

    class Meta:
        verbose_name = _("calendar day")
        verbose_name_plural = _("calendar days")

    def __str__(self) -> str:
        return str(self.date)


class SessionWeek(models.Model):
    """The weekdays that have a session from a day on, in place of the rulebook's."""

    first_day = models.DateField(_("in force from"), unique=True)
    weekdays = models.CharField(_("days of session"), max_length=7)  # digits; Monday is 0

    class Meta:
        verbose_name = _("week of sessions")
        verbose_name_plural = _("weeks of sessions")

    def __str__(self) -> str:
        return str(self.first_day)


class RuleParameter(History):
    """A figure of the rulebook, changed for trades dated from a day on. The latest row wins."""

    name = models.CharField(_("parameter"), max_length=60)
    trades_from = models.DateField(_("for trades dated from"))
    value = RateField(_("value"))

    class Meta:
        verbose_name = _("rule parameter")
        verbose_name_plural = _("rule parameters")

    def __str__(self) -> str:
        return f"{self.name} {self.trades_from}"
