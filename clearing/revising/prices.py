"""A price that is wrong, was missed or was entered in error, and the buy-ins that rest on it."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from django.db.models import Q
from django.utils.translation import gettext as _

from clearing.docket import Docket
from clearing.interventions import business_date
from clearing.models import BuyIn, Case, Step
from clearing.revising.revision import require_price, revising, unchanged
from clearing.revising.terms import outdated_terms, review
from documents.problems import Refused
from market.audit import Actor
from market.events import load_timeline
from market.exchange import EXCHANGE
from market.models import Price, Security
from matching.prices import central_trades
from rulebook.terms import PriceKind


def correct_price(
    security: Security, day: date, price: Decimal | None, kind: str, reason: str, actor: Actor
) -> None:
    """Changes that day's price, adds it, or with None deletes it. An empty `kind` keeps the one held.

    The price already held is accepted if a buy-in still rests on an earlier one, as after `load --replace`.
    The fund's risk is valued afresh at the next close.
    """
    with revising(reason, actor) as revision:
        if day > revision.closed:
            raise Refused(_("That day is still open: enter or edit the price in the usual way."))
        row = Price.objects.filter(security=security, date=day).first()
        changed = True
        if price is None:
            if row is None:
                raise Refused(_("No price is held for that day."))
            revision.delete(row, "withdraw_price")
        elif row is None:
            row = Price(security=security, date=day, price=require_price(security, price), kind=kind)
            revision.add(row, "correct_price")
        else:
            kind = row.kind if not kind or (kind == PriceKind.TRADED) == row.is_traded else kind
            changed = revision.amend(row, "correct_price", price=require_price(security, price), kind=kind)
            revision.end_doubts(row)
        if not (review(revision, resting_on(security, day), session=day) or changed):
            raise unchanged()


def resting_on(security: Security, day: date) -> list[BuyIn]:
    """The buy-ins for which that day's price is, or would be, the last one or that of their session."""
    renamed = {
        event.successor for event, _units in load_timeline().follow(security.pk, day) if event.successor
    }
    later = (
        Price.objects.filter(security=security, date__gt=day).order_by("date").values_list("date"),
        central_trades(security).filter(trade_date__gt=day).order_by("trade_date").values_list("trade_date"),
    )
    superseded = min((row[0] for rows in later for row in rows[:1]), default=date.max)
    resting = Q(announced_on__gte=day, announced_on__lt=superseded)
    if EXCHANGE.buy_in_at_market:
        resting |= Q(held_on=day)
    return list(BuyIn.objects.filter(resting, security__in={security.pk, *renamed}).order_by("id"))


def left_behind(buy_ins: list[BuyIn]) -> Iterator[BuyIn]:
    """Those whose terms are not what the prices now held give."""
    if buy_ins:
        docket = Docket(business_date(), closing=False)
        docket.take_up(Case.objects.filter(pk__in=Step.objects.filter(buy_in__in=buy_ins).values("case")))
        yield from (each for each in buy_ins if {"last_price", "price"} & outdated_terms(docket, each).keys())
