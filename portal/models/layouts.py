from django.conf import settings
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _


class SavedLayout(models.Model):
    """How one sender's files of one kind are read. portal.layouts saves and recognises it."""

    name = models.CharField(_("name"), max_length=60, unique=True)
    kind = models.CharField(_("kind"), max_length=30)
    # The fields of a documents.layout.Layout.
    headings = models.JSONField(default=dict)
    words = models.JSONField(default=dict)
    widths = models.JSONField(default=list)
    headless = models.BooleanField(_("no headings"), default=False)
    # Every heading of the file from which it was made, mapped or not.
    known_by = models.JSONField(default=list)
    saved_at = models.DateTimeField(_("saved at"), default=timezone.now)
    saved_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("saved by")
    )

    class Meta:
        verbose_name = _("saved layout")
        verbose_name_plural = _("saved layouts")

    def __str__(self) -> str:
        return self.name
