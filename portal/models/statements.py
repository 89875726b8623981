from django.db import models

from market.history import History
from market.models import Broker, Security


class RecordedName(History):
    """What a broker or a security was called from the close of `date` on."""

    date = models.DateField()
    broker = models.ForeignKey(Broker, models.PROTECT, null=True, related_name="+")
    security = models.ForeignKey(Security, models.PROTECT, null=True, related_name="+")
    name = models.CharField(max_length=200)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.name


class StatementMailing(models.Model):
    """A broker has been told of every daily and monthly statement that ends by this day."""

    broker = models.OneToOneField(Broker, models.CASCADE, related_name="statement_mailing")
    told_through = models.DateField()

    class Meta:
        default_permissions = ()
        permissions = [("view_statement", "Can draw any broker's statement")]

    def __str__(self) -> str:
        return f"{self.broker} {self.told_through}"
