from collections.abc import Iterable

from clearing.models import Offer
from market.inputs import columns
from market.intake import InputKind, Intake, Row


def store_offers(rows: Iterable[Row], intake: Intake) -> None:
    """An offer that no buy-in can take is not an error: the close keeps it, rejected with the reason."""
    offers = []
    for line, day, time, isin, code, quantity, price in rows:
        security, broker = intake.security(line, isin), intake.broker(line, "broker", code)
        if security and broker and intake.price_fits(line, security, price):
            offer = Offer(
                date=day, time=time, security=security, broker=broker, quantity=quantity, price=price
            )
            offers.append((line, offer))
    days = [offer.date for _line, offer in offers]
    held = Offer.objects.filter(date__range=(min(days), max(days))) if days else Offer.objects.none()
    new = intake.new_rows(
        offers, held, key=["date", "time", "security_id", "broker_id", "price"], compared=["quantity"]
    )
    intake.add([offer for line, offer in new if intake.day_is_open(line, "date", offer.date)])


OFFERS = InputKind(
    "offers",
    (columns.DATE, columns.TIME, columns.ISIN, columns.BROKER, columns.QUANTITY, columns.PRICE),
    store_offers,
)
