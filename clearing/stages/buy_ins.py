"""Stage 3: fill the day's buy-ins. Also their announcement, the evening before (11.1.3)."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from clearing.docket import Docket
from clearing.dossier import Dossier, fill_order
from clearing.models import BuyIn, Case, Fail, Fill, Offer, Step
from market import bulk
from market.exchange import CURRENCY, EXCHANGE
from matching.prices import last_price, session_price
from rulebook.buy_in import Answer, Demand, Supply, allocate, allocate_at_market, buy_in_price
from rulebook.money import PRICE_PLACES, from_units, to_units
from rulebook.terms import Ending
from rulebook.valuation import unit_value
from rulebook.version import Rung


def announce_buy_in(docket: Docket, rung: Rung, dossiers: list[Dossier]) -> BuyIn:
    """One round of one security, for all these cases together. The oldest case's figures apply."""
    fails = [fail for dossier in dossiers for fail in dossier.missing]
    security = fails[0].trade.security
    version = min(dossiers, key=lambda dossier: dossier.case.rules_date).tariff.version
    floor = max(fail.trade.price for fail in fails)
    last = last_price(security.pk, docket.day) or floor
    if EXCHANGE.buy_in_at_market:
        premium, price = Decimal(0), last  # a guide, until its session gives the price
    else:
        premium = version.figure_for(f"buy_in_premium_{rung.buy_in_round}", security.kind)
        price = buy_in_price(last, premium, floor, version.figures["buy_in_tick"])
    buy_in = BuyIn.objects.create(
        security=security,
        round=rung.buy_in_round,
        announced_on=docket.day,
        held_on=docket.calendar.sessions.shift(docket.day, 1),
        article=rung.article,
        last_price=last,
        premium=premium,
        floor=floor,
        price=from_units(to_units(price, PRICE_PLACES), PRICE_PLACES),
        sought=sum(fail.missing for fail in fails),
    )
    docket.announce(buy_in)
    return buy_in


def in_order_of_arrival(offers: Iterable[Offer]) -> list[Offer]:
    """Offers of the same instant go by broker code, so that the order of a file's rows decides nothing."""
    return sorted(offers, key=lambda offer: (offer.arrival, offer.broker.code, offer.price))


@dataclass
class Round:
    buy_in: BuyIn
    dossiers: list[Dossier]

    @property
    def missing(self) -> list[Fail]:
        return sorted((fail for dossier in self.dossiers for fail in dossier.missing), key=fill_order)

    @property
    def demand(self) -> Demand:
        defaulters = {dossier.case.defaulter.code for dossier in self.dossiers}
        quantity = sum(fail.missing for fail in self.missing)
        return Demand(self.buy_in.round, self.buy_in.price, quantity, defaulters)


def rounds_held(docket: Docket, day: date) -> dict[int, list[Round]]:
    """By security id."""
    docket.take_up(Case.objects.filter(steps__buy_in__held_on=day).distinct())
    rounds = {buy_in.pk: Round(buy_in, []) for buy_in in BuyIn.objects.filter(held_on=day).order_by("id")}
    for buy_in_id, case_id in Step.objects.filter(buy_in__held_on=day).values_list("buy_in", "case"):
        rounds[buy_in_id].dossiers.append(docket.dossiers[case_id])
    by_security = defaultdict(list)
    for held in rounds.values():
        by_security[held.buy_in.security_id].append(held)
    return by_security


def answer_offers(rounds: list[Round], offers: list[Offer]) -> list[Answer]:
    supplies = [Supply(offer.broker.code, offer.price, offer.quantity) for offer in offers]
    if EXCHANGE.buy_in_at_market and rounds:
        buy_in = rounds[0].buy_in
        return allocate_at_market(
            rounds[0].demand, supplies, session_price(buy_in.security_id, buy_in.held_on)
        )
    return allocate([held.demand for held in rounds], supplies)


def fill_buy_ins(docket: Docket) -> None:
    rounds = rounds_held(docket, docket.day)
    all_rounds = [held for security_rounds in rounds.values() for held in security_rounds]
    if EXCHANGE.buy_in_at_market:
        for held in all_rounds:
            held.buy_in.price = session_price(held.buy_in.security_id, docket.day) or held.buy_in.price
    offers = in_order_of_arrival(
        Offer.objects.filter(counted_on=None, date__lte=docket.day).select_related("broker")
    )
    by_security = defaultdict(list)
    for offer in offers:
        by_security[offer.security_id].append(offer)

    fills = []
    for security_id, its_offers in by_security.items():
        buy_ins = {held.buy_in.round: held.buy_in for held in rounds[security_id]}
        for offer, answer in zip(its_offers, answer_offers(rounds[security_id], its_offers), strict=True):
            offer.counted_on, offer.rejection = docket.day, answer.rejection or ""
            for round_number, quantity in answer.taken.items():
                offer.filled += quantity
                buy_ins[round_number].filled += quantity
                fills.append(_sale(docket, buy_ins[round_number], offer, quantity))

    for held in all_rounds:
        bought = held.buy_in.filled
        for fail in held.missing:
            if quantity := min(bought, fail.missing):
                docket.end_part(fail, Ending.BOUGHT_IN, quantity, price=held.buy_in.price)
                bought -= quantity
    bulk.update(offers, ["counted_on", "filled", "rejection"])
    bulk.update([held.buy_in for held in all_rounds], ["filled", "price"])
    bulk.insert(fills)


def _sale(docket: Docket, buy_in: BuyIn, offer: Offer, quantity: int) -> Fill:
    security = docket.registry.securities[buy_in.security_id]
    accrued = security.accrued_on(docket.day)
    amount = CURRENCY.round(quantity * unit_value(buy_in.price, security.quoted_nominal, accrued))
    return Fill(
        date=docket.day, buy_in=buy_in, offer=offer, quantity=quantity, accrued=accrued, amount=amount
    )
