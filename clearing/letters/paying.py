"""What a letter says of what is left to pay, and of how to pay it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from clearing.letters.owing import Owed
from clearing.letters.reading import Reading
from clearing.letters.references import printed
from clearing.letters.stationery import Stationery
from clearing.letters.wording import amount_field, money
from clearing.models import FundCall, Payment
from clearing.models.charges import EXCHANGE_CODE, FUND_CODE
from documents import formats
from documents.writing import Block, Field, Paragraph, Section
from market.exchange import CURRENCY
from market.models import Broker
from rulebook.terms import Recipient, StepName


def left_to_pay(debts: Sequence[Owed], *, to_payee: bool) -> Iterator[tuple[str, str]]:
    """Labels and values: what is settled, what the fund paid, and what is left for each due date."""
    if settled := sum(each.charge.amount - each.unpaid - each.to_fund for each in debts):
        yield _("Already settled"), money(Decimal(settled))
    if to_fund := sum(each.to_fund for each in debts):
        yield (
            _("Paid by the fund") if to_payee else _("Paid by the fund, and owed to it"),
            money(Decimal(to_fund)),
        )
    left: dict[date, Decimal] = defaultdict(Decimal)
    for each in debts:
        if each.unpaid:
            left[each.due_on or date.min] += each.unpaid
    for day, amount in sorted(left.items()):
        if day == date.min:
            yield _("Overdue"), money(amount)
        else:
            due = {"amount": money(amount), "day": formats.long_day(day)}
            yield _("Left to pay"), _("%(amount)s, due on %(day)s") % due
    if debts and not left and (to_payee or not to_fund):
        yield _("Left to pay"), money(CURRENCY.zero)


def paying_charges(debts: Sequence[Owed], payer: Broker, stationery: Stationery) -> Iterator[Block]:
    """How much, by when, with which reference and into which account. Nothing if all is paid."""
    rows = [
        (owed.charge.reference, printed(owed.charge.payment_reference), day or _("At once"), amount)
        for owed in debts
        for amount, day in ((owed.to_fund, None), (owed.unpaid, owed.due_on))
        if amount
    ]
    if rows:
        fields = [*_reference_fields(), Field("due_on", _("Due on")), amount_field("left", _("Left to pay"))]
        yield Section("payment_references", _("References to quote"), fields, rows)
        yield pay_the_exchange(payer)
        yield stationery.account(EXCHANGE_CODE)


def pay_the_exchange(payer: Broker) -> Paragraph:
    return Paragraph(
        _(
            "Pay charges into the exchange's bank account. Quote a charge's payment reference, or "
            "%(reference)s for several at once. The oldest is paid first."
        )
        % {"reference": printed(payer.payment_reference(Payment.Purpose.CHARGES))}
    )


def how_to_pay(reading: Reading) -> Iterator[Block]:
    """For the defaulter's letter of a step."""
    if reading.recipient != Recipient.DEFAULTER:
        return
    if not reading.stationery:
        yield from _as_before_dispatches(reading)
        return
    yield from paying_charges(reading.debts, reading.case.defaulter, reading.stationery)
    if reading.call_unpaid:
        yield Paragraph(_pay_the_call(reading))
        yield reading.stationery.account(FUND_CODE)


def _pay_the_call(reading: Reading) -> str:
    figures = {
        "amount": money(reading.call_unpaid),
        "reference": printed(FundCall(case=reading.case).payment_reference),
    }
    for day, step, _article, _round in reading.facts["ahead"]:
        if step == StepName.LIQUIDATION:
            text = _(
                "Pay %(amount)s into the Guarantee Fund's bank account by %(day)s, quoting %(reference)s."
            )
            return text % (figures | {"day": formats.long_day(date.fromisoformat(day))})
    return (
        _("Pay %(amount)s into the Guarantee Fund's bank account at once, quoting %(reference)s.") % figures
    )


def _reference_fields() -> list[Field]:
    return [Field("charge", _("Charge")), Field("payment_reference", _("Payment reference"))]


def _as_before_dispatches(reading: Reading) -> Iterator[Block]:
    """Such a letter must stay as it was sent. The oldest gave no references either."""
    if not reading.facts.get("payment_references"):
        return
    reversed_ids = {charge.reverses_id for charge in reading.charges}
    owed = [charge for charge in reading.charges if charge.amount > 0 and charge.pk not in reversed_ids]
    if new := [
        (charge.reference, printed(charge.payment_reference))
        for charge in owed
        if charge.date == reading.step.date
    ]:
        yield Section("payment_references", _("References to quote"), _reference_fields(), new)
    if owed:
        yield pay_the_exchange(reading.case.defaulter)
    if reading.call_unpaid:
        yield Paragraph(
            _("Pay the fund's call into the Guarantee Fund's bank account, quoting %(reference)s.")
            % {"reference": printed(FundCall(case=reading.case).payment_reference)}
        )
