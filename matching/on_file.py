"""Transactions on file: receiving, deciding, certifying and registering them (BRVM 2630 to 2636)."""

from datetime import date

from django.db.models import Max, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from documents.formats import money
from documents.problems import Refused
from documents.writing import Facts, Letter, Paragraph, Signatures
from market import bulk
from market.audit import Actor, audit
from market.books import books_locked
from market.exchange import CURRENCY, EXCHANGE
from market.identity import identity_on
from market.intake import LARGEST_AMOUNT
from matching.models import FileTransaction
from matching.valuing import nominal_traded
from rulebook.terms import Quote
from rulebook.valuation import unit_value

Ground, Status = FileTransaction.Ground, FileTransaction.Status

# 2632: what the file holds beside the agreement.
EVIDENCE = {
    Ground.MERGER: gettext_lazy("The deeds of the merger, takeover or demerger"),
    Ground.COMPANIES: gettext_lazy("A certificate of the holding"),
    Ground.HOLDER: gettext_lazy("A certificate of the holding"),
    Ground.SPOUSES: gettext_lazy("Proof of the marriage"),
    Ground.RELATIVES: gettext_lazy("The parties' birth certificates"),
    Ground.QUALIFYING_SHARES: gettext_lazy("The resolution appointing the director, if there is one"),
    Ground.WIDER_AGREEMENT: gettext_lazy("The wider agreement"),
    Ground.RECOGNISED: gettext_lazy("Whatever the exchange asked for"),
}


def receive(transaction: FileTransaction, actor: Actor = None) -> FileTransaction:
    if not EXCHANGE.has_file_transactions:
        raise Refused(_("This exchange's rules have no transactions on file."))
    security, price = transaction.security, transaction.price
    if transaction.quantity <= 0 or price <= 0:
        raise Refused(_("The quantity and the price are above zero."))
    if security.quote == Quote.UNIT and CURRENCY.round(price) != price:
        raise Refused(_("too many decimals: the currency has %(places)d") % {"places": CURRENCY.places})
    nominal = nominal_traded(security, timezone.localdate(transaction.received_at))
    transaction.amount = CURRENCY.round(transaction.quantity * unit_value(price, nominal))
    if transaction.amount >= LARGEST_AMOUNT:
        raise Refused(_("quantity × price is too large an amount"))
    with books_locked():
        bulk.give_numbers([transaction])
        transaction.save()
        audit(actor, "receive_file", transaction, after={"amount": transaction.amount})
    return transaction


def authorise(transaction: FileTransaction, day: date, actor: Actor = None) -> None:
    """Gives it the next entry of the public register."""
    with books_locked():
        _require_undecided(transaction, day)
        transaction.entry = 1 + (FileTransaction.objects.aggregate(last=Max("entry"))["last"] or 0)
        _decide(transaction, Status.AUTHORISED, day, actor)


def refuse(transaction: FileTransaction, day: date, reason: str, actor: Actor = None) -> None:
    with books_locked():
        _require_undecided(transaction, day)
        transaction.refusal = reason
        _decide(transaction, Status.REFUSED, day, actor)


def _require_undecided(transaction: FileTransaction, day: date) -> None:
    transaction.refresh_from_db()
    if transaction.status != Status.FILED:
        raise Refused(_("This has already been decided."))
    if day < timezone.localdate(transaction.received_at):
        raise Refused(_("A decision cannot be dated before the file was received."))


def _decide(transaction: FileTransaction, status: str, day: date, actor: Actor) -> None:
    transaction.status, transaction.decided_on = status, day
    transaction.save()
    after = {"status": status, "decided_on": day, "entry": transaction.entry}
    audit(actor, "decide_file", transaction, after=after, reason=transaction.refusal)


def register() -> QuerySet[FileTransaction]:
    authorised = FileTransaction.objects.filter(status=Status.AUTHORISED)
    return authorised.select_related("security", "selling_broker", "buying_broker").order_by("entry")


def certificate(transaction: FileTransaction) -> Letter:
    """2635."""
    if transaction.status != Status.AUTHORISED:
        raise Refused(_("Only an authorised transaction has a certificate."))
    facts: list[tuple[str, object]] = [
        (_("Entry in the register"), str(transaction.entry)),
        (_("Authorised on"), transaction.decided_on),
        (_("Ground"), transaction.get_ground_display()),
        (_("Security"), str(transaction.security)),
        (_("Issuer"), transaction.issuer),
        (_("Persons selling"), transaction.sellers),
        (_("Selling broker"), transaction.selling_broker.name),
        (_("Persons buying"), transaction.buyers),
        (_("Buying broker"), transaction.buying_broker.name),
        (_("Quantity"), transaction.quantity),
        (_("Price"), transaction.price),
        (_("Amount"), money(transaction.amount, CURRENCY.code)),
    ]
    return Letter(
        letterhead=[identity_on(transaction.decided_on or date.max).name],
        title=_("Certificate of a transaction on file"),
        reference=transaction.reference,
        dated=transaction.decided_on,
        recipient=[transaction.selling_broker.name],
        body=[
            Paragraph(
                _("The exchange has authorised this transaction on file, under articles 2634 and 2635.")
            ),
            Facts(facts),
            Signatures([_("For the exchange")]),
        ],
    )
