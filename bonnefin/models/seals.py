from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from market.history import History


class Seal(History):
    """The hashes of what one close made final, chained to the seal before. docs/seals.md gives the form."""

    UPGRADE_CAVEAT = _(
        "This seal was made at an upgrade, after its day had closed. It proves nothing about earlier changes."
    )

    date = models.DateField(_("date"), unique=True)
    form = models.PositiveSmallIntegerField(_("form of the seal"))
    sealed_at = models.DateTimeField(_("sealed at"), default=timezone.now)
    at_upgrade = models.BooleanField(_("made at an upgrade"), default=False)
    # By section: the last id reached and, if it sealed any, the number of rows and their hash.
    parts = models.JSONField(default=dict)
    previous = models.CharField(_("previous digest"), max_length=64, blank=True)
    digest = models.CharField(_("digest"), max_length=64)

    class Meta:
        verbose_name = _("seal")
        verbose_name_plural = _("seals")
        default_permissions = ("view",)

    def __str__(self) -> str:
        return str(self.date)

    @property
    def code(self) -> str:
        """What the auditor is mailed, and gives back to `verify --seal`."""
        return f"{self.date}:{self.digest}"

    @property
    def rows(self) -> int:
        return sum(part.get("rows", 0) for part in self.parts.values())
