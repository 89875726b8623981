"""The demo's auctions: requests at every stage, past sales with their minutes, and work for the open day."""

from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from django.utils import timezone

from auctions import filing, floor, minutes, review, sessions
from auctions.attachments import Attachment
from auctions.models import Sale, SaleDocument, Signature
from bonnefin.demo.specimen import specimen
from bonnefin.demo.stage import Stage
from documents.writing import CONTENT_TYPES
from market.exchange import EXCHANGE
from market.models import Broker
from rulebook.auctions import Procedure

# Each unlisted company with its nominal and its usual price.
COMPANIES = (
    ("Conserveries du Golfe Bleu", 10, "24.500"),
    ("Hôtelière des Trois Criques", 100, "112.000"),
    ("شركة واحات الجنوب للتمور", 5, "8.750"),
    ("Briqueteries de la Plaine Rouge", 10, "13.200"),
    ("Clinique des Orangers", 100, "265.000"),
    ("Minoteries du Vieux Pont", 5, "17.900"),
    ("Tissages de la Lagune", 10, "9.400"),
)
BIDDERS = ("B01", "B02", "B03", "B04")
# Their lots find no bid, and fail to be delivered for a day.
UNWANTED, DELIVERED_LATE = COMPANIES[6][0], COMPANIES[4][0]
# It has yet to sign the latest minutes.
SLOW_SIGNER, SLOW_SINCE = "B01", 1


