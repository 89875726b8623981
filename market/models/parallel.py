from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from market.history import History


class ParallelRun(models.Model):
    """The time during which the old system still writes and pays. Books have one at most."""

    id = models.SmallIntegerField(primary_key=True, default=1)
    started_at = models.DateTimeField(_("started at"), default=timezone.now)
    ended_at = models.DateTimeField(_("ended at"), null=True)
    # The last day that was the old system's. It stays empty if the run ended before any close.
    last_day = models.DateField(_("last day"), null=True)

    class Meta:
        verbose_name = _("parallel run")
        verbose_name_plural = _("parallel run")
        default_permissions = ("view", "add")
        constraints = [models.CheckConstraint(condition=Q(id=1), name="one_parallel_run")]

    def __str__(self) -> str:
        return "parallel run"


class Comparison(History):
    """The charges of closed days beside those of the old system's file. bonnefin.start.comparing makes it."""

    made_at = models.DateTimeField(default=timezone.now)
    file_name = models.TextField()
    first_day = models.DateField()
    last_day = models.DateField()
    remarks = models.JSONField(default=list)  # what was not read or not compared
    totals = models.JSONField(default=dict, encoder=DjangoJSONEncoder)
    lines = models.JSONField(default=list, encoder=DjangoJSONEncoder)

    class Meta:
        verbose_name = _("comparison with the old system")
        verbose_name_plural = _("comparisons with the old system")
        default_permissions = ("view", "add")

    def __str__(self) -> str:
        return self.file_name
