from django.db import models

from market.models import Broker, BrokerUser


class BrokerAdministrator(models.Model):
    """This user manages its broker's users and tokens. Only the exchange names one."""

    tie = models.OneToOneField(BrokerUser, models.CASCADE, related_name="administrator")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.tie)


class RemindersOff(models.Model):
    """This broker has turned its reminders off."""

    broker = models.OneToOneField(Broker, models.CASCADE, related_name="reminders_off")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.broker)


class ReminderMark(models.Model):
    """One row. The reminders that follow the close of `last_day` have been queued, or passed over."""

    last_day = models.DateField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.last_day)
