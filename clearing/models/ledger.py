from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from clearing.models.cases import Case, Fail
from clearing.models.charges import Charge, Payment
from clearing.models.repayments import Repayment
from market.fields import MoneyField
from market.history import History
from market.models import Broker


class Book(models.TextChoices):
    """What an account is for. A debit balance is cash held, or a sum that the broker owes."""

    CHARGES = "charges", _("Charges owed")
    CHARGES_TO_FUND = "charges_to_fund", _("Charges owed to the fund")
    CHARGES_CREDIT = "charges_credit", _("Paid on account of charges")
    RECEIVABLE = "receivable", _("Charges receivable")
    FUND_CALL = "fund_call", _("Fund calls owed")
    FUND_CALL_CREDIT = "fund_call_credit", _("Paid on account of fund calls")
    CONTRIBUTION = "contribution", _("Initial contribution")
    PROVISION = "provision", _("Provision")
    EXCEPTIONAL = "exceptional", _("Exceptional contribution")
    LOSS_SHARE = "loss_share", _("Share of defaulters' losses")
    CASH_LENT = "cash_lent", _("Cash lent to the fund")
    LIQUIDATION = "liquidation", _("Liquidation in progress")
    DEFAULT = "default", _("Owed after liquidation")
    OWED_BACK = "owed_back", _("Owed back to the exchange")
    OWED_BACK_TO_FUND = "owed_back_to_fund", _("Owed back to the fund")
    HELD = "held", _("Held by the exchange")
    HELD_BY_FUND = "held_by_fund", _("Held by the fund")
    # These belong to no broker.
    EXCHANGE_CASH = "exchange_cash", _("Exchange's cash")
    EXCHANGE_INCOME = "exchange_income", _("Charges due to the exchange")
    FUND_CASH = "fund_cash", _("Fund's cash")
    EXCHANGE_RESERVE = "exchange_reserve", _("Exchange's opening balance and write-offs")
    FUND_RESERVE = "fund_reserve", _("Fund's opening balance and write-offs")


# Together these make the balance of a broker's penalties statement.
CHARGE_BOOKS = (
    Book.CHARGES,
    Book.CHARGES_TO_FUND,
    Book.CHARGES_CREDIT,
    Book.RECEIVABLE,
    Book.OWED_BACK,
    Book.OWED_BACK_TO_FUND,
    Book.HELD,
    Book.HELD_BY_FUND,
)


class Movement(models.TextChoices):
    CHARGE = "charge", _("Charge")
    PAYMENT = "payment", _("Payment received")
    APPLIED = "applied", _("Payment applied")
    PASSED_ON = "passed_on", _("Payment passed on")
    SUBSTITUTION = "substitution", _("Fund substitution")
    FUND_PAYOUT = "fund_payout", _("Paid by the fund")
    FUND_REPAID = "fund_repaid", _("Fund repaid")
    ADVANCE = "advance", _("Sellers paid by the fund")
    CLAIM_COLLECTED = "claim_collected", _("Claim collected by the fund")
    REFUND = "refund", _("Refund")
    EXCEPTIONAL_CALL = "exceptional_call", _("Exceptional call")
    GIVEN_BACK = "given_back", _("Given back")
    DEAL = "deal", _("Liquidation entry")
    TAKEOVER = "takeover", _("Position settled by the fund")
    INTO_LIQUIDATION = "into_liquidation", _("Taken into the liquidation")
    LOSS = "loss", _("Loss borne")
    RECOVERY = "recovery", _("Recovery")
    SURPLUS = "surplus", _("Liquidation surplus")
    BUY_IN = "buy_in", _("Added to a buy-in")
    TAKEN_BACK = "taken_back", _("Taken back")
    ORDER_REDUCED = "order_reduced", _("Order reduced")
    WITHHELD = "withheld", _("Withheld")
    SET_OFF = "set_off", _("Set off")
    RELEASED = "released", _("No longer held")
    NOT_PAID = "not_paid", _("Order cancelled or returned")
    WRITE_OFF = "write_off", _("Written off")
    REPRICED = "repriced", _("Trade priced again")
    OPENING = "opening", _("Opening difference")


class Account(models.Model):
    broker = models.ForeignKey(
        Broker, models.PROTECT, null=True, blank=True, related_name="accounts", verbose_name=_("broker")
    )
    book = models.CharField(_("account"), max_length=30, choices=Book)
    # Debits less credits, kept up by Ledger.save so that no night has to add up history.
    balance = MoneyField(_("balance"), default=0)

    class Meta:
        verbose_name = _("account")
        verbose_name_plural = _("accounts")
        constraints = [
            models.UniqueConstraint(fields=["broker", "book"], name="one_account_a_book"),
            models.UniqueConstraint(fields=["book"], condition=Q(broker=None), name="one_house_account"),
        ]

    def __str__(self) -> str:
        return f"{self.broker} · {self.get_book_display()}" if self.broker else self.get_book_display()


class Transfer(History):
    """One row with both its sides, so the ledger cannot be out of balance."""

    date = models.DateField(_("date"), db_index=True)
    movement = models.CharField(_("movement"), max_length=30, choices=Movement)
    is_reversal = models.BooleanField(_("reversal"), default=False)
    debit = models.ForeignKey(
        Account, models.PROTECT, related_name="debits", db_index=False, verbose_name=_("debit")
    )
    credit = models.ForeignKey(
        Account, models.PROTECT, related_name="credits", db_index=False, verbose_name=_("credit")
    )
    amount = MoneyField(_("amount"))
    case = models.ForeignKey(
        Case, models.PROTECT, null=True, blank=True, related_name="transfers", verbose_name=_("case")
    )
    fail = models.ForeignKey(
        Fail, models.PROTECT, null=True, blank=True, related_name="transfers", verbose_name=_("trade")
    )
    charge = models.ForeignKey(
        Charge, models.PROTECT, null=True, blank=True, related_name="transfers", verbose_name=_("charge")
    )
    payment = models.ForeignKey(
        Payment, models.PROTECT, null=True, blank=True, related_name="transfers", verbose_name=_("payment")
    )
    repayment = models.ForeignKey(
        Repayment,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="transfers",
        verbose_name=_("repayment"),
    )

    class Meta:
        verbose_name = _("transfer")
        verbose_name_plural = _("ledger")
        constraints = [
            models.CheckConstraint(condition=Q(amount__gt=0), name="transfer_is_positive"),
            models.CheckConstraint(condition=~Q(debit=F("credit")), name="transfer_has_two_sides"),
        ]
        indexes = [
            models.Index(fields=["debit", "date"], name="transfer_by_debit"),
            models.Index(fields=["credit", "date"], name="transfer_by_credit"),
        ]

    def __str__(self) -> str:
        return f"{self.date} {self.movement} {self.amount}"
