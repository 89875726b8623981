from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.utils.translation import gettext_lazy as _

from market.history import History


class Dispatch(History):
    """What the letters that went out together have in common, kept once for them all.

    A notice is drawn from the latest dispatch whose numbers take it in. One that has none is from before
    there were dispatches, and is drawn as it was then.
    """

    date = models.DateField(_("date"))
    # Both are empty for the letter of a repayment, which points here itself.
    first_notice = models.PositiveIntegerField(null=True, blank=True)
    last_notice = models.PositiveIntegerField(null=True, blank=True, db_index=True)
    identity = models.ForeignKey(
        "market.IdentityEntry", models.PROTECT, null=True, blank=True, related_name="+", db_index=False
    )
    # How far the ledger had got. Empty in a close, whose letters count everything posted that day.
    last_transfer = models.PositiveBigIntegerField(null=True, blank=True)
    # Bank accounts, brokers' addresses and due dates. See clearing.dispatching.
    facts = models.JSONField(_("facts"), default=dict, encoder=DjangoJSONEncoder)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.date} {self.first_notice}-{self.last_notice}"
