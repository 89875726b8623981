"""The demo's surveillance: a suspension with one stray trade, another still in force, and a notice."""

from collections.abc import Mapping
from datetime import date, datetime, time

from django.db.models import Model

from bonnefin.approvals.decisions import approve, submit
from bonnefin.approvals.surveillance import about
from bonnefin.demo.stage import Stage
from market.calendar import load_calendar
from market.head_traders import name_head_trader
from market.models import Broker, HeadTrader, Security, Suspension
from market.surveillance import SURVEILLANCE_RULES

# Places among the listings, of shares that no other story trades. Ages are days before the open day.
PAUSED, PAUSED_AGE, RESUMED_AGE = 33, 9, 6
HALTED, HALTED_AGE = 35, 2


def live_the_day(stage: Stage, day: date) -> None:
    """Before the day's trading, which leaves suspended securities alone."""
    age = stage.age(day)
    if day == stage.days[0] and SURVEILLANCE_RULES.head_trader_article:
        _name_head_traders(stage, day)
    if age == PAUSED_AGE:
        ground = "À la demande de la société, dans l'attente d'un communiqué."
        _suspend(stage, PAUSED, datetime.combine(day, time(10, 30)), Suspension.Initiative.ISSUER, ground)
    if age == RESUMED_AGE + 1:
        paused = Suspension.objects.get(security__isin=stage.listings[PAUSED].isin)
        resumption = datetime.combine(stage.days[-1 - RESUMED_AGE], time.min)
        _decide(
            stage, "lift_suspension", about(paused) | {"end": resumption}, paused, "Le communiqué est publié."
        )
    if age == HALTED_AGE:
        ground = "Les états financiers annuels n'ont pas été publiés."
        _suspend(stage, HALTED, datetime.combine(day, time.min), Suspension.Initiative.EXCHANGE, ground)
        _stray_trade(stage, day)
    if age == 1:
        title = "Essai du site de secours"
        text = "La Bourse essaiera son site de secours samedi prochain.\nAucune séance n'en sera affectée."
        _decide(
            stage, "publish_notice", {"title": title, "text": text, "security": None}, title, "Essai annuel."
        )


def _name_head_traders(stage: Stage, day: date) -> None:
    for broker in Broker.objects.order_by("code"):
        entry = HeadTrader(broker=broker, since=day, name=f"Head trader, {broker.code}", email=broker.email)
        name_head_trader(entry, stage.users["operator"])


def _suspend(stage: Stage, place: int, start: datetime, initiative: str, ground: str) -> None:
    security = Security.objects.get(isin=stage.listings[place].isin)
    terms = {"start": start, "end": None, "ground": ground, "bars_orders": False}
    arguments = {"security": security.pk, "initiative": initiative, **terms}
    _decide(stage, "suspend_security", arguments, security, "Décision de la surveillance du marché.")


def _stray_trade(stage: Stage, day: date) -> None:
    """The engine let one through before it was told."""
    if load_calendar().sessions.is_open(day):
        listing = stage.listings[HALTED]
        trade = {"trade_id": "T970001", "trade_date": day, "time": time(10, 0, 4), "isin": listing.isin}
        stage.load(
            "trades", [trade | {"buyer": "B02", "seller": "B03", "quantity": 40, "price": listing.price}]
        )


def _decide(
    stage: Stage, action: str, arguments: Mapping[str, object], subject: Model | str, reason: str
) -> None:
    approve(submit(action, arguments, subject, reason, stage.users["operator"]), stage.users["supervisor"])
