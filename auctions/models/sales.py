from datetime import date

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market import labels
from market.exchange import EXCHANGE
from market.fields import PriceField
from market.history import History
from market.models import Broker, Security
from rulebook.auctions import Procedure, Terms, sale_day
from rulebook.calendar import Calendar
from rulebook.terms import Quote

PROCEDURES: labels.Labels = {
    Procedure.ORDINARY: _("Ordinary sale"),
    Procedure.JUDICIAL: _("Judicial sale"),
    Procedure.CONTROL_BLOCK: _("Control block"),
    Procedure.RIGHTS: _("Subscription rights in their last two days"),
}


class Sale(models.Model):
    """A broker's request to sell at auction (OM 1.1), from its filing to its end."""

    class Status(models.TextChoices):
        FILED = "filed", pgettext_lazy("sale", "Filed")
        POSTPONED = "postponed", pgettext_lazy("sale", "Postponed")
        ANNOUNCED = "announced", pgettext_lazy("sale", "Announced")
        BIDDING = "bidding", pgettext_lazy("sale", "Bidding open")
        AWARDED = "awarded", pgettext_lazy("sale", "Awarded")
        UNSOLD = "unsold", pgettext_lazy("sale", "Unsold")
        EXPIRED = "expired", pgettext_lazy("sale", "Expired")
        REFUSED = "refused", pgettext_lazy("sale", "Refused")
        WITHDRAWN = "withdrawn", pgettext_lazy("sale", "Withdrawn")

    TO_REVIEW = (Status.FILED, Status.POSTPONED)
    BEFORE_BIDDING = (*TO_REVIEW, Status.ANNOUNCED)

    number = models.PositiveIntegerField(_("number"), unique=True)
    broker = models.ForeignKey(
        Broker, models.PROTECT, related_name="auction_sales", verbose_name=_("selling broker")
    )
    filed_on = models.DateField(_("filed on"))
    # Chosen by the sender, so that a request sent twice is filed once.
    filing_key = models.CharField(max_length=100, blank=True, editable=False)
    procedure = models.CharField(_("procedure"), max_length=20, choices=labels.choices(PROCEDURES))

    isin = models.CharField(_("ISIN"), max_length=12, blank=True)
    issuer = models.CharField(_("issuer"), max_length=200)
    kind = models.CharField(_("kind"), max_length=10, choices=labels.choices(labels.SECURITY_KINDS))
    description = models.CharField(_("characteristics"), max_length=200, blank=True)
    nominal = PriceField(_("nominal"), null=True, blank=True)
    register_number = models.CharField(_("trade-register number"), max_length=40, blank=True)
    # One that the exchange does not know yet is entered when the sale is announced.
    security = models.ForeignKey(
        Security, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("security")
    )

    sellers = models.TextField(_("persons selling"))
    quantity = models.BigIntegerField(_("quantity"))
    minimum_price = PriceField(_("minimum price"))
    buyer = models.ForeignKey(
        Broker,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        verbose_name=_("known buyer's broker"),
    )
    valid_until = models.DateField(_("valid until"), null=True, blank=True)

    court_reference = models.CharField(_("court decision"), max_length=200, blank=True)
    bailiff = models.CharField(_("bailiff"), max_length=200, blank=True)
    regulator_reference = models.CharField(
        labels.naming_the_regulator(_("regulator's authorisation"), _("Authorisation by the %(regulator)s")),
        max_length=200,
        blank=True,
    )
    rights_end = models.DateField(_("last trading day of the rights"), null=True, blank=True)

    status = models.CharField(_("status"), max_length=10, choices=Status, db_index=True)
    # The day before any holiday moves it. The date of the sale is never stored: see `date_in`.
    planned_on = models.DateField(_("planned for"))
    told_date = models.DateField(null=True, editable=False)  # the date that the parties last heard
    announced_on = models.DateField(_("announced on"), null=True, blank=True)
    open_to_bids = models.BooleanField(_("open to bids"), default=True)

    class Meta:
        verbose_name = _("sale request")
        verbose_name_plural = _("sale requests")
        default_permissions = ("add", "view")
        permissions = [("review_sale", "Can announce, postpone or refuse a sale")]
        constraints = [
            models.UniqueConstraint(
                fields=["broker", "filing_key"], condition=~Q(filing_key=""), name="one_sale_a_filing_key"
            ),
            models.CheckConstraint(condition=Q(quantity__gt=0, minimum_price__gt=0), name="sale_is_positive"),
        ]

    def __str__(self) -> str:
        return self.reference

    @property
    def reference(self) -> str:
        return f"V-{self.number:06d}"

    @property
    def title(self) -> str:
        return f"{self.issuer} ({self.description})" if self.description else self.issuer

    @property
    def terms(self) -> Terms:
        return Terms(
            self.procedure,
            self.filed_on,
            self.valid_until,
            self.rights_end,
            EXCHANGE.auctions_on(self.filed_on),
        )

    @property
    def is_judicial(self) -> bool:
        return self.procedure == Procedure.JUDICIAL

    @property
    def in_percent(self) -> bool:
        return self.security is not None and self.security.quote == Quote.PERCENT

    @property
    def is_standing_offer(self) -> bool:
        """With no buyer, it returns to the floor each week until its validity ends."""
        return self.procedure == Procedure.ORDINARY and self.buyer_id is None

    @property
    def is_listed(self) -> bool:
        """A control block kept out of the bidding is published only once it is done."""
        return self.status == self.Status.ANNOUNCED and self.open_to_bids

    def date_in(self, calendar: Calendar) -> date | None:
        """The day of the sale. An offer has none once its validity holds no further Friday."""
        if self.status in (self.Status.EXPIRED, self.Status.REFUSED, self.Status.WITHDRAWN):
            return None
        if self.valid_until and self.planned_on > self.valid_until:
            return None
        return sale_day(self.planned_on, calendar)


