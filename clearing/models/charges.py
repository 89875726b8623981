from decimal import Decimal

from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from clearing.models.awaiting import AwaitsClose
from clearing.models.cases import Case, Fail
from market import labels
from market.fields import MoneyField, RateField
from market.history import History
from market.models import Broker
from rulebook import references

EXCHANGE_CODE, FUND_CODE = "EXCHANGE", "FUND"


class Charge(History):
    """An amount owed, with its explanation. A reversal is a charge of the opposite amount."""

    number = models.PositiveIntegerField(_("number"), unique=True)
    date = models.DateField(_("date"), db_index=True)
    # The day of the event that is charged for. A correction posts it on a later day.
    value_date = models.DateField(_("value date"))
    case = models.ForeignKey(Case, models.PROTECT, related_name="charges", verbose_name=_("case"))
    fail = models.ForeignKey(
        Fail, models.PROTECT, null=True, blank=True, related_name="charges", verbose_name=_("trade")
    )
    kind = models.CharField(_("kind"), max_length=20, choices=labels.choices(labels.CHARGE_KINDS))
    payer = models.ForeignKey(Broker, models.PROTECT, related_name="charges_owed", verbose_name=_("payer"))
    # Empty for the exchange.
    payee = models.ForeignKey(
        Broker, models.PROTECT, null=True, blank=True, related_name="charges_due", verbose_name=_("payee")
    )
    amount = MoneyField(_("amount"))

    article = models.CharField(_("article"), max_length=20)
    version = models.CharField(_("rules version"), max_length=20)
    formula = models.TextField(_("formula"))
    quantity = models.BigIntegerField(_("quantity"), null=True, blank=True)
    base = MoneyField(_("base"), null=True, blank=True)
    rate = RateField(_("rate"), null=True, blank=True)
    days = models.IntegerField(_("days"), null=True, blank=True)

    reverses = models.OneToOneField(
        "self", models.PROTECT, null=True, blank=True, related_name="reversal", verbose_name=_("reverses")
    )
    # Staff entered, waived or corrected it, so no later correction works it out again.
    by_hand = models.BooleanField(_("decided by staff"), default=False)
    reason = models.TextField(_("reason"), blank=True)

    class Meta:
        verbose_name = _("charge")
        verbose_name_plural = _("charges")
        constraints = [
            models.CheckConstraint(
                condition=Q(amount__gt=0, reverses=None)
                | Q(amount__lt=0, reverses__isnull=False)
                # The interest on a bond bought in after its coupon credits the defaulter.
                | (Q(kind="buy_in_costs") & ~Q(amount=0)),
                name="only_reversals_and_credits_are_negative",
            )
        ]

    def __str__(self) -> str:
        return self.reference

    @property
    def reference(self) -> str:
        return f"C-{self.number:07d}"

    @property
    def payment_reference(self) -> str:
        """What the payer quotes on its transfer. A reversal or a credit has none."""
        return references.reference(references.Kind.CHARGE, self.number) if self.amount > 0 else ""

    @property
    def payee_code(self) -> str:
        """The payee's code, or EXCHANGE."""
        return self.payee.code if self.payee else EXCHANGE_CODE

    @property
    def status(self) -> "Debt.Status":
        """How far it has been paid, or that it is a reversal."""
        return Debt.Status.REVERSAL if self.reverses_id else Debt.Status(self.debt.status)


class Debt(models.Model):
    """How far one charge has been paid. It follows from the ledger, and saves reading it each night."""

    class Status(models.TextChoices):
        UNPAID = "unpaid", _("Unpaid")
        PART_PAID = "part_paid", _("Partly paid")
        PAID_BY_FUND = "paid_by_fund", _("Paid by the fund")
        PAID = "paid", _("Paid")
        REVERSED = "reversed", _("Reversed")
        REVERSAL = "reversal", _("Reversal")
        CREDITED = "credited", _("Credited to the payer")
        WRITTEN_OFF = "written_off", _("Written off")

    OWING = (Status.UNPAID, Status.PART_PAID, Status.PAID_BY_FUND)

    charge = models.OneToOneField(Charge, models.PROTECT, related_name="debt", verbose_name=_("charge"))
    debtor = models.ForeignKey(Broker, models.PROTECT, related_name="debts", verbose_name=_("payer"))
    due_on = models.DateField(_("due on"), db_index=True)
    # Set when a payment that had paid it is reversed. The time to pay then runs from this day.
    reopened_on = models.DateField(_("owed again since"), null=True, blank=True)
    covered = models.BooleanField(_("covered by the fund"))
    unpaid = MoneyField(_("unpaid"))
    owed_to_fund = MoneyField(_("owed to the fund"), default=0)
    status = models.CharField(_("status"), max_length=20, choices=Status, default=Status.UNPAID)

    class Meta:
        verbose_name = _("debt")
        verbose_name_plural = _("debts")
        indexes = [models.Index(fields=["status", "debtor"], name="debt_by_status")]
        constraints = [
            models.CheckConstraint(condition=Q(unpaid__gte=0, owed_to_fund__gte=0), name="debt_not_negative")
        ]

    def __str__(self) -> str:
        return str(self.charge)


class FundCall(models.Model):
    """11.2.2: the fund must pay a cash case's sellers, and calls that sum from the defaulter."""

    case = models.OneToOneField(Case, models.PROTECT, related_name="fund_call", verbose_name=_("case"))
    date = models.DateField(_("date"), db_index=True)
    amount = MoneyField(_("amount"))
    paid = MoneyField(_("paid"), default=0)

    class Meta:
        verbose_name = _("fund call")
        verbose_name_plural = _("fund calls")
        constraints = [
            models.CheckConstraint(condition=Q(paid__gte=0, paid__lte=F("amount")), name="call_not_overpaid")
        ]

    def __str__(self) -> str:
        return f"{self.case} {self.amount}"

    @property
    def payment_reference(self) -> str:
        """What the defaulter quotes on its transfer."""
        return references.reference(references.Kind.FUND_CALL, self.case.number)

    @property
    def unpaid(self) -> Decimal:
        return self.amount - self.paid


class Payment(AwaitsClose):
    """Money received from a broker."""

    class Purpose(models.TextChoices):
        CHARGES = "charges", _("Charges")
        FUND_CALL = "fund_call", _("Fund call")
        CONTRIBUTION = "contribution", _("Initial contribution")
        PROVISION = "provision", _("Provision")
        EXCEPTIONAL = "exceptional", _("Exceptional contribution")

    reference = models.CharField(_("reference"), max_length=64, db_index=True)
    broker = models.ForeignKey(Broker, models.PROTECT, related_name="payments", verbose_name=_("broker"))
    purpose = models.CharField(_("purpose"), max_length=20, choices=Purpose)
    amount = MoneyField(_("amount"))
    # For a buyer that paid the depository after the fund had paid for it: the row, and how much of it.
    report = models.OneToOneField(
        "clearing.SettlementReport",
        models.PROTECT,
        null=True,
        blank=True,
        editable=False,
        related_name="payment",
        verbose_name=_("settlement report"),
    )
    quantity = models.BigIntegerField(_("quantity"), null=True, blank=True, editable=False)
    reversed_on = models.DateField(_("reversed on"), null=True, blank=True, editable=False)

    class Meta:
        verbose_name = _("payment")
        verbose_name_plural = _("payments")
        constraints = [
            models.CheckConstraint(condition=Q(amount__gt=0), name="payment_is_positive"),
            models.UniqueConstraint(
                fields=["broker", "reference"], condition=Q(reversed_on=None), name="one_reference_a_broker"
            ),
        ]

    def __str__(self) -> str:
        return self.reference
