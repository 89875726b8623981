from django.conf import settings
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.history import History
from market.models import IdentityEntry
from portal.statements.period import Period


class RegulatorReport(History):
    """The figures of a month or a year, as they stood when stored. A revision is another row."""

    first_day = models.DateField(_("first day"))
    last_day = models.DateField(_("last day"))
    revision = models.PositiveSmallIntegerField(pgettext_lazy("report", "revision"), default=1)
    # The first and the last close of the period that these books made.
    first_close = models.DateField(_("first close"))
    last_close = models.DateField(_("last close"))
    stored_at = models.DateTimeField(_("stored at"), default=timezone.now)
    stored_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("stored by")
    )
    reason = models.TextField(_("reason"), blank=True)
    tables = models.JSONField(default=dict)  # by key, each as `Table.as_data` gives it

    class Meta:
        verbose_name = _("report for the regulator")
        verbose_name_plural = _("reports for the regulator")
        default_permissions = ("view", "add")
        constraints = [
            models.UniqueConstraint(
                fields=["first_day", "last_day", "revision"], name="one_report_a_revision"
            )
        ]

    def __str__(self) -> str:
        """Its reference: 2026-02-R1, or 2026-R1 for the year."""
        month = f"-{self.first_day.month:02}" if self.first_day.month == self.last_day.month else ""
        return f"{self.first_day.year}{month}-R{self.revision}"

    @property
    def period(self) -> Period:
        return Period(self.first_day, self.last_day)


class Submission(History):
    """A report mailed to the regulator in a language. With no language, staff dealt with it another way."""

    report = models.ForeignKey(RegulatorReport, models.PROTECT, related_name="submissions")
    language = models.CharField(_("language"), max_length=2, blank=True)
    # The letterhead as it was, so that the documents can be drawn again as they were sent.
    identity = models.ForeignKey(IdentityEntry, models.PROTECT, null=True, related_name="+")
    at = models.DateTimeField(default=timezone.now)
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    reason = models.TextField(_("reason"), blank=True)

    class Meta:
        verbose_name = _("submission to the regulator")
        verbose_name_plural = _("submissions to the regulator")
        default_permissions = ("add",)
        constraints = [
            models.UniqueConstraint(fields=["report", "language"], name="one_submission_a_language")
        ]

    def __str__(self) -> str:
        return f"{self.report} {self.language}".strip()
