"""The buy-in desk: each announcement, its offers in order of arrival, and who is served."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction

from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _

from bonnefin.console.pages import page, show
from bonnefin.console.surveillance.cautions import buy_in_warning
from clearing.docket import Docket
from clearing.models import BuyIn, Fail, Offer, Part, Step
from clearing.prospects import left_after, parts_by, waiting_arrivals
from clearing.stages.buy_ins import answer_offers, in_order_of_arrival, rounds_held
from market.access import standing_closures
from market.books import closed_through
from market.exchange import EXCHANGE
from market.models import Security
from market.surveillance import suspension_at
from matching.prices import session_price
from portal.large_offers import Question, question_about
from rulebook.events import Units
from rulebook.terms import Ending


@dataclass
class Desk:
    """One security on one day. Until that day closes, the allocation is what the close would now make."""

    security: Security
    day: date
    held: bool
    rounds: list[BuyIn] = field(default_factory=list)
    offers: list[Offer] = field(default_factory=list)
    served: list[tuple[Fail, int]] = field(default_factory=list)
    cases: list[Step] = field(default_factory=list)
    needed: int = 0
    # By fail id, where a split or a change of ISIN stands between the trade and the buy-in.
    in_own_units: Counter[int] = field(default_factory=Counter)
    # Until it is held: the brokers whose access is closed, and the offers that are out of proportion.
    closed_brokers: set[int] = field(default_factory=set)
    questions: dict[int, Question] = field(default_factory=dict)

    @property
    def suspension_warning(self) -> str:
        suspension = suspension_at(self.security, self.day)
        return buy_in_warning(suspension, self.day) if suspension else ""

    @property
    def ranked(self) -> list[tuple[Offer, Question | None]]:
        return [(offer, self.questions.get(offer.pk)) for offer in self.offers]

    @property
    def allocation(self) -> list[tuple[Fail, int, int]]:
        """What each trade is served, and that in the trade's own units if they are others."""
        served: Counter[Fail] = Counter()
        for fail, quantity in self.served:
            served[fail] += quantity
        return [(fail, quantity, self.in_own_units[fail.pk]) for fail, quantity in served.items() if quantity]

    def serve(self, fail: Fail, quantity: int, units: Units) -> None:
        """`quantity` is in the trade's units."""
        self.served.append((fail, units.whole_lots(quantity)))
        if units.differ_from(fail.trade.security_id):
            self.in_own_units[fail.pk] += quantity

    @property
    def filled(self) -> int:
        return sum(offer.filled for offer in self.offers)

    @property
    def short(self) -> int:
        return self.needed - self.filled


def desks(buy_ins: QuerySet[BuyIn]) -> list[Desk]:
    """`buy_ins` are all of one day."""
    found: dict[int, Desk] = {}
    closed = closed_through()
    for buy_in in buy_ins.select_related("security").order_by("security__isin", "round"):
        desk = Desk(buy_in.security, buy_in.held_on, buy_in.held_on <= closed)
        found.setdefault(buy_in.security_id, desk).rounds.append(buy_in)
    if not found:
        return []
    day = desk.day
    of_the_day = Offer.of_the_close(day) | Q(counted_on=None, date__lte=day)
    offers = Offer.objects.filter(of_the_day, security__in=found)
    for offer in in_order_of_arrival(offers.select_related("broker")):
        found[offer.security_id].offers.append(offer)
    steps = (
        Step.objects.filter(buy_in__in=buy_ins).select_related("case__defaulter", "buy_in").order_by("case")
    )
    for step in steps:
        found[step.buy_in.security_id if step.buy_in else 0].cases.append(step)
    (_as_held if desk.held else _as_it_stands)(found, day)
    if not desk.held:
        _point_out(found.values())
    return list(found.values())


def _closed_brokers() -> set[int]:
    return set(standing_closures().values_list("broker", flat=True))


def _point_out(to_hold: Iterable[Desk]) -> None:
    closed = _closed_brokers()
    for desk in to_hold:
        desk.closed_brokers = closed
        largest = max(desk.rounds, key=lambda buy_in: buy_in.sought)
        for offer in desk.offers:
            if question := question_about(largest, offer.quantity, offer.price):
                desk.questions[offer.pk] = question


def _as_held(found: dict[int, Desk], day: date) -> None:
    cases = [step.case_id for desk in found.values() for step in desk.cases]
    parts = Part.objects.filter(fail__case__in=cases, ending=Ending.BOUGHT_IN, date=day)
    related = ("buy_in", "fail__trade__security", "fail__case", "fail__counterparty")
    for part in parts.select_related(*related).order_by("id"):
        if desk := found.get((part.buy_in or part.fail.trade).security_id):
            desk.serve(part.fail, part.quantity, Units(desk.security.pk, part.ratio or Fraction(1)))


def _as_it_stands(found: dict[int, Desk], day: date) -> None:
    """Changes rows in memory only."""
    docket = Docket(day)
    rounds = rounds_held(docket, day)
    fails = [fail for dossier in docket.in_order() for fail in dossier.missing]
    # A delivery dated on the buy-in day counts first.
    arrived = parts_by(fails, waiting_arrivals(fails), day, docket.calendar)
    for fail in fails:
        fail.missing = left_after(fail, arrived[fail.pk])
    for security_id, desk in found.items():
        if EXCHANGE.buy_in_at_market:
            desk.rounds[0].price = session_price(security_id, day) or desk.rounds[0].price
        desk.needed = sum(held.demand.quantity for held in rounds[security_id])
        bought: dict[int, int] = defaultdict(int)
        for offer, answer in zip(desk.offers, answer_offers(rounds[security_id], desk.offers), strict=True):
            offer.filled, offer.rejection = sum(answer.taken.values()), answer.rejection or ""
            for number, quantity in answer.taken.items():
                bought[number] += quantity
        for held in rounds[security_id]:
            for fail, quantity in held.served(bought[held.buy_in.round]):
                desk.serve(fail, quantity, held.units_of(fail))


@page("clearing.view_buyin")
def buy_in_desk(request: HttpRequest) -> HttpResponse:
    to_hold = BuyIn.objects.filter(held_on__gt=closed_through())
    shown = desks(to_hold)
    waiting = Offer.objects.filter(counted_on=None).exclude(
        pk__in=[o.pk for desk in shown for o in desk.offers]
    )
    return show(
        request,
        "console/buy_in_desk.html",
        _("Buy-in desk"),
        desks=shown,
        closed_brokers=_closed_brokers(),
        strays=waiting.select_related("security", "broker").order_by("date", "time")[:50],
        recent=BuyIn.objects.filter(held_on__lte=closed_through())
        .select_related("security")
        .order_by("-id")[:8],
    )
