"""The demo's Guarantee Fund."""

from datetime import date
from decimal import Decimal

from bonnefin.demo.fails import pay
from bonnefin.demo.stage import Stage
from market.exchange import EXCHANGE


def pay_contributions(stage: Stage, day: date) -> None:
    if EXCHANGE.has_fund and day == stage.days[0]:
        for rank, code in enumerate(stage.brokers):
            pay(stage, day, code, "contribution", Decimal(600 // (rank + 3) * 1000))
