"""What else happens in a session: blocks, and requests to cancel."""

from datetime import date, datetime, time, timedelta
from decimal import Decimal

from bonnefin.demo.stage import Stage
from market.models import Broker, Security
from matching import cancellation_requests as requests
from matching.blocks.declarations import confirm_block, declare_block
from matching.hours import ZONE, version_on
from matching.models import Trade


def blocks_and_cancellations(stage: Stage, day: date) -> None:
    version = version_on(day)
    if not (version and version.blocks and version.cancellations) or stage.age(day) not in (0, 3):
        return
    first, second = Broker.objects.filter(code__in=stage.brokers_with_access()[-2:]).order_by("code")
    listing = stage.listings[0]
    security = Security.objects.get(isin=listing.isin)

    declared_at = datetime.combine(day, time(14, 20), ZONE)
    block = declare_block(
        declarer=first,
        buyer=first,
        seller=second,
        security=security,
        quantity=(int(1_100_000 / listing.price) // 1000 + 1) * 1000,
        price=listing.price + Decimal("0.005"),
        order_id=stage.next_id("O"),
        order_origin="Client",
        now=declared_at,
        actor=None,
    )
    confirm_block(block, second, stage.next_id("O"), "Client", declared_at + timedelta(minutes=4), None)

    # On the open day, the request awaits a broker that has a sign-in.
    counterparty = Broker.objects.get(code="B01") if stage.age(day) == 0 else second
    made_at, trade_id = datetime.combine(day, time(11, 12, 40), ZONE), stage.next_id("T")
    record = {"trade_id": trade_id, "trade_date": day, "time": made_at.time(), "isin": listing.isin}
    terms = {"buyer": first.code, "seller": counterparty.code, "quantity": 5000, "price": listing.price}
    stage.load("trades", [record | terms])
    trade, asked_at = Trade.objects.get(trade_id=trade_id), made_at + timedelta(minutes=2)
    request = requests.request_cancellation(
        trade, first, "Quantité saisie : 5 000 au lieu de 500", asked_at, None
    )
    if stage.age(day):
        requests.answer_request(request, counterparty, True, asked_at + timedelta(minutes=6), None)
        requests.grant_request(request, "Erreur de saisie manifeste", stage.users["supervisor"])