def live_the_day(stage: Stage, day: date) -> None:
    if not EXCHANGE.has_auctions:
        return
    age = stage.age(day)
    if age % 5 == 0 and age:
        _offer(stage, day, age // 5 % 4, "B01", buyer="B02")
        _offer(stage, day, 5, "B03", buyer="B04")
    if story := STORIES.get(age):
        story(stage, day)
    if age:
        _hold_sales(stage, day)
        _hold_session(stage, day)


def _file(stage: Stage, day: date, company: int, broker: str, *, papers: bool = True, **terms: Any) -> Sale:
    issuer, nominal, price = COMPANIES[company]
    if buyer := terms.get("buyer"):
        terms["buyer"] = Broker.objects.get(code=buyer)
    usual: dict[str, Any] = {
        "issuer": issuer,
        "kind": "equity",
        "nominal": Decimal(nominal),
        "register_number": f"B9{company}0000{company}2004" if papers else "",
        "sellers": f"Client {4100 + day.day}",
        "quantity": 150 + 35 * day.day,
        "minimum_price": Decimal(price),
        "sale_date": filing.proposed_date(Procedure.ORDINARY),
        "holds_securities": True,
    }
    kinds = (SaleDocument.Kind.ARTICLES, SaleDocument.Kind.ACCOUNTS) if papers else ()
    documents = [Attachment(kind, f"{kind}.pdf", CONTENT_TYPES["pdf"], specimen()) for kind in kinds]
    sender = stage.users.get(broker.lower(), stage.users["operator"])
    return filing.file_request(
        Broker.objects.get(code=broker), filing.Request(**usual | terms), documents, sender
    )


def _offer(stage: Stage, day: date, company: int, broker: str, **terms: Any) -> Sale:
    return review.announce(_file(stage, day, company, broker, **terms), stage.users["operator"])


def _judicial(stage: Stage, day: date, company: int, broker: str, age: int) -> None:
    particulars = {"court_reference": f"Jugement 90{day.day:02d}/{day.year}", "bailiff": "Étude des Remparts"}
    _offer(
        stage,
        day,
        company,
        broker,
        procedure=Procedure.JUDICIAL,
        sale_date=stage.days[-1 - age],
        **particulars,
    )


def _lots_of_the_open_day(stage: Stage, day: date) -> None:
    """The open day need not be a Friday, and judicial sales may be held on any day."""
    _judicial(stage, day, 1, "B01", age=0)
    _judicial(stage, day, 3, "B02", age=0)
    _judicial(stage, day, 0, "B03", age=SLOW_SINCE + 2)


def _trades_due_on_the_open_day(stage: Stage, day: date) -> None:
    _judicial(stage, day, 2, "B01", age=2)
    _judicial(stage, day, 5, "B03", age=2)


def _last_requests(stage: Stage, day: date) -> None:
    _file(stage, day, 3, "B03", buyer="B01")
    rights = {"kind": "right", "nominal": None, "description": "DS 1/4", "minimum_price": Decimal("0.850")}
    approval = {"regulator_reference": f"Visa 90/{day.year}", "rights_end": day, "sale_date": day}
    _offer(stage, day, 0, "B03", procedure=Procedure.RIGHTS, **rights, **approval)


def _postponed(stage: Stage, day: date) -> None:
    sale = _file(stage, day, 2, "B01", buyer="B03", papers=False)
    if later := review.next_date(sale):
        review.postpone(sale, later, "The financial statements are missing.", stage.users["operator"])


def _turned_down(stage: Stage, day: date) -> None:
    reason = "The articles of association require the board's approval, which was not given."
    review.refuse(_file(stage, day, 1, "B01", buyer="B04"), reason, stage.users["operator"])
    filing.withdraw(
        _offer(stage, day, 3, "B01", buyer="B03"), "The client keeps its shares.", stage.users["b01"]
    )


def _control_block(stage: Stage, day: date) -> None:
    block = {"quantity": 61_000, "regulator_reference": f"Décision 91/{day.year}"}
    _offer(stage, day, 3, "B02", buyer="B01", procedure=Procedure.CONTROL_BLOCK, **block)


# By age of the day.
STORIES: dict[int, Callable[[Stage, date], object]] = {
    29: lambda stage, day: _offer(stage, day, 6, "B01", valid_until=day + timedelta(days=24)),
    27: lambda stage, day: _offer(stage, day, 6, "B03", buyer="B02"),
    24: lambda stage, day: _offer(stage, day, 4, "B03", buyer="B01"),
    22: lambda stage, day: _judicial(stage, day, 1, "B01", age=16),
    18: _control_block,
    12: lambda stage, day: _offer(stage, day, 6, "B03", valid_until=day + timedelta(days=45)),
    9: _lots_of_the_open_day,
    8: _trades_due_on_the_open_day,
    3: _turned_down,
    2: _postponed,
    1: lambda stage, day: _file(stage, day, 5, "B01", buyer="B02", papers=False),
    0: _last_requests,
}


def _at(day: date, hour: int, minute: int = 0) -> datetime:
    return timezone.make_aware(datetime.combine(day, time(hour, minute)))


def _hold_sales(stage: Stage, day: date) -> None:
    supervisor, with_access = stage.users["supervisor"], stage.brokers_with_access()
    for position, (sale, _lot) in enumerate(floor.programme(day)):
        if not sale.open_to_bids:
            floor.execute_block(sale, supervisor, _at(day, 10, 5 * position))
            continue
        lot = floor.open_bidding(sale, supervisor, bailiff_present=True)
        if sale.issuer == UNWANTED:
            floor.declare_unsold(lot, supervisor)
            continue
        rivals = Broker.objects.filter(code__in=set(BIDDERS) & set(with_access)).exclude(pk=sale.broker_id)
        # The known buyer, or else the first broker, has the last word.
        bidders = sorted(rivals.order_by("-code"), key=lambda broker: broker == sale.buyer)
        for turn, broker in enumerate(bidders):
            price = sale.minimum_price + turn * Decimal("0.050")
            bid = floor.record_bid(lot, broker, price, supervisor, _at(day, 10, 5 * position + turn))
        floor.award(bid, supervisor, bid.at)


def _hold_session(stage: Stage, day: date) -> None:
    secretary, items = stage.users["supervisor"], sessions.agenda(day)
    lots = [item for item in items if hasattr(item.trade, "lot")]
    if not lots:
        return
    for item in items:
        if item.awaits_outcome or item in lots:
            fails = not item.fail and item.trade.security.name == DELIVERED_LATE
            sessions.record_outcome(
                day, item.trade, "securities_fail" if fails else "settled", None, secretary
            )
    session = minutes.end_session(day, secretary)
    for broker in session.parties.order_by("code"):
        if (broker.code, stage.age(day)) != (SLOW_SIGNER, SLOW_SINCE):
            user = stage.users.get(broker.code.lower())
            method = Signature.Method.ONLINE if user else Signature.Method.PAPER
            minutes.sign(session, 1, broker, "Back office", method, user or secretary, _at(day, 15))
