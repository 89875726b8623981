from collections.abc import Iterable

from django.utils.translation import gettext_lazy as _

from clearing.models import Offer
from market.inputs import columns, qualifiers
from market.inputs.columns import each_with, phrases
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
    key = ("date", "security__isin", "time", "broker__code", "price")
    qualifiers.refuse_cancelled_but_held(intake, Offer.objects.all(), *key)


OFFERS = InputKind(
    "offers",
    qualifiers.table(
        (
            columns.also_named(
                columns.DATE, *phrases("date de l'offre, date de rachat, offer date, تاريخ العرض")
            ),
            columns.TIME,
            columns.TRADED_SECURITY,
            columns.also_named(
                columns.BROKER,
                *phrases("intermédiaire vendeur, vendeur, offreur, seller, الوسيط البائع, البائع"),
            ),
            columns.also_named(
                columns.QUANTITY,
                *each_with(columns.QUANTITIES, "offerte, proposée"),
                *phrases("quantity offered, الكمية المعروضة"),
            ),
            columns.also_named(
                columns.PRICE,
                *each_with("cours, prix", "offert, proposé, de l'offre, de vente, de rachat"),
                *phrases("offer price, سعر العرض, السعر المقترح, سعر البيع"),
            ),
        ),
        *qualifiers.status(
            (
                *qualifiers.PENDING,
                *phrases("pending, open, received, filled, ouvert, reçu, servi, retenu, ferme"),
            ),
            phrases("expired, expiré, caduc, caduque"),
        ),
        *qualifiers.MONEY,
        qualifiers.side("sell", _("an offer is to sell")),
        key="date isin time broker price",
    ),
    store_offers,
)
