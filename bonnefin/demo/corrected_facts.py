"""The demo's counted fact: a closing price that had set a buy-in's, put right by two people."""

from datetime import date
from decimal import Decimal

from django.db.models import F

from bonnefin.approvals.decisions import approve, submit
from bonnefin.approvals.facts import PRICE
from bonnefin.demo.stage import Stage
from clearing.models import BuyIn
from market.exchange import CURRENCY
from market.models import Price

RIGHT_SHARE = Decimal("0.97")


def correct_a_price(stage: Stage, day: date) -> None:
    """On the open day, so that the offering broker's repayment is still to come."""
    if stage.age(day):
        return
    filled = BuyIn.objects.filter(filled__gt=0, security__kind="equity", price__gt=F("floor"))
    for buy_in in filled.order_by("-id"):
        if price := Price.objects.filter(security=buy_in.security, date=buy_in.announced_on).first():
            arguments = PRICE.arguments(price, {"price": CURRENCY.round(price.price * RIGHT_SHARE)})
            reason = "Le cours de clôture a été mal saisi."
            proposal = submit("correct_price", arguments, price, reason, stage.users["operator"])
            approve(proposal, stage.users["supervisor"], "Vérifié sur le fichier de la séance.")
            return
