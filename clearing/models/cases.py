from decimal import Decimal
from fractions import Fraction

from django.conf import settings
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from market import labels
from market.exchange import CURRENCY, EXCHANGE
from market.fields import FractionField, MoneyField, PriceField
from market.history import History
from market.models import Broker, Security
from market.models.brokers import LANGUAGES
from matching.models import Trade
from rulebook.charges import FailedTrade

STEP_CHOICES = labels.choices(labels.STEPS)


class Case(models.Model):
    """A suspens: one defaulter's fails on one venue and day, and for securities in one security."""

    class Reading(models.IntegerChoices):
        """A case keeps to its end the reading of claims under which it opened."""

        ROWS_AT_RECORD_DATE = 1, _("On the record date, for the corporate actions entered")
        CURRENT = 2, _("As the rules in force give them")

    number = models.PositiveIntegerField(_("number"), unique=True)
    defaulter = models.ForeignKey(Broker, models.PROTECT, related_name="cases", verbose_name=_("defaulter"))
    side = models.CharField(_("fail"), max_length=10, choices=labels.choices(labels.SIDES))
    venue = models.CharField(_("venue"), max_length=10, choices=labels.choices(labels.VENUES))
    security = models.ForeignKey(Security, models.PROTECT, null=True, blank=True, verbose_name=_("security"))
    due_date = models.DateField(_("settlement date"), db_index=True)
    # Deadlines count from here. It is the settlement date, unless the fail was reported late.
    opened_on = models.DateField(_("opened on"), db_index=True)
    rules_date = models.DateField(_("oldest trade date"))
    version = models.CharField(_("rules version"), max_length=20)
    reading = models.PositiveSmallIntegerField(
        _("claims"), choices=Reading, default=Reading.CURRENT, db_default=1
    )

    # Where the case stands. Each of these can be worked out again from its steps and parts.
    stage = models.CharField(_("stage"), max_length=30, choices=STEP_CHOICES, blank=True)
    next_step = models.CharField(_("next step"), max_length=30, choices=STEP_CHOICES, blank=True)
    next_deadline = models.DateField(_("next deadline"), null=True, blank=True, db_index=True)
    ended_on = models.DateField(_("ended on"), null=True, blank=True, db_index=True)

    class Meta:
        verbose_name = _("case")
        verbose_name_plural = _("cases")

    def __str__(self) -> str:
        return self.reference

    @property
    def reference(self) -> str:
        return f"S-{self.number:06d}"

    @property
    def claims_on_delivery(self) -> bool:
        """Whether a claim arises when a part arrives, rather than on the record date."""
        return self.reading == self.Reading.CURRENT and not EXCHANGE.claims_at_record_date


class Fail(models.Model):
    """One trade's share of a case."""

    case = models.ForeignKey(Case, models.PROTECT, related_name="fails", verbose_name=_("case"))
    trade = models.OneToOneField(Trade, models.PROTECT, related_name="fail", verbose_name=_("trade"))
    counterparty = models.ForeignKey(
        Broker, models.PROTECT, related_name="fails_suffered", verbose_name=_("counterparty")
    )
    quantity = models.BigIntegerField(_("quantity failed"))
    cash_failed_too = models.BooleanField(_("the buyer failed too"), default=False)
    # Set when the trade's price was mistyped. Charges follow these; what settled stays as it was booked.
    right_price = PriceField(_("right price"), null=True, blank=True)
    right_amount = MoneyField(_("right amount"), null=True, blank=True)

    # Both follow from the parts. The outcome is the gravest of their endings.
    missing = models.BigIntegerField(_("still missing"))
    outcome = models.CharField(
        _("outcome"), max_length=30, choices=labels.choices(labels.ENDINGS), blank=True
    )

    class Meta:
        verbose_name = _("failed trade")
        verbose_name_plural = _("failed trades")
        constraints = [
            models.CheckConstraint(
                condition=Q(missing__gte=0, missing__lte=F("quantity")), name="missing_within_failed"
            )
        ]

    def __str__(self) -> str:
        return str(self.trade)

    @property
    def terms(self) -> FailedTrade:
        """The trade as the rulebook prices it."""
        trade = self.trade
        return FailedTrade(
            trade.trade_date,
            trade.settlement_date,
            trade.security.kind,
            trade.quantity,
            self.right_price or trade.price,
            trade.exact_nominal,
            self.right_amount or trade.amount,
            self.quantity,
            trade.exact_accrued,
            self.case.claims_on_delivery,
        )

    @property
    def missing_value(self) -> Decimal:
        """The share of the trade's amount that is still missing, rounded."""
        return self.cash_for(self.missing)

    def cash_for(self, quantity: int) -> Decimal:
        """What is paid at the depository for this much of the trade."""
        trade = self.trade
        if quantity == trade.quantity:
            return CURRENCY.round(trade.amount)
        return CURRENCY.round(Fraction(trade.amount) * quantity / trade.quantity)


