"""Stage 3: fill the day's buy-ins. Also their announcement, the evening before (11.1.3)."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from clearing.docket import Docket
from clearing.dossier import Dossier, Registry, fill_order
from clearing.ledger import posting
from clearing.models import Book, BuyIn, Case, Fail, Fill, Movement, Offer, Step
from market import bulk
from market.exchange import CURRENCY, EXCHANGE
from market.models import Security
from market.presence import any_row
from matching.prices import as_price, last_price_and_units, session_price
from rulebook.buy_in import Answer, Demand, Supply, allocate, allocate_at_market, buy_in_price
from rulebook.charges import EndedPart
from rulebook.events import Timeline, Units
from rulebook.terms import Ending
from rulebook.valuation import unit_value
from rulebook.version import Rung, Version


@dataclass(frozen=True)
class Terms:
    """What a buy-in of some fails seeks, and at what price, in the units of the day it is held."""

    security: Security
    sought: int
    last_price: Fraction
    floor: Fraction
    premium: Decimal
    price: Decimal


def terms_of(
    registry: Registry,
    timeline: Timeline,
    fails: list[Fail],
    version: Version,
    round_number: int,
    day: date,
    through: date = date.max,
) -> Terms:
    """At the last price known on `day`, after the timeline's splits that go ex by `through`."""
    units = [timeline.units(fail.trade.security_id, fail.trade.trade_date, through) for fail in fails]
    security = registry.securities[units[0].security]
    floor = max(each.price(fail.trade.price) for fail, each in zip(fails, units, strict=True))
    known = last_price_and_units(security.pk, day, timeline, through)
    last = known[1].price(known[0]) if known else floor
    if EXCHANGE.buy_in_at_market:
        premium, price = Decimal(0), as_price(last)  # a guide, until its session gives the price
    else:
        premium = version.figure_for(f"buy_in_premium_{round_number}", security.kind)
        price = buy_in_price(last, premium, floor, version.figures["buy_in_tick"])
    sought = sum(each.whole_lots(fail.missing) for fail, each in zip(fails, units, strict=True))
    return Terms(security, sought, last, floor, premium, as_price(Fraction(price)))


def announce_buy_in(docket: Docket, rung: Rung, dossiers: list[Dossier]) -> BuyIn:
    """One round of one security, for all these cases together. The oldest case's figures apply."""
    fails = [fail for dossier in dossiers for fail in dossier.missing]
    version = min(dossiers, key=lambda dossier: dossier.case.rules_date).tariff.version
    registry = docket.registry
    terms = terms_of(registry, registry.counted_by(docket.day), fails, version, rung.buy_in_round, docket.day)
    buy_in = BuyIn.objects.create(
        security=terms.security,
        round=rung.buy_in_round,
        announced_on=docket.day,
        held_on=docket.calendar.sessions.shift(docket.day, 1),
        article=rung.article,
        last_price=as_price(terms.last_price),
        premium=terms.premium,
        floor=as_price(terms.floor),
        price=terms.price,
        sought=terms.sought,
    )
    if buy_in.sought:  # A reverse split may leave less than one new unit.
        docket.announce(buy_in)
    return buy_in


def in_order_of_arrival(offers: Iterable[Offer]) -> list[Offer]:
    """Offers of the same instant go by broker code, so that the order of a file's rows decides nothing."""
    return sorted(offers, key=lambda offer: (offer.arrival, offer.broker.code, offer.price))


@dataclass
class Round:
    buy_in: BuyIn
    dossiers: list[Dossier]
    units: dict[int, Units] = field(default_factory=dict)  # by fail id; the trade's own if absent

    def units_of(self, fail: Fail) -> Units:
        """The units in which this round seeks the trade's securities."""
        return self.units.get(fail.pk) or Units(fail.trade.security_id)

    def served(self, bought: int) -> list[tuple[Fail, int]]:
        """Who gets what was bought: whole lots, in the order of fills, as quantities of each trade."""
        served = []
        for fail in self.missing:
            units = self.units_of(fail)
            if quantity := units.in_old_units(min(bought, units.whole_lots(fail.missing))):
                served.append((fail, quantity))
                bought -= units.whole_lots(quantity)
        return served

    def usable(self, bought: int) -> int:
        """How much of a quantity can be handed on in whole lots."""
        return sum(self.units_of(fail).whole_lots(quantity) for fail, quantity in self.served(bought))

    @property
    def missing(self) -> list[Fail]:
        """The fails still to be served, in the order that fills go to them."""
        return sorted((fail for dossier in self.dossiers for fail in dossier.missing), key=fill_order)

    @property
    def demand(self) -> Demand:
        """What the round still seeks, at what price, and who may not offer."""
        defaulters = {dossier.case.defaulter.code for dossier in self.dossiers}
        quantity = sum(self.units_of(fail).whole_lots(fail.missing) for fail in self.missing)
        return Demand(self.buy_in.round, self.buy_in.price, quantity, defaulters)


