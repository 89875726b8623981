"""An ordinary session: prices drift, and a few large brokers do most of the business."""

from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from bonnefin.demo.stage import Stage
from market.surveillance import suspensions_on

OPENING_SECOND, SESSION_SECONDS = 9 * 3600, 5 * 3600


def trade(stage: Stage, day: date) -> None:
    random = stage.random
    brokers = stage.brokers_with_access()
    shares = [1 / (rank + 3) for rank in range(len(brokers))]
    count = stage.trades_a_day * random.randint(80, 120) // 100
    traded = random.choices(stage.listings, [listing.activity for listing in stage.listings], k=count)
    seconds = sorted(OPENING_SECOND + random.randrange(SESSION_SECONDS) for _ in traded)
    records = []  # Figures go as text, which the reader converts once however often it repeats.
    for listing, second in zip(traded, seconds, strict=True):
        listing.price = max(listing.price + listing.tick * random.choice([-1, 0, 0, 1]), listing.tick * 20)
        buyer, seller = random.choices(brokers, shares, k=2)
        records.append(
            {
                "trade_id": stage.next_id("T"),
                "trade_date": str(day),
                "time": time(second // 3600, second // 60 % 60, second % 60),
                "isin": listing.isin,
                "buyer": buyer,
                "seller": seller,
                "quantity": str(1 + int(random.lognormvariate(4.4, 1.1))),
                "price": str(listing.price),
            }
        )
    stage.load("trades", _outside_suspensions(records, day))
    stage.load("prices", ({"date": day, "isin": each.isin, "price": each.price} for each in stage.listings))


def _outside_suspensions(records: list[dict[str, Any]], day: date) -> list[dict[str, Any]]:
    for suspension in suspensions_on(day):
        isin, start, end = suspension.security.isin, suspension.start, suspension.end or datetime.max
        records = [
            r for r in records if r["isin"] != isin or not start <= datetime.combine(day, r["time"]) < end
        ]
    return records


def publish_rates(stage: Stage) -> None:
    months = sorted({day.replace(day=1) for day in stage.days})
    rates = (Decimal("7.49") - Decimal("0.02") * index for index in range(len(months)))
    stage.load("rates", ({"published": m, "rate": r} for m, r in zip(months, rates, strict=True)))
