"""What the selling broker does: file a request, complete it, withdraw it (OM 1.1 to 1.3, 1.6)."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from auctions import attachments
from auctions.attachments import Attachment
from auctions.dates import why_not
from auctions.models import Sale, SaleDocument, SaleEvent
from auctions.telling import record
from clearing.interventions import business_date
from documents import formats
from documents.problems import Problems, Refused
from market.audit import Actor, audit
from market.bonds import Bonds
from market.books import books_locked
from market.bulk import give_numbers
from market.calendar import load_calendar
from market.exchange import EXCHANGE
from market.intake import LARGEST_AMOUNT, isin_fault
from market.models import Broker, Security
from matching.prices import as_price
from rulebook.auctions import (
    HORIZON,
    Procedure,
    Terms,
    first_lawful_day,
    in_last_days_of_rights,
    planned_day,
)
from rulebook.calendar import Calendar
from rulebook.terms import SecurityKind
from rulebook.valuation import unit_value

Fault = tuple[str, str]  # a field, and what is wrong with it

PARTICULARS: dict[str, tuple[str, ...]] = {
    Procedure.ORDINARY: (),
    Procedure.JUDICIAL: ("court_reference", "bailiff"),
    Procedure.CONTROL_BLOCK: ("regulator_reference",),
    Procedure.RIGHTS: ("regulator_reference", "rights_end"),
}
ALL_PARTICULARS = tuple(dict.fromkeys(name for names in PARTICULARS.values() for name in names))


@dataclass(frozen=True, kw_only=True)
class Request:
    """With the ISIN of a security that the exchange knows, the issuer, kind and nominal may be left out."""

    sellers: str
    quantity: int
    minimum_price: Decimal
    sale_date: date
    holds_securities: bool
    procedure: str = Procedure.ORDINARY.value
    isin: str = ""
    issuer: str = ""
    kind: str = ""
    description: str = ""
    nominal: Decimal | None = None
    register_number: str = ""
    buyer: Broker | None = None
    valid_until: date | None = None
    court_reference: str = ""
    bailiff: str = ""
    regulator_reference: str = ""
    rights_end: date | None = None


def proposed_date(procedure: str) -> date | None:
    """The first lawful date of a request filed today."""
    today = business_date()
    return first_lawful_day(
        Terms(procedure, today, rules=EXCHANGE.auctions_on(today)), today, load_calendar()
    )


def file_request(
    broker: Broker, request: Request, documents: Iterable[Attachment], actor: Actor, key: str = ""
) -> Sale:
    """Raises BadInput with every fault. Sent again under the same `key`, it gives the sale already filed."""
    if not EXCHANGE.has_auctions:
        raise Refused(_("This exchange holds no auctions."))
    with books_locked():
        today, calendar = business_date(), load_calendar()
        security = Security.objects.filter(isin=request.isin).first()
        request = _completed(request, security)
        terms = {each.name: getattr(request, each.name) for each in fields(request)}
        del terms["sale_date"], terms["holds_securities"]
        problems = Problems(_("Sale request"))
        if key and (filed := Sale.objects.filter(broker=broker, filing_key=key).first()):
            if any(getattr(filed, name) != terms[name] for name in terms if name != "register_number"):
                cause = _("This form already filed %(reference)s, on other terms. Start a new request.")
                problems.add(
                    0, "", "", cause % {"reference": formats.ltr(filed.reference)}, contradiction=True
                )
            problems.raise_if_any()
            return filed
        for name, cause in (
            *_security_faults(request, security),
            *_offer_faults(request, security),
            *_date_faults(request, today, calendar),
        ):
            problems.add(0, name, "", cause)
        problems.raise_if_any()
        sale = Sale(
            broker=broker,
            filed_on=today,
            filing_key=key,
            security=security,
            status=Sale.Status.FILED,
            planned_on=planned_day(request.procedure, request.sale_date),
            open_to_bids=request.procedure != Procedure.CONTROL_BLOCK,
            **terms,
        )
        give_numbers([sale])
        record(sale, SaleEvent.Kind.FILED, today)
        for document in documents:
            attachments.store(sale, document)
        after = {"broker": broker.code, "quantity": sale.quantity, "minimum_price": sale.minimum_price}
        audit(actor, "file_sale", sale, after=after | {"date": request.sale_date})
    return sale


def _completed(request: Request, security: Security | None) -> Request:
    request = replace(request, issuer=" ".join(request.issuer.split()))
    if security is None:
        return request
    return replace(
        request,
        issuer=request.issuer or security.name,
        kind=request.kind or security.kind,
        nominal=request.nominal or _nominal_today(security),
    )


def _nominal_today(security: Security) -> Decimal | None:
    """That of a bond which repays by instalments is what is still outstanding."""
    if bond := Bonds().of(security):
        return as_price(bond.outstanding_on(business_date())) or security.nominal
    return security.nominal


def _security_faults(request: Request, security: Security | None) -> Iterator[Fault]:
    if request.isin and not security and (fault := isin_fault(request.isin)):
        yield "isin", fault
    needed = ["issuer", "kind"]
    if not security and request.kind not in (SecurityKind.RIGHT, SecurityKind.FUND):
        needed.append("nominal")
    for name in needed:
        if not getattr(request, name):
            yield name, _("Needed, unless the exchange knows the ISIN.")
    if security and request.kind != security.kind:
        yield "kind", _("For this ISIN the exchange has: %(held)s.") % {"held": security.get_kind_display()}
    if security and security.nominal and request.nominal not in (security.nominal, _nominal_today(security)):
        yield (
            "nominal",
            _("For this ISIN the exchange has: %(held)s.")
            % {"held": formats.shown(_nominal_today(security))},
        )
    if request.procedure == Procedure.RIGHTS and request.kind != SecurityKind.RIGHT:
        yield "kind", _("This procedure is for subscription rights only (OM 1.5).")


def _offer_faults(request: Request, security: Security | None) -> Iterator[Fault]:
    if not request.holds_securities:
        yield "holds_securities", _("The broker must hold the securities that it offers (OM 1.3).")
    for name in ("quantity", "minimum_price", "nominal"):
        if (figure := getattr(request, name)) is not None and figure <= 0:
            yield name, _("Must be above zero.")
    if too_large(request.quantity, request.minimum_price, security):
        yield "quantity", _("quantity × price is too large an amount")
    for name in ALL_PARTICULARS:
        wanted = name in PARTICULARS[request.procedure]
        if wanted != bool(getattr(request, name)):
            yield name, _("This procedure needs it.") if wanted else _("This procedure has no use for it.")
    if request.buyer is None and request.procedure == Procedure.CONTROL_BLOCK:
        yield "buyer", _("This procedure needs it.")
    if request.buyer is None and request.procedure == Procedure.ORDINARY and not request.valid_until:
        yield "valid_until", _("An offer with no buyer says until when it is valid.")


def too_large(quantity: int, price: Decimal, security: Security | None) -> bool:
    value = unit_value(price, security.quoted_nominal if security else None)
    return quantity * value >= LARGEST_AMOUNT or price >= LARGEST_AMOUNT


def _date_faults(request: Request, today: date, calendar: Calendar) -> Iterator[Fault]:
    terms = Terms(
        request.procedure, today, request.valid_until, request.rights_end, EXCHANGE.auctions_on(today)
    )
    if cause := why_not(terms, request.sale_date, today, calendar):
        yield "sale_date", cause
    if request.valid_until and request.valid_until - today > HORIZON:
        yield (
            "valid_until",
            _("%(day)s is more than a year away.") % {"day": formats.day(request.valid_until)},
        )
    if request.procedure == Procedure.RIGHTS and (end := request.rights_end):
        near = today <= end <= today + HORIZON
        if not (near and in_last_days_of_rights(today, end, calendar)):
            cause = _(
                "The exemption is for requests filed in the last two trading days of the rights (OM 1.5)."
            )
            yield "rights_end", cause


def before_bidding(sale: Sale) -> Sale:
    """The sale as it stands under the lock, provided that it can still be changed."""
    sale = Sale.objects.get(pk=sale.pk)
    if sale.status not in Sale.BEFORE_BIDDING:
        raise Refused(
            _("It is too late to change %(reference)s. Its status is: %(status)s.")
            % {"reference": formats.ltr(sale.reference), "status": sale.get_status_display()}
        )
    return sale


def complete_request(
    sale: Sale, documents: Iterable[Attachment], register_number: str, actor: Actor
) -> list[SaleDocument]:
    with books_locked():
        sale = before_bidding(sale)
        before = {"register_number": sale.register_number}
        sale.register_number = register_number or sale.register_number
        sale.save(update_fields=["register_number"])
        stored = [attachments.store(sale, document) for document in documents]
        after = {"register_number": sale.register_number, "documents": [each.name for each in stored]}
        audit(actor, "complete_sale", sale, before=before, after=after)
    return stored


def withdraw(sale: Sale, reason: str, actor: Actor) -> Sale:
    with books_locked():
        if withdrawn := Sale.objects.filter(pk=sale.pk, status=Sale.Status.WITHDRAWN).first():
            return withdrawn
        sale = before_bidding(sale)
        was_listed, before = sale.is_listed, {"status": sale.status}
        sale.status = Sale.Status.WITHDRAWN
        record(sale, SaleEvent.Kind.WITHDRAWN, business_date(), reason, published=was_listed)
        audit(actor, "withdraw_sale", sale, before=before, after={"status": sale.status}, reason=reason)
    return sale
