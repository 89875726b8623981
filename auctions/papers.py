"""Instructions, certificates and minutes, drawn on demand in the active language."""

import io
from datetime import date
from typing import Any

from django.http import FileResponse
from django.utils.functional import lazy
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from auctions import tables
from auctions.certificates import trade_facts
from auctions.models import Certificate, Instruction, Signature
from auctions.sessions import OUTCOMES
from auctions.tables import AMOUNT, ISIN, NOMINAL, PRICE, QUANTITY, SECURITY, TRADE_DATE, Column
from clearing.letters.parties import regulator_in_short, signature
from documents import formats
from documents.writing import (
    CONTENT_TYPES,
    Block,
    Facts,
    Letter,
    Paragraph,
    Section,
    Signatures,
    Style,
    write_letter,
)
from documents.writing.document import Text
from market import labels
from market.exchange import CURRENCY
from market.identity import identity_on


def _authorisation() -> str:
    return _("Authorisation by the %(regulator)s") % {"regulator": regulator_in_short()}


DATE = Column("date", gettext_lazy("Date"), Style.DATE)
TRADE = Column("trade_id", gettext_lazy("Trade"))
BROKERS = (Column("seller", gettext_lazy("Selling broker")), Column("buyer", gettext_lazy("Buying broker")))
TRADE_TERMS = (
    SECURITY,
    ISIN,
    Column("kind", gettext_lazy("Kind"), labels=labels.SECURITY_KINDS),
    NOMINAL,
    Column("register_number", gettext_lazy("Trade-register number")),
    Column("sale", gettext_lazy("Sale request")),
    TRADE,
    TRADE_DATE,
    *BROKERS,
    QUANTITY,
)
PARTICULARS = (
    Column("court_reference", gettext_lazy("court decision")),
    Column("bailiff", gettext_lazy("bailiff")),
    Column("regulator_reference", lazy(_authorisation, str)()),
)
LINES = (
    *(TRADE, SECURITY, *BROKERS, QUANTITY, PRICE, AMOUNT),
    Column("outcome", gettext_lazy("Outcome"), labels=OUTCOMES),
    Column("settled", gettext_lazy("Quantity settled"), Style.INTEGER),
    Column("missing", gettext_lazy("Still missing"), Style.INTEGER),
)
SIGNED = (
    Column("broker", gettext_lazy("Broker")),
    Column("name", gettext_lazy("Name")),
    Column(
        "method",
        gettext_lazy("Signature"),
        labels=dict(Signature.Method.choices),
        blank=gettext_lazy("Not signed yet"),
    ),
    Column("signatory", gettext_lazy("Signatory")),
    Column("signed_at", gettext_lazy("Recorded at"), Style.DATETIME),
)


def as_download(letter: Letter) -> FileResponse:
    output = io.BytesIO()
    write_letter(letter, output)
    output.seek(0)
    name = f"{letter.reference}.pdf"
    return FileResponse(output, as_attachment=True, filename=name, content_type=CONTENT_TYPES["pdf"])


def _paper(dated: date, **parts: Any) -> Letter:
    """On the letterhead of its day."""
    identity = identity_on(dated)
    letterhead = [identity.name, _("Off-market clearing house")]
    return Letter(letterhead=letterhead, address=identity.address, logo=identity.logo(), dated=dated, **parts)


def _signer(day: date) -> str:
    identity = identity_on(day)
    return "\n".join(signature(identity)) if identity.signatory else _("For the exchange")


def _void() -> Paragraph:
    return Paragraph(_("This document is void."), strong=True)


def _terms(facts: dict[str, Any]) -> list[tuple[Text, object]]:
    price, amount = PRICE.read(facts), AMOUNT.read(facts)
    accrued = Column("accrued", _("accrued interest per unit"), Style.DECIMAL)
    return [
        *tables.facts(TRADE_TERMS, facts),
        (_("Price"), formats.percent(price) if facts["in_percent"] else formats.money(price, CURRENCY.code)),
        *tables.facts([accrued], facts),
        (_("Amount"), formats.money(amount, CURRENCY.code)),
    ]


def instruction_facts(instruction: Instruction) -> list[tuple[Text, object]]:
    lot = instruction.lot
    assert lot.trade
    replaced = [(_("Replaces"), instruction.replaces.reference)] if instruction.replaces else []
    return [
        (_("Instruction"), instruction.get_side_display()),
        (_("Settlement date"), formats.long_day(instruction.settlement_date)),
        *replaced,
        *_terms(trade_facts(lot.trade, lot.sale)),
    ]


def instruction_letter(instruction: Instruction) -> Letter:
    return _paper(
        title=_("Settlement instruction"),
        reference=instruction.reference,
        dated=instruction.date,
        recipient=[instruction.broker.name, instruction.broker.code],
        body=[
            *([] if instruction.in_force else [_void()]),
            Facts(instruction_facts(instruction)),
            Paragraph(
                _("This trade settles without netting, at the clearing session of that date (OM 3.2).")
            ),
        ],
    )


def certificate_letter(certificate: Certificate) -> Letter:
    facts = certificate.facts
    if certificate.judicial:
        title = _("Certificate of judicial sale")
        statement = _(
            "The exchange certifies that the securities below were sold at auction on its floor, under the "
            "court decision and in the presence of the bailiff named here, and that the trade has settled "
            "in full (OM 2.2, 3.2)."
        )
    else:
        title = _("Trade certificate")
        statement = _(
            "The exchange certifies that the trade below was made off the central market, and that it has "
            "settled in full (OM 3.2)."
        )
    settled = Column("settled_on", _("Settled on"), Style.DATE)
    return _paper(
        title=title,
        reference=certificate.reference,
        dated=certificate.date,
        body=[
            *([] if certificate.is_valid else [_void()]),
            Paragraph(statement),
            Facts([*_terms(facts), *tables.facts([settled, *PARTICULARS], facts)]),
            Signatures([_signer(certificate.date)]),
        ],
    )


def minutes_facts(content: dict[str, Any]) -> list[tuple[Text, object]]:
    fingerprint = content["fingerprint"][:32]
    columns = [
        DATE,
        Column("secretary", _("secretary")),
        Column("revision", _("Revision"), Style.INTEGER),
        Column("extract_for", _("Extract for")),
    ]
    return [*tables.facts(columns, content), (_("Currency"), CURRENCY.code), (_("Fingerprint"), fingerprint)]


def minutes_tables(content: dict[str, Any]) -> list[Section]:
    due = [line for line in content["lines"] if not line["suspended"]]
    suspended = [line for line in content["lines"] if line["suspended"]]
    sections = [
        tables.section("due", _("Trades due"), LINES, due),
        tables.section("suspended", _("Trades suspended earlier"), LINES, suspended),
        tables.section("signatures", _("Signatures"), SIGNED, content["parties"]),
    ]
    return [section for section in sections if section.rows]


def minutes_letter(content: dict[str, Any]) -> Letter:
    body: list[Block] = [Facts(minutes_facts(content)), *minutes_tables(content)]
    if content["frozen"]:
        body.append(Paragraph(_("Every counterparty has signed. These minutes are frozen."), strong=True))
    else:
        unsigned = [party["name"] for party in content["parties"] if not party["method"]]
        body += [
            Paragraph(_("These minutes still await signatures (OM 3.2)."), strong=True),
            Signatures(unsigned),
        ]
    return _paper(
        title=_("Minutes of the clearing session"),
        reference=content["reference"],
        dated=DATE.read(content),
        body=body,
    )
