"""What happens around the fixings in the demos of Abidjan and Algiers."""

from datetime import date, datetime, time
from decimal import Decimal

from django.db.models import F
from django.utils import timezone

from bonnefin.demo import contests, fails, fixings, indices, surveillance
from bonnefin.demo.stage import Stage
from clearing.interventions import add_note, cancel_for_default, reopen_access
from clearing.models import BuyIn, Case, Debt, Fail
from market.access import standing_closures
from market.calendar import load_calendar
from market.exchange import EXCHANGE
from market.models import Broker, Security
from matching import on_file, prearranged
from matching.models import FileTransaction, PrearrangedTrade, Trade
from matching.prices import adjusted_last_price, reference_price, session_price
from rulebook.terms import Side, Venue

# These two take part in every story, so they never default.
BUYER, SELLER = "B02", "B03"
# The fails of the last days are left to run, so that the open day has cases at every stage.
LEFT_TO_RUN_DAYS = 6


def report_fails(stage: Stage, day: date) -> None:
    due = Trade.objects.standing().filter(settlement_date=day, venue=Venue.CENTRAL).exclude(buyer=F("seller"))
    for side, party, often in ((Side.SECURITIES, "seller", 1), (Side.CASH, "buyer", 0.4)):
        liable = due.filter(reports=None).exclude(**{f"{party}__code__in": (BUYER, SELLER)})
        ids = sorted(liable.values_list("trade_id", flat=True))
        if ids and stage.random.random() < often:
            stage.load(
                "settlements", [{"date": day, "trade_id": stage.random.choice(ids), "status": f"{side}_fail"}]
            )


def mend_fails(stage: Stage, day: date) -> None:
    """A third are cured at once. Of the others, what no buy-in takes is cured or cancelled after a week."""
    for fail in Fail.objects.filter(missing__gt=0).select_related("case", "trade").order_by("id"):
        case, waited = fail.case, stage.age(fail.case.opened_on) - stage.age(day)
        if stage.age(case.opened_on) <= LEFT_TO_RUN_DAYS:
            if waited == 1:
                add_note(case, "The broker expects to settle within the week.", stage.users["operator"])
        elif case.number % 3 == 0 or (waited == 6 and case.number % 3 == 1):
            stage.load("settlements", [{"date": day, "trade_id": fail.trade.trade_id, "status": "settled"}])
        elif waited == 8:
            cancel_for_default(case, "Both brokers asked for it in writing.", stage.users["supervisor"])


def make_offers(stage: Stage, day: date) -> None:
    for buy_in in BuyIn.objects.filter(held_on=day).select_related("security").order_by("id"):
        if price := session_price(buy_in.security_id, day):
            quantity = buy_in.sought if buy_in.sought < 40 else buy_in.sought * 2 // 3
            offer = {"date": day, "isin": buy_in.security.isin, "quantity": quantity}
            dear = {"time": time(9, 10), "broker": BUYER, "price": price + 50}
            stage.load(
                "offers", [offer | dear, offer | {"time": time(9, 25), "broker": SELLER, "price": price}]
            )


def reopen_those_in_order(stage: Stage, day: date) -> None:
    owing = {
        *Case.objects.filter(ended_on=None).values_list("defaulter", flat=True),
        *Debt.objects.filter(unpaid__gt=0).values_list("debtor", flat=True),
    }
    closed = Broker.objects.filter(pk__in=standing_closures().values("broker")).exclude(pk__in=owing)
    for broker in closed.order_by("code"):
        reopen_access(broker, "Default remedied and charges paid.", stage.users["supervisor"])


def declare_dividend(stage: Stage, day: date) -> None:
    if stage.age(day) == 20:
        listing, calendar = stage.listings[0], load_calendar()
        dates = {
            "record_date": calendar.shift(day, 15),
            "ex_date": None if EXCHANGE.ex_days else calendar.shift(day, 14),
        }
        stage.load(
            "corporate_actions",
            [{"isin": listing.isin, "kind": "dividend", "value": listing.tick * 2, **dates}],
        )


def prearrange(stage: Stage, day: date) -> None:
    """One a week is recorded or refused, and one for the coming session awaits a decision."""
    sessions, age = load_calendar().sessions, stage.age(day)
    if age and not (sessions.is_open(day) and 0 < stage.days.index(day) % 5 < 3):
        return
    session, security = sessions.on_or_after(day), Security.objects.get(isin=stage.listings[age % 4].isin)
    price = (adjusted_last_price if prearranged.procedure().size_article else reference_price)(
        security, session
    )
    assert price
    buyer, seller = (Broker.objects.get(code=code) for code in (BUYER, SELLER))
    terms = {"date": session, "security": security, "buyer": buyer, "seller": seller, "price": price}
    quantity = 1000 * (1 + int(Decimal(40_000) / price))
    for broker in (buyer, seller):
        paper = PrearrangedTrade(quantity=quantity, reasons="Too large for the book to absorb.", **terms)
        deal = prearranged.declare(paper, broker, _at(day, 8), for_client=True, actor=stage.users["operator"])
    if deal.number == 2 and age:
        prearranged.refuse(deal, "The book could absorb this quantity.", stage.users["supervisor"])
    elif age:
        prearranged.authorise(deal, stage.users["supervisor"])
        prearranged.record(deal, stage.users["operator"])


def receive_files(stage: Stage, day: date) -> None:
    ground = {24: "merger", 13: "companies", 8: "wider_agreement", 0: "holder"}.get(stage.age(day))
    if not (ground and EXCHANGE.has_file_transactions):
        return
    listing = stage.listings[stage.age(day)]
    security = Security.objects.get(isin=listing.isin)
    paper = FileTransaction(
        received_at=_at(day, 8),
        ground=ground,
        security=security,
        issuer=security.name,
        sellers="Holding du Baobab Bleu",
        buyers="Participations de la Lagune Verte",
        selling_broker=Broker.objects.get(code=SELLER),
        buying_broker=Broker.objects.get(code=BUYER),
        quantity=500 * stage.random.randint(4, 90),
        price=listing.price,
    )
    on_file.receive(paper, stage.users["operator"])
    if stage.age(day):
        on_file.authorise(paper, day, stage.users["supervisor"])


def _at(day: date, hour: int) -> datetime:
    return timezone.make_aware(datetime.combine(day, time(hour)))


STORIES = (
    reopen_those_in_order,
    surveillance.live_the_day,
    fixings.hold_session,
    indices.live_the_day,
    declare_dividend,
    prearrange,
    receive_files,
    mend_fails,
    report_fails,
    make_offers,
    fails.pay_charges,
    contests.acknowledge_notices,
)
