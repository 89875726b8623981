"""The books as ISO 20022 messages, for the command, the admin and the portal alike."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date
from itertools import chain
from typing import IO
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from django.conf import settings
from django.db.models import Q
from django.utils.translation import gettext as _

from clearing.interventions import business_date
from clearing.iso20022 import writing
from clearing.iso20022.writing import Leg, Penalty, Pending
from clearing.models import Charge, Fail
from documents.problems import Refused
from market.books import closed_through
from market.exchange import CURRENCY, EXCHANGE
from market.identity import current_identity
from market.models import Broker
from market.periods import require_period
from matching.models import Trade
from rulebook.exchanges import EXCHANGES
from rulebook.terms import Quote, Recipient, Venue

INSTRUCTIONS, PENDING, PENALTIES = "sese.023", "semt.018", "semt.044"
MESSAGES = (INSTRUCTIONS, PENDING, PENALTIES)
# ISO 10383 market identifier codes.
MICS = {code: exchange.mic for code, exchange in EXCHANGES.items()}
SENDER = writing.Exchange(
    EXCHANGE.mic,
    CURRENCY.code,
    depository_name=EXCHANGE.bodies.get(Recipient.DEPOSITORY, ""),
    country=EXCHANGE.holiday_country,
)
BIC = re.compile(r"[A-Z0-9]{4}[A-Z]{2}[A-Z0-9]{2}([A-Z0-9]{3})?")

MoreLegs = Callable[[Broker | None, date, date], Iterable[Leg]]


def export(
    message: str,
    broker: Broker | None,
    first: date | None,
    last: date | None,
    output: IO[bytes],
    more_legs: MoreLegs | None = None,
) -> str:
    """Writes a ZIP of instructions or one report, and returns a name for the file.

    `more_legs` gives the period's instructions that are not those of a trade.
    """
    first, last = period_of(first, last)
    sender = _sender()
    if message == INSTRUCTIONS:
        more = more_legs(broker, first, last) if more_legs else ()
        _write_instructions(sender, chain(_trades_legs(broker, first, last), more), output)
        return f"{message}-{broker.code if broker else sender.mic}-{first}-{last}.zip"
    if broker is None:
        raise Refused(_("A pending report or a penalty report is one broker's: name the broker."))
    if message == PENDING:
        output.write(writing.pending_report(sender, broker.code, business_date(), _pending(broker)))
        return f"{message}-{broker.code}-{business_date()}.xml"
    output.write(writing.penalty_report(sender, broker.code, first, last, _penalties(broker, first, last)))
    return f"{message}-{broker.code}-{first}-{last}.xml"


def period_of(first: date | None, last: date | None) -> tuple[date, date]:
    """One date stands for that day, and none for the business date."""
    first, last = first or last or business_date(), last or first or business_date()
    require_period(first, last)
    return first, last


def _sender() -> writing.Exchange:
    bic = settings.DEPOSITORY_BIC
    if bic and not BIC.fullmatch(bic):
        raise Refused(
            _("BONNEFIN_DEPOSITORY_BIC is not a BIC of 8 or 11 characters: “%(bic)s”.") % {"bic": bic}
        )
    name = current_identity().values.get("depository_name_fr") or SENDER.depository_name
    return replace(SENDER, depository_bic=bic, depository_name=name)


def _trades_legs(broker: Broker | None, first: date, last: date) -> Iterator[Leg]:
    trades = Trade.objects.standing().filter(trade_date__range=(first, last))
    trades = trades.of(broker) if broker else trades
    for trade in trades.select_related("security", "buyer", "seller").order_by("id").iterator():
        yield from legs_of(trade, broker)


def _write_instructions(sender: writing.Exchange, legs: Iterable[Leg], output: IO[bytes]) -> None:
    with ZipFile(output, "w") as archive:
        for leg in legs:
            entry = ZipInfo(f"{leg.reference}.xml", (*leg.trade_date.timetuple()[:3], 0, 0, 0))
            archive.writestr(entry, writing.instruction(sender, leg), ZIP_DEFLATED)


def _pending(broker: Broker) -> list[Pending]:
    fails = Fail.objects.filter(Q(trade__buyer=broker) | Q(trade__seller=broker), missing__gt=0)
    items = []
    for fail in fails.select_related("case", "trade__security", "trade__buyer", "trade__seller").order_by(
        "id"
    ):
        amount = CURRENCY.round(fail.terms.value_of(fail.missing))
        for leg in legs_of(fail.trade, broker):
            items.append(Pending(replace(leg, quantity=fail.missing, amount=amount), fail.case.side))
    coming = Trade.objects.standing().of(broker).filter(settlement_date__gt=closed_through(), fail=None)
    for trade in coming.select_related("security", "buyer", "seller").order_by("settlement_date", "id"):
        items += [Pending(leg) for leg in legs_of(trade, broker)]
    return items


def _penalties(broker: Broker, first: date, last: date) -> list[Penalty]:
    charges = Charge.objects.filter(Q(payer=broker) | Q(payee=broker), date__range=(first, last))
    charges = charges.select_related(
        "payer", "payee", "reverses", "fail__trade__security", "fail__trade__buyer", "fail__trade__seller"
    )
    return [
        Penalty(
            reference=charge.reference,
            date=charge.date,
            payer=charge.payer.code,
            payee=charge.payee_code,
            amount=charge.amount,
            description=_description(charge),
            leg=next(iter(legs_of(charge.fail.trade, broker)), None) if charge.fail else None,
        )
        for charge in charges.order_by("number")
    ]


def _description(charge: Charge) -> str:
    """For programs, so never translated."""
    reversal = [f"reverses {charge.reverses.reference}"] if charge.reverses else []
    return "; ".join([charge.kind, f"article {charge.article}", *reversal, charge.formula])


def legs_of(trade: Trade, broker: Broker | None) -> list[Leg]:
    """The seller's side and the buyer's, or only those of this broker."""
    return [
        Leg(
            trade_id=trade.trade_id,
            trade_date=trade.trade_date,
            settlement_date=trade.settlement_date,
            isin=trade.security.isin,
            buyer=trade.buyer.code,
            seller=trade.seller.code,
            delivers=delivers,
            quantity=trade.quantity,
            price=trade.price,
            amount=trade.amount,
            in_percent=trade.security.quote == Quote.PERCENT,
            on_exchange=trade.venue != Venue.OFF_MARKET,
        )
        for delivers, owner in ((True, trade.seller), (False, trade.buyer))
        if broker in (None, owner)
    ]
