from django.conf import settings
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.db.models import Exists, F, OuterRef, Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from clearing.models import Part, SettlementReport
from market.history import History
from market.models import Broker
from matching.models import Trade
from rulebook.terms import Ending


class ClearingSession(models.Model):
    """OM 3.2. Its outcomes are settlement reports; what was signed is in its minutes."""

    class Status(models.TextChoices):
        OPEN = "open", pgettext_lazy("clearing session", "In progress")
        SIGNING = "signing", pgettext_lazy("clearing session", "Awaiting signatures")
        FROZEN = "frozen", pgettext_lazy("clearing session", "Signed and frozen")

    number = models.PositiveIntegerField(_("number"), unique=True)
    date = models.DateField(_("date"), db_index=True)
    secretary = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("secretary")
    )
    status = models.CharField(_("status"), max_length=10, choices=Status, default=Status.OPEN)
    # Reopening a session moves it on, which voids the minutes, signatures and certificates of before.
    revision = models.PositiveSmallIntegerField(_("revision"), default=1)
    parties = models.ManyToManyField(
        Broker, related_name="clearing_sessions", verbose_name=_("counterparties")
    )

    class Meta:
        verbose_name = _("clearing session")
        verbose_name_plural = _("clearing sessions")
        default_permissions = ("view",)
        permissions = [("hold_session", "Can hold a clearing session")]
        constraints = [
            models.UniqueConstraint(
                fields=["status"], condition=Q(status="open"), name="one_session_at_a_time"
            )
        ]

    def __str__(self) -> str:
        return self.reference

    @property
    def reference(self) -> str:
        return f"PV-{self.number:06d}"


class MinutedReport(models.Model):
    """Keeps an outcome that stands in the minutes from being withdrawn."""

    session = models.ForeignKey(ClearingSession, models.PROTECT, related_name="minuted")
    report = models.OneToOneField(SettlementReport, models.PROTECT, related_name="minuted")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.report)


class Minutes(History):
    """The text put to the counterparties. See auctions.minutes for its content."""

    session = models.ForeignKey(ClearingSession, models.PROTECT, related_name="minutes")
    revision = models.PositiveSmallIntegerField()
    content = models.JSONField(encoder=DjangoJSONEncoder)

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["session", "revision"], name="one_text_a_revision")]

    def __str__(self) -> str:
        return f"{self.session} ({self.revision})"


class Signature(History):
    class Method(models.TextChoices):
        ONLINE = "online", _("Signed online")
        PAPER = "paper", _("Signed on paper")

    minutes = models.ForeignKey(Minutes, models.PROTECT, related_name="signatures")
    broker = models.ForeignKey(Broker, models.PROTECT, related_name="+")
    method = models.CharField(max_length=10, choices=Method)
    signatory = models.CharField(max_length=200)
    recorded_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    at = models.DateTimeField()

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["minutes", "broker"], name="one_signature_a_party")]

    def __str__(self) -> str:
        return f"{self.minutes} {self.broker}"


class FrozenMinutes(History):
    """The text with all its signatures. Once this row exists the minutes are read from it alone."""

    session = models.OneToOneField(ClearingSession, models.PROTECT, related_name="frozen")
    content = models.JSONField(encoder=DjangoJSONEncoder)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.session)


class CertificateQuerySet(models.QuerySet["Certificate"]):
    def valid(self) -> "CertificateQuerySet":
        """Not those of minutes since reopened, nor of a trade since undone or found to have failed."""
        current = Q(minutes=None) | Q(minutes__revision=F("minutes__session__revision"))
        later = SettlementReport.objects.filter(trade=OuterRef("trade"), counted_on__gt=OuterRef("date"))
        failed = Q(trade__fail__isnull=False) & ~Q(trade__fail__outcome="withdrawn")
        parts = Part.objects.filter(fail__trade=OuterRef("trade"), posted_on__gt=OuterRef("date"))
        undelivered = Exists(parts.filter(ending=Ending.SETTLED, quantity__lt=0))
        failed_since = failed & (Exists(later.exclude(status=SettlementReport.Status.SETTLED)) | undelivered)
        undone = Q(trade__rebooking__isnull=False) | Q(trade__reversing__isnull=False)
        return self.filter(current, trade__cancelled_on=None).exclude(failed_since).exclude(undone)

    def of(self, broker: Broker) -> "CertificateQuerySet":
        return self.filter(Q(trade__buyer=broker) | Q(trade__seller=broker))


class Certificate(History):
    """Attests a trade that has settled in full (OM 3.2)."""

    number = models.PositiveIntegerField(_("number"), unique=True)
    date = models.DateField(_("date"), db_index=True)
    trade = models.ForeignKey(Trade, models.PROTECT, related_name="certificates", verbose_name=_("trade"))
    # Empty when the trade settled by a loaded report, with no session.
    minutes = models.ForeignKey(Minutes, models.PROTECT, null=True, related_name="certificates")
    judicial = models.BooleanField(_("judicial sale"))
    facts = models.JSONField(encoder=DjangoJSONEncoder)

    objects = CertificateQuerySet.as_manager()

    class Meta:
        verbose_name = _("trade certificate")
        verbose_name_plural = _("trade certificates")
        default_permissions = ("view",)

    def __str__(self) -> str:
        return self.reference

    @property
    def reference(self) -> str:
        return f"AT-{self.number:06d}"

    @property
    def is_valid(self) -> bool:
        return Certificate.objects.valid().filter(pk=self.pk).exists()
