"""The notice of a repayment. It names only the broker's own charges, cases and payments."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from django.db.models import Q
from django.utils.translation import gettext as _

from clearing.letters.parties import letterhead, rulebook
from clearing.letters.references import printed
from clearing.letters.stationery import Stationery
from clearing.letters.wording import money
from clearing.models import BuyIn, Case, Charge, Payment, Repayment
from documents import formats
from documents.writing import Block, Facts, Letter, Paragraph
from matching.models import Trade
from treasury.models import House


def own_causes(repayment: Repayment) -> list[str]:
    """Its causes, less any that is another broker's business, such as a defaulter's reversed payment."""
    if repayment.trade:
        return [str(repayment.trade)]
    named, broker = repayment.causes.split(", "), repayment.broker_id
    digits = (name.rpartition("-")[2] for name in named)
    numbers = [int(each) for each in digits if each.isdecimal() and len(each) < 10]
    own = (
        *Charge.objects.filter(Q(payer=broker) | Q(payee=broker), number__in=numbers),
        *Case.objects.filter(Q(defaulter=broker) | Q(fails__counterparty=broker), number__in=numbers),
        *Repayment.objects.filter(Q(broker=broker) | Q(payee=broker), number__in=numbers),
        *Payment.objects.filter(broker=broker, reference__in=named),
        *BuyIn.objects.filter(adjustments__offer__broker=broker).select_related("security"),
    )
    references = {str(each) for each in own}
    return [name for name in named if name in references]


def repayment_letter(repayment: Repayment, addressee: str) -> Letter:
    """In the active language. Once a reversed payment has made it owed again, it gives the new due date."""
    stationery = Stationery(repayment.dispatch) if repayment.dispatch else None
    letter = Letter(
        letterhead=letterhead(),
        title=_("Notice of repayment"),
        reference=repayment.reference,
        dated=repayment.date,
        recipient=[addressee, f"{_('Broker')} {formats.ltr(repayment.broker.code)}"],
        body=list(_body(repayment, stationery)),
    )
    return stationery.headed(letter, repayment.broker) if stationery else letter


def _body(repayment: Repayment, stationery: Stationery | None) -> Iterator[Block]:
    if repayment.payee and repayment.trade and _was_mistyped(repayment.trade):
        text = _(
            "Your trade was corrected after it had settled. You owe the difference, which the exchange will "
            "pass on to %(payee)s."
        )
        yield Paragraph(text % {"payee": formats.ltr(repayment.payee.code)})
    elif repayment.payee:
        yield Paragraph(
            _(
                "The terms of a bond were corrected after your trade in it had settled. You owe the "
                "difference, which the exchange will pass on to %(payee)s."
            )
            % {"payee": formats.ltr(repayment.payee.code)}
        )
    else:
        yield Paragraph(_("A correction has taken back money that had already been paid or sent to you."))
    left, due_on = repayment.amount, repayment.due_on
    if stationery and not repayment.reopened_on:
        stated = stationery.dispatch.facts
        left, due_on = left - Decimal(stated["credit"]), date.fromisoformat(stated["due_on"])
    if left != repayment.amount:
        figures = {"credit": money(repayment.amount - left), "amount": money(repayment.amount)}
        yield Paragraph(_("Your credit meets %(credit)s of the %(amount)s that you owe.") % figures, not left)
    facts: list[tuple[str, object]] = [(_("Owed to"), creditor_of(repayment))]
    if left:
        text = _("You must pay %(amount)s into the exchange's bank account by %(day)s.")
        yield Paragraph(text % {"amount": money(left), "day": formats.long_day(due_on)}, True)
        facts.insert(0, (_("Payment reference"), printed(repayment.payment_reference)))
    if causes := own_causes(repayment):
        facts.append((_("Cause"), ", ".join(map(formats.ltr, causes))))
    if repayment.reopened_on:
        facts.append((_("Owed again since"), repayment.reopened_on))
    if stationery:
        facts.append(rulebook(stationery.dispatch.facts["version"]))
    yield Facts(facts)
    if not left:
        return
    if stationery:
        yield stationery.account(House.EXCHANGE)
    yield Paragraph(
        _(
            "Quote the payment reference on your transfer. It counts as a payment of charges, and meets your "
            "oldest debt first. What is unpaid at the close of that day is set off against anything "
            "due to you."
        )
    )


def _was_mistyped(trade: Trade) -> bool:
    return hasattr(trade, "rebooking") or (hasattr(trade, "fail") and trade.fail.right_price is not None)


def creditor_of(repayment: Repayment) -> str:
    """Who is to have the money in the end, in the active language."""
    if repayment.payee:
        return repayment.payee.code
    return _("The Guarantee Fund") if repayment.to_fund else _("The exchange")
