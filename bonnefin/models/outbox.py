from datetime import date

from django.db import models


class OutboxMark(models.Model):
    """How far notices and daily lists have been put in the outbox, or passed over as history."""

    id = models.SmallIntegerField(primary_key=True, default=1)
    last_notice = models.PositiveIntegerField(default=0)
    last_day = models.DateField(default=date.min)
    # A period whose last close is no later than this is history: the job stores no report of it.
    reports_after = models.DateField(default=date.min)

    class Meta:
        default_permissions = ()
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_outbox_mark")]

    def __str__(self) -> str:
        return f"{self.last_notice} {self.last_day}"
