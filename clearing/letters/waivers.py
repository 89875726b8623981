"""The letter about a charge that staff have waived or corrected, to its payer or to its payee."""

from collections.abc import Iterator

from django.utils.translation import gettext as _

from clearing.letters.owing import Owing
from clearing.letters.parties import rulebook
from clearing.letters.paying import left_to_pay, paying_charges
from clearing.letters.stationery import Stationery
from clearing.letters.wording import case_line, money
from clearing.models import Charge, Notice
from documents import formats
from documents.writing import Block, Facts, Paragraph
from market import labels
from rulebook.terms import Recipient, Venue
from rulebook.version import NO_ARTICLE


def body(notice: Notice, stationery: Stationery) -> Iterator[Block]:
    """The payee is told neither staff's reason, nor anything else of the case."""
    facts, to_payee = notice.facts or {}, notice.recipient == Recipient.COUNTERPARTY
    charge = Charge.objects.get(number=facts["charge"])
    corrected = Charge.objects.get(number=facts["corrected"]) if "corrected" in facts else None
    yield Facts(list(_heading(charge)))
    figures = {"charge": formats.ltr(charge.reference), "amount": money(charge.amount)}
    if corrected:
        text = _("Charge %(charge)s of %(amount)s is replaced by charge %(new)s of %(new_amount)s.")
        figures |= {"new": formats.ltr(corrected.reference), "new_amount": money(corrected.amount)}
    else:
        text = _("The exchange waives charge %(charge)s of %(amount)s. It is no longer owed.")
    yield Paragraph(text % figures, strong=True)
    if to_payee:
        yield Paragraph(
            _(
                "If you have been paid more than now stands, the order that pays you is reduced, or you are "
                "sent a notice of repayment."
            )
        )
    else:
        yield Facts([(_("Reason"), charge.reversal.reason)])
        yield Paragraph(_("Anything that you had paid on it is credited to you, and meets your other debts."))
    if corrected:
        debts = Owing(charge.case, stationery).on([corrected])
        yield Facts(list(left_to_pay(debts, to_payee=to_payee)))
        if not to_payee:
            yield from paying_charges(debts, charge.payer, stationery)
    yield Paragraph(_("The other charges and the deadlines of the case are unchanged."))


def _heading(charge: Charge) -> Iterator[tuple[str, object]]:
    yield _("Case"), case_line(charge.case)
    yield _("Defaulter"), formats.ltr(charge.payer.code)
    if charge.fail:
        trade = charge.fail.trade
        yield _("Trade"), f"{formats.ltr(trade.trade_id)} · {formats.ltr(trade.security.isin)}"
    kind = labels.CHARGE_KINDS[charge.kind]
    yield _("Charge"), f"{formats.ltr(charge.reference)} · {kind} · {formats.long_day(charge.date)}"
    yield _("Owed to"), formats.ltr(charge.payee.code) if charge.payee else _("Exchange")
    yield rulebook(charge.version, off_market=charge.case.venue == Venue.OFF_MARKET)
    if charge.article not in ("", NO_ARTICLE):
        yield _("Article"), formats.ltr(charge.article)
