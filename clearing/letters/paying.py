"""What a defaulter's letter says of how to pay."""

from collections.abc import Iterator
from decimal import Decimal

from django.utils.translation import gettext as _

from clearing.letters.reading import Reading
from clearing.letters.references import printed
from clearing.models import FundCall, Payment
from documents.writing import Block, Field, Paragraph, Section
from rulebook.terms import Recipient


def how_to_pay(reading: Reading) -> Iterator[Block]:
    """Nothing for a step taken before there were references, whose letter must stay as it was sent."""
    if reading.recipient != Recipient.DEFAULTER or not reading.facts.get("payment_references"):
        return
    reversed_ids = {charge.reverses_id for charge in reading.charges}
    owed = [charge for charge in reading.charges if charge.amount > 0 and charge.pk not in reversed_ids]
    if new := [
        (charge.reference, printed(charge.payment_reference))
        for charge in owed
        if charge.date == reading.step.date
    ]:
        fields = [Field("charge", _("Charge")), Field("payment_reference", _("Payment reference"))]
        yield Section("payment_references", _("References to quote"), fields, new)
    if owed:
        standing = reading.case.defaulter.payment_reference(Payment.Purpose.CHARGES)
        yield Paragraph(
            _(
                "Pay charges into the exchange's bank account. Quote a charge's payment reference, or "
                "%(reference)s for several at once. The oldest is paid first."
            )
            % {"reference": printed(standing)}
        )
    if Decimal(reading.facts.get("call_unpaid", 0)):
        yield Paragraph(
            _("Pay the fund's call into the Guarantee Fund's bank account, quoting %(reference)s.")
            % {"reference": printed(FundCall(case=reading.case).payment_reference)}
        )
