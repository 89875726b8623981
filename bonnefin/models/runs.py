from django.conf import settings
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _


class CloseRun(models.Model):
    """One attempt to close the days up to `through`, whatever came of it."""

    class Origin(models.TextChoices):
        COMMAND = "command", _("Command")
        SCHEDULE = "schedule", _("Schedule")
        CONSOLE = "console", _("Console")

    class Outcome(models.TextChoices):
        QUEUED = "queued", _("Queued")
        RUNNING = "running", _("Running")
        DONE = "done", _("Done")
        STOPPED = "stopped", _("Stopped")
        FAILED = "failed", _("Failed")

    through = models.DateField(_("up to"))
    origin = models.CharField(_("started from"), max_length=10, choices=Origin)
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("user")
    )
    started_at = models.DateTimeField(_("started at"), default=timezone.now)
    finished_at = models.DateTimeField(_("finished at"), null=True)
    outcome = models.CharField(_("outcome"), max_length=10, choices=Outcome, default=Outcome.QUEUED)
    days_closed = models.PositiveIntegerField(_("days closed"), default=0)
    counts = models.JSONField(_("counts"), default=dict, encoder=DjangoJSONEncoder)
    cause = models.TextField(_("cause"), blank=True)
    # Ticks of the schedule that end alike share one row.
    attempts = models.PositiveIntegerField(_("attempts"), default=1)

    class Meta:
        verbose_name = _("run of the close")
        verbose_name_plural = _("runs of the close")
        indexes = [models.Index(fields=["id"], condition=models.Q(finished_at=None), name="unfinished_runs")]

    def __str__(self) -> str:
        return f"{self.through} {self.get_outcome_display()}"
