from django.conf import settings
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.doubt_causes import CAUSES
from market.fields import RateField
from market.history import History


class DoubtQuerySet(models.QuerySet["Doubt"]):
    def open(self) -> "DoubtQuerySet":
        return self.filter(status=Doubt.Status.OPEN)

    def of_rows(self) -> "DoubtQuerySet":
        """Leaves out the depository's, which are about what became of a trade and not about its row."""
        return self.exclude(kind=Doubt.Kind.DEPOSITORY)

    def changeable(self) -> "DoubtQuerySet":
        """Those whose rows one person may correct or withdraw."""
        return self.filter(came_with_row=True).of_rows().open()

    def singly(self) -> "DoubtQuerySet":
        """Leaves out those about a whole file."""
        return self.exclude(kind=Doubt.Kind.UNREAD_COLUMN)

    def about(self, row: models.Model) -> "DoubtQuerySet":
        return self.filter(object_type=row._meta.label_lower, first_id__lte=row.pk, last_id__gte=row.pk)


class Doubt(models.Model):
    """A stored row that is well formed and not believable. While it is open, its day does not close."""

    class Kind(models.TextChoices):
        TRADE_PRICE = "trade_price", _("Price of a trade")
        PRICE = "price", pgettext_lazy("doubt", "Closing price")
        PERCENT_PRICE = "percent_price", _("Price in percent")
        RATE = "rate", pgettext_lazy("doubt", "Money-market rate")
        DIVIDEND = "dividend", pgettext_lazy("doubt", "Dividend")
        MATURED_BOND = "matured_bond", _("Bond already repaid")
        TWIN_TRADE = "twin_trade", _("Trade loaded twice")
        UNREAD_COLUMN = "unread_column", _("Column not read")
        SETTLEMENT_DATE = "settlement_date", _("Another settlement date")
        DEPOSITORY = "depository", _("Not settled, says the depository")

    class Status(models.TextChoices):
        OPEN = "open", pgettext_lazy("doubt", "Open")
        CONFIRMED = "confirmed", pgettext_lazy("doubt", "Confirmed")
        CORRECTED = "corrected", pgettext_lazy("doubt", "Corrected")
        WITHDRAWN = "withdrawn", pgettext_lazy("doubt", "Withdrawn")

    # With no date it holds up the very first close.
    date = models.DateField(_("date"), null=True)
    kind = models.CharField(_("kind"), max_length=20, choices=Kind)
    subject = models.TextField(_("subject"))
    value = models.TextField(_("value"))
    # A key of CAUSES and what fills it in, so that each reader has the cause in their own language.
    cause_key = models.CharField(max_length=40, editable=False)
    facts = models.JSONField(default=dict, encoder=DjangoJSONEncoder, editable=False)

    # One row, or all that one load added, which have consecutive ids since it held the books' lock.
    object_type = models.CharField(_("object type"), max_length=60)
    first_id = models.BigIntegerField(editable=False)
    last_id = models.BigIntegerField(editable=False)
    # If not, a message about a held row raised it, and must not open a way to change that row alone.
    came_with_row = models.BooleanField(default=True, editable=False)

    load = models.PositiveIntegerField(_("load"), db_index=True)
    source = models.TextField(_("file"))
    line = models.PositiveIntegerField(_("line"), default=0)
    raised_at = models.DateTimeField(_("raised at"), default=timezone.now)

    status = models.CharField(_("status"), max_length=10, choices=Status, default=Status.OPEN)
    decided_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("decided by")
    )
    decided_at = models.DateTimeField(_("decided at"), null=True)
    reason = models.TextField(_("reason"), blank=True)

    objects = DoubtQuerySet.as_manager()

    class Meta:
        verbose_name = _("doubt")
        verbose_name_plural = _("doubts")
        default_permissions = ("change", "view")
        indexes = [
            models.Index(fields=["object_type", "first_id"], name="doubt_by_row"),
            models.Index(fields=["date"], condition=Q(status="open"), name="open_doubts"),
        ]

    def __str__(self) -> str:
        return f"D-{self.pk:06d}"

    @property
    def cause(self) -> str:
        return CAUSES[self.cause_key] % {"value": self.value, **self.facts}

    @property
    def sentence(self) -> str:
        return _("%(subject)s: %(cause)s") % {"subject": self.subject, "cause": self.cause}

    @property
    def is_open(self) -> bool:
        return self.status == self.Status.OPEN


class Limit(History):
    """A changed limit of `rulebook.doubts.Limits`. The latest row of each name wins."""

    name = models.CharField(_("parameter"), max_length=60)
    value = RateField(_("value"))

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.name
