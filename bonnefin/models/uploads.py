from pathlib import Path

from django.conf import settings
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _


class Upload(models.Model):
    """A file sent through the console, kept byte for byte with what came of it."""

    class Status(models.TextChoices):
        CHECKED = "checked", _("Checked, not loaded")
        REFUSED = "refused", _("Has errors")
        LOADED = "loaded", _("Loaded")

    kind = models.CharField(_("kind"), max_length=30)
    name = models.CharField(_("file"), max_length=255)
    sha256 = models.CharField("SHA-256", max_length=64, db_index=True)
    size = models.BigIntegerField(_("size in bytes"))
    sent_at = models.DateTimeField(_("sent at"), default=timezone.now)
    sent_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("sent by")
    )

    # How it is to be read: the fields of documents.columns.ReadOptions, with its own copy of the layout.
    options = models.JSONField(default=dict)
    replace = models.BooleanField(default=False)
    through = models.DateField(_("complete through"), null=True, blank=True)
    off_market = models.BooleanField(_("off-market included"), default=False)

    status = models.CharField(_("status"), max_length=10, choices=Status)
    # The counts of a Tally, and the first of the doubts, changes and rows that bonnefin.uploads found.
    counts = models.JSONField(_("counts"), default=dict)
    remarks = models.TextField(blank=True)
    # Each holds the fields of a documents.problems.Problem, in order.
    problems = models.JSONField(default=list)
    loaded_at = models.DateTimeField(_("loaded at"), null=True, blank=True)
    loaded_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("loaded by")
    )

    class Meta:
        verbose_name = _("uploaded file")
        verbose_name_plural = _("uploaded files")

    def __str__(self) -> str:
        return self.name

    @property
    def path(self) -> Path:
        """Named by its content, so that no name a user gives reaches the disk."""
        return Path(settings.MEDIA_ROOT) / "uploads" / self.sha256[:2] / self.sha256
