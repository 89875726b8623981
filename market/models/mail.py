from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy


class Mail(models.Model):
    """One message of the outbox. It is stored with the change it tells of, and leaves after the commit."""

    class Status(models.TextChoices):
        QUEUED = "queued", pgettext_lazy("mail", "Waiting")
        RETRYING = "retrying", pgettext_lazy("mail", "To be tried again")
        SENT = "sent", pgettext_lazy("mail", "Sent")
        FILED = "written", pgettext_lazy("mail", "Written to a file")
        FAILED = "failed", pgettext_lazy("mail", "Not delivered")
        NO_ADDRESS = "no_address", pgettext_lazy("mail", "No address")
        WITHHELD = "withheld", pgettext_lazy("mail", "Past history, not mailed")
        HELD_BACK = "held_back", pgettext_lazy("mail", "Parallel run, not mailed")

    IN_TROUBLE = (Status.RETRYING, Status.FAILED, Status.NO_ADDRESS)

    key = models.CharField(_("key"), max_length=200, unique=True)
    to = models.TextField(pgettext_lazy("mail", "to"), blank=True)  # addresses, set apart by commas
    subject = models.TextField(pgettext_lazy("mail", "subject"))
    # Empty for a letter, whose text and PDF are drawn from its key when it leaves.
    body = models.TextField(_("text"), blank=True)
    queued_at = models.DateTimeField(_("queued at"), default=timezone.now)

    status = models.CharField(_("delivery"), max_length=12, choices=Status, db_index=True)
    attempts = models.PositiveSmallIntegerField(_("attempts"), default=0)
    # Set while it has to leave. A sender moves it on to claim the message, so a dead sender's claim lapses.
    due_at = models.DateTimeField(_("next attempt"), null=True, db_index=True)
    sent_at = models.DateTimeField(_("sent at"), null=True)
    error = models.TextField(_("last error"), blank=True)

    class Meta:
        verbose_name = _("message")
        verbose_name_plural = _("outbox")
        default_permissions = ("view",)
        permissions = [("send_mail", "Can send mail again")]

    def __str__(self) -> str:
        return self.subject