class SaleEvent(History):
    class Kind(models.TextChoices):
        FILED = "filed", pgettext_lazy("sale", "Filed")
        ANNOUNCED = "announced", pgettext_lazy("sale", "Announced")
        POSTPONED = "postponed", pgettext_lazy("sale", "Postponed")
        MOVED = "moved", _("Moved by a change of calendar")
        NOT_HELD = "not_held", _("Not held on its day, and postponed")
        RELISTED = "relisted", _("Unsold, and still on offer")
        AWARDED = "awarded", pgettext_lazy("sale", "Awarded")
        CANCELLED = "cancelled", _("Award cancelled with its trade")
        UNSOLD = "unsold", pgettext_lazy("sale", "Unsold")
        EXPIRED = "expired", pgettext_lazy("sale", "Expired")
        REFUSED = "refused", pgettext_lazy("sale", "Refused")
        WITHDRAWN = "withdrawn", pgettext_lazy("sale", "Withdrawn")

    sale = models.ForeignKey(Sale, models.PROTECT, related_name="events", verbose_name=_("sale request"))
    date = models.DateField(_("date"), db_index=True)
    kind = models.CharField(_("event"), max_length=10, choices=Kind)
    sale_date = models.DateField(_("date of the sale"), null=True)
    reason = models.TextField(_("reason"), blank=True)
    published = models.BooleanField(default=False)  # among the bulletin's changes to announced sales

    class Meta:
        default_permissions = ()
        ordering = ("id",)

    def __str__(self) -> str:
        return f"{self.date} {self.get_kind_display()}"


class WithoutContent(models.Manager["SaleDocument"]):
    def get_queryset(self) -> models.QuerySet["SaleDocument"]:
        return super().get_queryset().defer("content")


class SaleDocument(History):
    """Kept in the database, so that a request and its papers are stored together or not at all."""

    class Kind(models.TextChoices):
        ARTICLES = "articles", _("Articles of association")
        ACCOUNTS = "financial_statements", _("Last financial statements")
        DECISION = (
            "decision",
            labels.naming_the_regulator(
                _("Decision of the court or the regulator"), _("Decision of the court or the %(regulator)s")
            ),
        )
        OTHER = "other", _("Other document")

    sale = models.ForeignKey(Sale, models.PROTECT, related_name="documents", verbose_name=_("sale request"))
    date = models.DateField(_("date"))
    kind = models.CharField(_("kind"), max_length=20, choices=Kind)
    name = models.CharField(_("name"), max_length=200)
    content_type = models.CharField(max_length=40)
    size = models.PositiveIntegerField()
    sha256 = models.CharField(max_length=64)
    content = models.BinaryField()

    objects = WithoutContent()

    class Meta:
        default_permissions = ("view",)
        ordering = ("id",)
        constraints = [models.UniqueConstraint(fields=["sale", "kind", "sha256"], name="one_copy_a_document")]

    def __str__(self) -> str:
        return self.name
