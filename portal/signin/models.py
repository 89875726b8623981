from axes.models import AccessAttempt
from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _
from django_otp.plugins.otp_totp.models import TOTPDevice


class Authenticator(TOTPDevice):
    """A user's authenticator app. A user has at most one, and it is stored only once it has given a code."""

    class Meta:
        proxy = True
        verbose_name = _("authenticator")
        verbose_name_plural = _("authenticators")
        default_permissions = ("delete", "view")

    def __str__(self) -> str:
        return self.user.get_username()


class RecoveryCode(models.Model):
    """Stands in for the authenticator, once. Only its hash is kept."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="recovery_codes")
    digest = models.CharField(max_length=64)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.user)


class FailedSignIn(AccessAttempt):
    class Meta:
        proxy = True
        verbose_name = _("failed sign-in")
        verbose_name_plural = _("failed sign-ins")
        default_permissions = ("delete", "view")

    def __str__(self) -> str:
        return f"{self.username} ({self.ip_address})"
