from django.conf import settings
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.db.models import F, Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy


class Proposal(models.Model):
    """An action that waits for a second person. bonnefin.approvals says what each action does."""

    class Status(models.TextChoices):
        PENDING = "pending", pgettext_lazy("proposal", "Awaiting approval")
        APPROVED = "approved", pgettext_lazy("proposal", "Approved")
        REJECTED = "rejected", pgettext_lazy("proposal", "Rejected")
        WITHDRAWN = "withdrawn", pgettext_lazy("proposal", "Withdrawn")

    action = models.CharField(_("action"), max_length=60)
    arguments = models.JSONField(_("details"), default=dict, encoder=DjangoJSONEncoder)
    # Of the action and its arguments, so that the same thing cannot wait twice.
    fingerprint = models.CharField(max_length=64, editable=False)
    object_type = models.CharField(_("object type"), max_length=60, blank=True)
    object_id = models.CharField(_("object id"), max_length=60, blank=True)
    subject = models.TextField(_("subject"))
    reason = models.TextField(_("reason"))
    proposed_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("proposed by")
    )
    proposed_at = models.DateTimeField(_("proposed at"), default=timezone.now)

    status = models.CharField(
        _("status"), max_length=10, choices=Status, default=Status.PENDING, db_index=True
    )
    decided_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("decided by")
    )
    decided_at = models.DateTimeField(_("decided at"), null=True)
    comment = models.TextField(_("comment"), blank=True)
    effect = models.JSONField(_("effect"), default=dict, encoder=DjangoJSONEncoder)

    class Meta:
        verbose_name = _("proposal")
        verbose_name_plural = _("proposals")
        default_permissions = ("view",)
        permissions = [
            ("propose_correction", "Can propose a correction"),
            ("approve_correction", "Can approve a correction"),
        ]
        indexes = [models.Index(fields=["object_type", "object_id"], name="proposal_by_object")]
        constraints = [
            models.CheckConstraint(
                condition=Q(status="pending", decided_by=None, decided_at=None)
                | Q(decided_by__isnull=False, decided_at__isnull=False)
                & (
                    Q(status="withdrawn", decided_by=F("proposed_by"))
                    | Q(status__in=["approved", "rejected"]) & ~Q(decided_by=F("proposed_by"))
                ),
                name="four_eyes",
            ),
            models.UniqueConstraint(
                fields=["fingerprint"], condition=Q(status="pending"), name="proposed_once"
            ),
        ]

    def __str__(self) -> str:
        return self.reference

    @property
    def reference(self) -> str:
        return f"P-{self.pk:06d}"

    @property
    def is_pending(self) -> bool:
        return self.status == self.Status.PENDING
