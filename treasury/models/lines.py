from django.db import models
from django.db.models import Exists, OuterRef, Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from clearing.models import Payment
from market.fields import MoneyField
from market.history import History
from treasury.models.houses import House
from treasury.models.orders import PaymentOrder


class BankStatement(History):
    """What a bank said of one account over some days. Both balances are empty if it gave none."""

    house = models.CharField(_("holder"), max_length=10, choices=House)
    iban = models.CharField(_("IBAN"), max_length=34)
    number = models.TextField(_("number"), blank=True)
    first_day = models.DateField(_("first day"))
    last_day = models.DateField(_("last day"))
    opening = MoneyField(_("opening balance"), null=True)
    closing = MoneyField(_("closing balance"), null=True)
    # The sum of all its lines, those that another statement had already brought included.
    total = MoneyField(_("total"))
    source = models.TextField(_("file"))
    loaded_at = models.DateTimeField(_("loaded at"), default=timezone.now)
    fingerprint = models.CharField(max_length=64, unique=True, editable=False)

    class Meta:
        verbose_name = _("bank statement")
        verbose_name_plural = _("bank statements")
        default_permissions = ("view", "add")

    def __str__(self) -> str:
        return f"{self.house} {self.last_day}"


class BankLine(History):
    """One booked movement, under the first statement that showed it. A credit is positive."""

    number = models.PositiveIntegerField(_("number"), unique=True)
    statement = models.ForeignKey(
        BankStatement, models.PROTECT, related_name="lines", verbose_name=_("bank statement")
    )
    house = models.CharField(_("holder"), max_length=10, choices=House)
    iban = models.CharField(_("IBAN"), max_length=34)
    date = models.DateField(_("date"), db_index=True)
    amount = MoneyField(_("amount"))
    # After it, in the order of its statement. It tells an overlap from a statement that follows on one day.
    balance = MoneyField(_("balance"), null=True)
    text = models.TextField(_("text"), blank=True)
    bank_reference = models.TextField(_("bank's reference"), blank=True)
    end_to_end = models.TextField(_("payer's reference"), blank=True)
    counterparty_account = models.TextField(_("other party's account"), blank=True)
    counterparty_name = models.TextField(_("other party"), blank=True)
    is_return = models.BooleanField(_("marked as a return"), default=False)

    class Meta:
        verbose_name = _("bank line")
        verbose_name_plural = _("bank lines")
        default_permissions = ("view",)

    def __str__(self) -> str:
        return self.reference

    @property
    def reference(self) -> str:
        return f"BL-{self.number:07d}"


class MatchQuerySet(models.QuerySet["Match"]):
    def current(self) -> "MatchQuerySet":
        return self.filter(until=None)

    def lapsed(self) -> "MatchQuerySet":
        """Those whose payment has since been withdrawn, or reversed though the bank kept the money."""
        taken_back = Match.objects.filter(kind=Match.Kind.TAKEN_BACK, payment=OuterRef("payment"))
        reversed_ = Payment.objects.filter(reversed_on__isnull=False)
        gone = Q(payment=None) | Q(~Exists(taken_back), payment__in=reversed_)
        return self.current().filter(gone, kind=Match.Kind.PAYMENT)

    def waiting(self) -> "MatchQuerySet":
        return self.filter(Q(kind=Match.Kind.WAITING) | Q(pk__in=Match.objects.lapsed().values("pk")))


class Match(models.Model):
    """What a line, or a part of it, stands for. The current parts of a line add up to it."""

    class Kind(models.TextChoices):
        WAITING = "waiting", pgettext_lazy("bank line", "Waiting")
        PAYMENT = "payment", _("Payment received")
        TAKEN_BACK = "taken_back", _("Payment taken back by the bank")
        ORDER = "order", _("Order executed")
        RETURN = "return", _("Order returned")
        DEPOSITORY = "depository", _("Transfer to or from the depository")
        OFFSET = "offset", _("Cancelled out by another line")
        SET_ASIDE = "set_aside", pgettext_lazy("bank line", "Set aside")

    class Note(models.TextChoices):
        """Why it waits, or what staff should know of a match."""

        NO_REFERENCE = "no_reference", _("It quotes no reference")
        UNKNOWN = "unknown", _("It quotes a reference that was never issued")
        SEVERAL = "several", _("It could stand for several things")
        OTHER_HOUSE = "other_house", _("Its reference belongs to the other account")
        OTHER_AMOUNT = "other_amount", _("The amount differs from that of what it quotes")
        MAYBE_TYPED = "maybe_typed", _("An older or later payment of this amount was typed")
        NOT_EXPECTED = "not_expected", _("What it quotes is not expected on this account now")
        REVERSED_CHARGE = "reversed_charge", _("It quotes a charge that was reversed")
        BROKER_LEFT = "broker_left", _("Its broker has left")
        PAYMENT_GONE = "payment_gone", _("Its payment was withdrawn or reversed")
        BY_HAND = "by_hand", _("Staff undid its match, or split it")

    line = models.ForeignKey(BankLine, models.PROTECT, related_name="matches", verbose_name=_("bank line"))
    kind = models.CharField(_("kind"), max_length=12, choices=Kind, default=Kind.WAITING)
    amount = MoneyField(_("amount"))
    # It holds from the line's date. The reversal of a payment ends it, and starts another on that day.
    since = models.DateField(_("since"))
    until = models.DateField(_("until"), null=True)
    payment = models.ForeignKey(
        Payment, models.SET_NULL, null=True, related_name="bank_matches", verbose_name=_("payment")
    )
    order = models.ForeignKey(
        PaymentOrder, models.PROTECT, null=True, related_name="bank_matches", verbose_name=_("payment order")
    )
    partner = models.ForeignKey("self", models.PROTECT, null=True, related_name="+")
    made_payment = models.BooleanField(default=False)
    # The reference under which staff typed the same transfer after this had made its payment.
    typed_as = models.CharField(_("also typed as"), max_length=64, blank=True)
    note = models.CharField(_("note"), max_length=20, choices=Note, blank=True)
    reason = models.TextField(_("reason"), blank=True)

    objects = MatchQuerySet.as_manager()

    class Meta:
        verbose_name = _("match of a bank line")
        verbose_name_plural = _("matches of bank lines")
        default_permissions = ("add",)
        indexes = [models.Index(fields=["kind", "payment"], name="match_by_kind")]
        constraints = [
            models.UniqueConstraint(
                fields=["payment", "kind"], condition=Q(payment__isnull=False), name="payment_shown_once"
            )
        ]

    def __str__(self) -> str:
        return f"{self.line} {self.amount}"