class Part(History):
    """A quantity that stopped being missing on `date`. A negative one takes an earlier part back."""

    fail = models.ForeignKey(Fail, models.PROTECT, related_name="parts", verbose_name=_("failed trade"))
    date = models.DateField(_("date"))
    posted_on = models.DateField(_("posted on"), db_index=True)
    ending = models.CharField(_("outcome"), max_length=30, choices=labels.choices(labels.ENDINGS))
    quantity = models.BigIntegerField(_("quantity"))
    price = PriceField(_("price"), null=True, blank=True)
    costs = MoneyField(_("costs"), null=True, blank=True)
    # What its price was for, as things stood that day. See rulebook.charges.EndedPart.
    ratio = FractionField(_("new units for one"), null=True, blank=True)
    accrued = FractionField(_("accrued interest per unit"), null=True, blank=True)
    nominal = FractionField(_("outstanding nominal"), null=True, blank=True)
    buy_in = models.ForeignKey(
        "clearing.BuyIn",
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        db_index=False,
        verbose_name=_("buy-in"),
    )

    class Meta:
        verbose_name = _("part ended")
        verbose_name_plural = _("parts ended")

    def __str__(self) -> str:
        return f"{self.date} {self.ending} {self.quantity}"


class MissedPayout(History):
    """A coupon date that a case reached, with what the bond's terms then gave for one unit."""

    case = models.ForeignKey(Case, models.PROTECT, related_name="payouts", verbose_name=_("case"))
    date = models.DateField(_("date"))
    coupon = FractionField(_("coupon"))
    repayment = FractionField(_("repayment per unit"))

    class Meta:
        verbose_name = _("coupon missed")
        verbose_name_plural = _("coupons missed")
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["case", "date"], name="one_payout_a_day")]

    def __str__(self) -> str:
        return f"{self.case} {self.date}"


class Step(History):
    case = models.ForeignKey(Case, models.PROTECT, related_name="steps", verbose_name=_("case"))
    date = models.DateField(_("date"), db_index=True)
    name = models.CharField(_("step"), max_length=30, choices=STEP_CHOICES)
    article = models.CharField(_("article"), max_length=20, blank=True)
    buy_in_round = models.PositiveSmallIntegerField(_("buy-in round"), default=0)
    buy_in = models.ForeignKey(
        "clearing.BuyIn",
        models.PROTECT,
        null=True,
        blank=True,
        related_name="steps",
        verbose_name=_("buy-in"),
    )
    # What its notices say, as it stood that night. See clearing.notices.facts_of.
    facts = models.JSONField(_("facts"), default=dict, encoder=DjangoJSONEncoder)

    class Meta:
        verbose_name = _("step")
        verbose_name_plural = _("steps")

    def __str__(self) -> str:
        return f"{self.date} {self.get_name_display()}"


class Notice(History):
    """One letter to one recipient: about a step, announcing a buy-in, or else of a `kind`."""

    class Kind(models.TextChoices):
        WAIVER = "waiver", _("Notice of waiver")
        CHARGE_CORRECTED = "charge_corrected", _("Correction of a charge")
        DATES_MOVED = "dates_moved", _("Change of deadlines")

    number = models.PositiveIntegerField(_("number"), unique=True)
    date = models.DateField(_("date"), db_index=True)
    step = models.ForeignKey(
        Step, models.PROTECT, null=True, blank=True, related_name="notices", verbose_name=_("step")
    )
    buy_in = models.ForeignKey(
        "clearing.BuyIn",
        models.PROTECT,
        null=True,
        blank=True,
        related_name="notices",
        verbose_name=_("buy-in"),
    )
    # Only for a buy-in that is announced again.
    terms = models.ForeignKey(
        "clearing.BuyInTerms",
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        db_index=False,
        verbose_name=_("terms of a buy-in"),
    )
    recipient = models.CharField(_("recipient"), max_length=20, choices=labels.choices(labels.RECIPIENTS))
    broker = models.ForeignKey(
        Broker, models.PROTECT, null=True, blank=True, related_name="notices", verbose_name=_("broker")
    )
    # The broker's name that day.
    addressee = models.CharField(_("name"), max_length=200, blank=True)
    language = models.CharField(_("language"), max_length=2, choices=LANGUAGES)
    # These three are only for a notice with no step and no buy-in. Moved dates may be of several cases.
    kind = models.CharField(_("kind"), max_length=20, choices=Kind, blank=True, db_default="", default="")
    case = models.ForeignKey(
        Case, models.PROTECT, null=True, blank=True, related_name="+", db_index=False, verbose_name=_("case")
    )
    facts = models.JSONField(_("facts"), null=True, blank=True, encoder=DjangoJSONEncoder)

    class Meta:
        verbose_name = _("notice")
        verbose_name_plural = _("notices")
        indexes = [models.Index(fields=["case"], condition=Q(case__isnull=False), name="notice_by_case")]

    def __str__(self) -> str:
        return self.reference

    @property
    def reference(self) -> str:
        return f"N-{self.number:07d}"

    @property
    def about_case(self) -> Case | None:
        """The one case that it is about, if there is one."""
        return self.step.case if self.step else self.case


class CaseNote(History):
    case = models.ForeignKey(Case, models.PROTECT, related_name="notes", verbose_name=_("case"))
    date = models.DateField(_("date"))
    author = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("author")
    )
    text = models.TextField(_("note"))

    class Meta:
        verbose_name = _("note")
        verbose_name_plural = _("notes")

    def __str__(self) -> str:
        return self.text
