"""What a sent batch gives the bank: a pain.001 file and a letter to sign, both drawn from its fixed facts."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from io import BytesIO
from typing import Any

from django.contrib.auth.models import User
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from clearing.models import Case, Charge
from documents import formats
from documents.problems import Refused
from documents.writing import Facts, Field, Letter, Paragraph, Section, Signatures, Style, write_letter
from market.audit import audit
from market.books import books_locked
from market.exchange import CURRENCY
from market.identity import Identity, current_identity, identity_on
from market.models import AuditEntry
from treasury import pain
from treasury.iban import spaced
from treasury.models import BankAccount, Batch, House, OrderItem, PaymentOrder

CONTENT_TYPES = {"xml": "application/xml", "pdf": "application/pdf"}
DOWNLOAD, COPY = "download_batch", "copy_batch"


@dataclass(frozen=True)
class Download:
    name: str
    content: bytes
    is_copy: bool


def facts_of(batch: Batch, orders: Sequence[PaymentOrder], day: date) -> dict[str, Any]:
    """All that the files will say, as plain JSON. The letter will be in the language now active."""
    causes = _causes(batch)
    return {
        "message_id": f"{batch.account.house}-{batch.reference}-{day:%Y%m%d}",
        "created": timezone.localtime(batch.sent_at).isoformat(timespec="seconds"),
        "execution_date": day.isoformat(),
        "language": formats.language(),
        "payer": _party(batch.account),
        "bank": batch.account.bank,
        "prepared_by": _person(batch.prepared_by),
        "approved_by": _person(batch.approved_by),
        "transfers": [
            {
                "order": order.number,
                "end_to_end": order.payment_reference,
                "amount": str(order.amount),
                "payee": _party(order.account),
                "text": _remittance([order.payment_reference, order.reference, *causes[order.pk]]),
            }
            for order in orders
        ],
    }


def download(batch: Batch, format: str, actor: User) -> Download:
    """The batch's "xml" or "pdf". Every download after the first of each is named and logged as a copy."""
    with books_locked():
        batch = Batch.objects.get(pk=batch.pk)
        if not batch.sent_at:
            raise Refused(_("A batch can be downloaded only once it has been sent."))
        about = {"object_type": Batch._meta.label_lower, "object_id": str(batch.pk)}
        is_copy = AuditEntry.objects.filter(action=DOWNLOAD, after__format=format, **about).exists()
        content = pain_file(batch) if format == "xml" else letter_file(batch, is_copy=is_copy)
        audit(actor, COPY if is_copy else DOWNLOAD, batch, after={"format": format})
    return Download(f"{batch.facts['message_id']}{'-COPY' if is_copy else ''}.{format}", content, is_copy)


def pain_file(batch: Batch) -> bytes:
    """The same bytes every time, so that a bank can tell a repeat by its message id."""
    facts = batch.facts
    return pain.write_batch(
        message_id=facts["message_id"],
        created=datetime.fromisoformat(facts["created"]),
        execution_date=date.fromisoformat(facts["execution_date"]),
        currency=CURRENCY,
        debtor=pain.Party(**facts["payer"]),
        transfers=[
            pain.Transfer(row["end_to_end"], Decimal(row["amount"]), pain.Party(**row["payee"]), row["text"])
            for row in facts["transfers"]
        ],
    )


def letter_file(batch: Batch, *, is_copy: bool = False) -> bytes:
    """The PDF to sign. A copy says so on its face, since no bank can tell two sheets of paper apart."""
    output = BytesIO()
    with translation.override(batch.facts["language"]):
        write_letter(_letter(batch, is_copy), output)
    return output.getvalue()


def _letter(batch: Batch, is_copy: bool) -> Letter:
    facts = batch.facts
    day, transfers = date.fromisoformat(facts["execution_date"]), facts["transfers"]
    total = sum((Decimal(row["amount"]) for row in transfers), CURRENCY.zero)
    summary = [
        (_("Account to debit"), formats.ltr(spaced(facts["payer"]["iban"]))),
        (_("Execution date"), day),
        (_("Number of transfers"), len(transfers)),
        (_("Total"), formats.money(total, CURRENCY.code, CURRENCY.places)),
        (_("Message id"), formats.ltr(facts["message_id"])),
    ]
    fields = [
        Field("payee", _("Payee")),
        Field("iban", _("IBAN")),
        Field("reference", _("Payment reference")),
        Field("amount", _("Amount"), Style.DECIMAL, CURRENCY.places),
    ]
    rows = [
        (row["payee"]["name"], row["payee"]["iban"], row["end_to_end"], Decimal(row["amount"]))
        for row in transfers
    ]
    copy = _("COPY. Do not give it to the bank if the original has been given.")
    request = _(
        "Please make each transfer below once, quoting its payment reference. If you have received the file "
        "with this message id, this letter confirms it and is not a second order."
    )
    signatories = [
        _("Prepared by %(name)s") % {"name": formats.isolate(facts["prepared_by"])},
        _("Approved by %(name)s") % {"name": formats.isolate(facts["approved_by"])},
    ]
    return Letter(
        letterhead=[_name_of_house(batch.account.house, identity_on(batch.date))],
        reference=batch.reference,
        dated=day,
        recipient=[facts["bank"]] if facts["bank"] else [],
        title=_("Transfer order"),
        body=[
            *([Paragraph(copy, strong=True)] if is_copy else []),
            Paragraph(request),
            Facts(summary),
            Section("transfers", "", fields, rows),
            Signatures(signatories),
        ],
    )


def _name_of_house(house: str, identity: Identity) -> str:
    return _("Market Guarantee Fund") if house == House.FUND else identity.name


def _party(account: BankAccount | None) -> dict[str, str]:
    assert account
    # Banks' systems take the Latin alphabet.
    with translation.override("fr"):
        name = account.broker.name if account.broker else _name_of_house(account.house, current_identity())
    return {"name": name, "iban": account.iban}


def _person(user: User | None) -> str:
    assert user
    return user.get_full_name() or user.get_username()


def _causes(batch: Batch) -> dict[int, dict[str, None]]:
    """By order, the references of its charges, or else of its cases, once each."""
    causes: dict[int, dict[str, None]] = defaultdict(dict)
    items = OrderItem.objects.filter(order__batch=batch, amount__gt=0).exclude(case=None, charge=None)
    for order, charge, case in items.order_by("id").values_list("order", "charge__number", "case__number"):
        causes[order][Charge(number=charge).reference if charge else Case(number=case).reference] = None
    return causes


def _remittance(references: list[str]) -> str:
    """As many as the bank carries whole."""
    return (" ".join(references) + " ")[: pain.LONGEST_TEXT + 1].rpartition(" ")[0]