def rounds_held(docket: Docket, day: date) -> dict[int, list[Round]]:
    """The rounds held that day, by security id. Their cases are put on the docket."""
    docket.take_up(Case.objects.filter(steps__buy_in__held_on=day).distinct())
    rounds = {buy_in.pk: Round(buy_in, []) for buy_in in BuyIn.objects.filter(held_on=day).order_by("id")}
    for buy_in_id, case_id in Step.objects.filter(buy_in__held_on=day).values_list("buy_in", "case"):
        held, dossier = rounds[buy_in_id], docket.dossiers[case_id]
        held.dossiers.append(dossier)
        held.units |= {f.pk: docket.registry.units_sought(f, held.buy_in.announced_on) for f in dossier.fails}
    by_security = defaultdict(list)
    for held in rounds.values():
        by_security[held.buy_in.security_id].append(held)
    return by_security


def answer_offers(rounds: list[Round], offers: list[Offer]) -> list[Answer]:
    """What each offer sells to one security's rounds. Nothing is bought that makes no whole lot."""
    supplies = [Supply(offer.broker.code, offer.price, offer.quantity) for offer in offers]
    demands = {held.buy_in.round: held.demand for held in rounds}
    answers = _allocate(rounds, list(demands.values()), supplies)
    # The later round is served first, so what it gives up may go to the earlier one.
    for held in sorted(rounds, key=lambda held: -held.buy_in.round):
        number = held.buy_in.round
        bought = sum(answer.taken.get(number, 0) for answer in answers)
        if (usable := held.usable(bought)) < bought:
            demands[number] = replace(demands[number], quantity=usable)
            answers = _allocate(rounds, list(demands.values()), supplies)
    return answers


def _allocate(rounds: list[Round], demands: list[Demand], supplies: list[Supply]) -> list[Answer]:
    if EXCHANGE.buy_in_at_market and rounds:
        buy_in = rounds[0].buy_in
        return allocate_at_market(demands[0], supplies, session_price(buy_in.security_id, buy_in.held_on))
    return allocate(demands, supplies)


def bought_part(
    registry: Registry, security: Security, units: Units, day: date, quantity: int, price: Decimal
) -> EndedPart:
    """A quantity of a trade bought in that day, with a bond's interest and nominal as they then stand."""
    part = EndedPart(day, Ending.BOUGHT_IN, quantity, price, ratio=units.ratio)
    if not registry.bonds.of(security):
        return part
    accrued = registry.bonds.accrued(security, day) * units.ratio
    return replace(part, accrued=accrued, nominal=registry.bonds.quoted_nominal(security, day))


def fill_buy_ins(docket: Docket) -> None:
    """Answers the day's offers, records each sale, and ends the parts that they deliver."""
    if not (any_row(BuyIn, held_on=docket.day) or any_row(Offer, counted_on=None, date__lte=docket.day)):
        return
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
        buy_in, security = held.buy_in, docket.registry.securities[held.buy_in.security_id]
        for fail, quantity in held.served(buy_in.filled):
            part = bought_part(
                docket.registry, security, held.units_of(fail), docket.day, quantity, buy_in.price
            )
            docket.end(fail, part, buy_in)
    bulk.update(offers, ["counted_on", "filled", "rejection"])
    bulk.update([held.buy_in for held in all_rounds], ["filled", "price"])
    bulk.insert(fills)
    if fills:
        _pay_the_rest(docket, fills)


def _pay_the_rest(docket: Docket, fills: list[Fill]) -> None:
    """Each buyer pays the value of its part. The exchange adds the rest, which it charges the defaulter."""
    bought = (part for part in docket.parts if part.ending == Ending.BOUGHT_IN)
    rest = sum((fill.amount for fill in fills), CURRENCY.zero)
    rest -= sum(CURRENCY.round(part.fail.terms.value_of(part.quantity)) for part in bought)
    with posting(docket.day) as ledger:
        ledger.move(Movement.BUY_IN, Book.EXCHANGE_INCOME, Book.EXCHANGE_CASH, None, rest)


def _sale(docket: Docket, buy_in: BuyIn, offer: Offer, quantity: int) -> Fill:
    security = docket.registry.securities[buy_in.security_id]
    accrued = docket.registry.bonds.accrued(security, docket.day)
    nominal = docket.registry.bonds.quoted_nominal(security, docket.day)
    return Fill(
        date=docket.day,
        buy_in=buy_in,
        offer=offer,
        quantity=quantity,
        accrued=CURRENCY.round(accrued),
        exact_accrued=accrued or None,
        amount=CURRENCY.round(quantity * unit_value(buy_in.price, nominal, accrued)),
    )
