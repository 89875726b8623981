from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from market.models import Broker
from treasury.models.houses import House


class BankAccount(models.Model):
    """A broker's, the exchange's or the fund's. A change adds a row, and dates the end of the old one."""

    house = models.CharField(_("holder"), max_length=10, choices=House, blank=True)
    broker = models.ForeignKey(
        Broker, models.PROTECT, null=True, blank=True, related_name="bank_accounts", verbose_name=_("broker")
    )
    iban = models.CharField(_("IBAN"), max_length=34, db_index=True)
    bank = models.CharField(_("bank"), max_length=200, blank=True)
    added_at = models.DateTimeField(_("added at"), auto_now_add=True)
    replaced_at = models.DateTimeField(_("replaced at"), null=True, blank=True)

    class Meta:
        verbose_name = _("bank account")
        verbose_name_plural = _("bank accounts")
        default_permissions = ("view", "add")
        constraints = [
            models.CheckConstraint(
                condition=Q(house="", broker__isnull=False) | (~Q(house="") & Q(broker=None)),
                name="account_has_one_holder",
            ),
            models.UniqueConstraint(
                fields=["broker"], condition=Q(replaced_at=None), name="one_account_a_broker"
            ),
            models.UniqueConstraint(
                fields=["house"], condition=Q(replaced_at=None, broker=None), name="one_account_a_house"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.holder} · {self.iban}"

    @property
    def holder(self) -> str:
        """A broker's code, EXCHANGE or FUND."""
        return self.broker.code if self.broker else self.house


def accounts_in_force() -> dict[str, BankAccount]:
    """By holder."""
    current = BankAccount.objects.filter(replaced_at=None).select_related("broker")
    return {account.holder: account for account in current}
