from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy
from knox.models import AbstractAuthToken

from market.models import Broker


class Role(models.TextChoices):
    ENGINE = "engine", _("Matching engine")
    DEPOSITORY = "depository", _("Depository")
    BROKER = "broker", _("Broker")


class Token(AbstractAuthToken):
    """Only its hash and its first characters are kept. The row stays when it expires or is revoked."""

    class Status(models.TextChoices):
        VALID = "valid", pgettext_lazy("token", "Valid")
        EXPIRED = "expired", pgettext_lazy("token", "Expired")
        REVOKED = "revoked", pgettext_lazy("token", "Revoked")
        STOPPED = "stopped", pgettext_lazy("token", "Stopped with its user")

    digest = models.CharField(max_length=128, unique=True, editable=False)
    token_key = models.CharField(_("begins with"), max_length=25, unique=True, editable=False)
    name = models.CharField(_("name"), max_length=100)
    role = models.CharField(_("role"), max_length=20, choices=Role)
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="auth_token_set", verbose_name=_("user")
    )
    broker = models.ForeignKey(
        Broker, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("broker")
    )
    created = models.DateTimeField(_("issued at"), auto_now_add=True)
    expiry = models.DateTimeField(_("expires at"))
    revoked_at = models.DateTimeField(_("revoked at"), null=True, blank=True)

    class Meta:
        verbose_name = _("API token")
        verbose_name_plural = _("API tokens")
        default_permissions = ("add", "change", "view")
        constraints = [
            models.CheckConstraint(
                condition=Q(role="broker", broker__isnull=False) | (~Q(role="broker") & Q(broker=None)),
                name="only_broker_tokens_name_a_broker",
            )
        ]

    def __str__(self) -> str:
        return f"{self.name} ({self.token_key}…)"

    @property
    def status(self) -> Status:
        if self.revoked_at:
            return self.Status.REVOKED
        if self.expiry <= timezone.now():
            return self.Status.EXPIRED
        # Someone who moves to another firm must not keep the old firm's data, nor carry a token across.
        employer = getattr(getattr(self.user, "broker_user", None), "broker_id", None)
        return (
            self.Status.VALID if self.user.is_active and employer == self.broker_id else self.Status.STOPPED
        )
