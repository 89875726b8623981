from django.db import models

from market.models import Mail


class MailAnswer(models.Model):
    """The mail server's last word on one of a message's several recipients, who is not tried again."""

    mail = models.ForeignKey(Mail, models.CASCADE, related_name="+")
    # The message's own at the time. Sending it again gives it a new one, which leaves these answers behind.
    queued_at = models.DateTimeField()
    address = models.TextField()
    refusal = models.TextField(blank=True)  # empty if the server took the message

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.address}: {self.refusal or 'taken'}"
