from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from clearing.models import Charge
from market.models import Broker


class Contest(models.Model):
    """A broker's objection to a charge that it owes or is owed. It is answered once, and suspends nothing."""

    class Status(models.TextChoices):
        OPEN = "open", pgettext_lazy("contest", "Awaiting an answer")
        WAIVED = "waived", pgettext_lazy("contest", "Charge waived")
        CORRECTED = "corrected", pgettext_lazy("contest", "Charge corrected")
        REJECTED = "rejected", pgettext_lazy("contest", "Contest rejected")

    number = models.PositiveIntegerField(_("number"), unique=True)
    charge = models.ForeignKey(
        Charge, models.PROTECT, related_name="contests", db_index=False, verbose_name=_("charge")
    )
    broker = models.ForeignKey(Broker, models.PROTECT, related_name="contests", verbose_name=_("broker"))
    reason = models.TextField(_("reason"))
    # This and `answered_on` are business dates, which place it on a statement.
    date = models.DateField(_("date"))
    received_at = models.DateTimeField(_("received at"), default=timezone.now)
    made_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("made by")
    )

    status = models.CharField(_("status"), max_length=10, choices=Status, default=Status.OPEN, db_index=True)
    answer = models.TextField(_("answer"), blank=True)
    answered_on = models.DateField(_("answered on"), null=True, blank=True)
    new_charge = models.ForeignKey(
        Charge, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("new charge")
    )

    class Meta:
        verbose_name = _("contest")
        verbose_name_plural = _("contests")
        default_permissions = ("view",)
        constraints = [
            models.UniqueConstraint(fields=["charge", "broker"], name="one_contest_a_charge"),
            models.CheckConstraint(
                condition=Q(status="open", answered_on=None)
                | Q(answered_on__isnull=False) & ~Q(status="open"),
                name="answer_is_dated",
            ),
        ]

    def __str__(self) -> str:
        return self.reference

    @property
    def reference(self) -> str:
        return f"R-{self.number:06d}"

    @property
    def is_open(self) -> bool:
        return self.status == self.Status.OPEN
