from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from market.history import History


class Logo(History):
    """A checked PNG. It is in the database, so that every backup carries it."""

    sha256 = models.CharField(max_length=64, unique=True)
    content = models.BinaryField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.sha256[:12]


class IdentityEntry(History):
    """Who the exchange is and whom it writes to, as entered. The latest holds; market.identity reads it."""

    entered_at = models.DateTimeField(default=timezone.now)
    # By field of market.identity.FIELDS. One that is absent has its default.
    values = models.JSONField(default=dict)
    logo = models.ForeignKey(Logo, models.PROTECT, null=True, related_name="+")

    class Meta:
        verbose_name = _("identity of the exchange")
        verbose_name_plural = _("identity of the exchange")
        default_permissions = ("view", "add")

    def __str__(self) -> str:
        return f"I-{self.pk:04d}"
