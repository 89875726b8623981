from datetime import datetime, time

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from rulebook import references

LANGUAGES = [("fr", "Français"), ("ar", "العربية"), ("en", "English")]


class Broker(models.Model):
    code = models.CharField(_("code"), max_length=20, unique=True)
    name = models.CharField(_("name"), max_length=200)
    email = models.EmailField(_("email"), blank=True)
    address = models.TextField(_("postal address"), blank=True, default="", db_default="")
    language = models.CharField(_("language"), max_length=2, choices=LANGUAGES, default="fr")
    left_on = models.DateField(_("left on"), null=True, blank=True, editable=False)

    class Meta:
        verbose_name = _("broker")
        verbose_name_plural = _("brokers")

    def __str__(self) -> str:
        return self.code

    def payment_reference(self, purpose: str) -> str:
        """What it quotes on any transfer for this purpose, whatever the debt."""
        return references.reference(references.STANDING[purpose], self.pk)


class BrokerUser(models.Model):
    """Ties a sign-in to the one broker whose business it may see."""

    user = models.OneToOneField(
        settings.AUTH_USER_MODEL, models.CASCADE, related_name="broker_user", verbose_name=_("user")
    )
    broker = models.ForeignKey(Broker, models.PROTECT, related_name="users", verbose_name=_("broker"))

    class Meta:
        verbose_name = _("broker's user")
        verbose_name_plural = _("brokers' users")

    def __str__(self) -> str:
        return f"{self.user} ({self.broker})"


class AccessClosure(models.Model):
    """Takes effect after the close of `closed_on`, and lasts until staff reopen the access.

    A protective one (2.2.3) has no case. It holds from `closed_at` on that day, until `reopened_at`.
    """

    broker = models.ForeignKey(Broker, models.PROTECT, related_name="closures", verbose_name=_("broker"))
    closed_on = models.DateField(_("closed on"))
    bars_floor = models.BooleanField(_("bars the floor too"))
    article = models.CharField(_("article"), max_length=20)
    case_number = models.PositiveIntegerField(_("case"))
    reopened_on = models.DateField(_("reopened on"), null=True, blank=True)
    closed_at = models.TimeField(_("time of closure"), null=True, blank=True)
    reopened_at = models.TimeField(_("time of reopening"), null=True, blank=True)

    class Meta:
        verbose_name = _("access closure")
        verbose_name_plural = _("access closures")

    def __str__(self) -> str:
        return f"{self.broker} {self.closed_on}"

    @property
    def is_protective(self) -> bool:
        return self.closed_at is not None

    @property
    def start(self) -> datetime:
        """Of a protective one."""
        return datetime.combine(self.closed_on, self.closed_at or time.min)

    @property
    def end(self) -> datetime | None:
        return datetime.combine(self.reopened_on, self.reopened_at or time.min) if self.reopened_on else None
