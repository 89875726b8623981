"""Chains: a broker that a defaulter owes securities, and that must deliver the same ones itself.

This is advice, and changes no charge. The books do not know what a broker holds, so it may well deliver.
"""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from math import ceil

from django.db.models import F, Q, QuerySet, Sum

from clearing.models import Case, Fail
from market.events import load_timeline
from market.models import Broker, Security
from matching.models import Trade
from rulebook.events import Timeline
from rulebook.terms import Ending, Side, StepName

# After any other ending, the buyer never gets the securities.
BROUGHT = (Ending.WITHDRAWN, Ending.SETTLED, Ending.REPLACED, Ending.BOUGHT_IN)
# The ids of a broker and of a security.
Holding = tuple[int, int]


@dataclass(frozen=True)
class Chain:
    """Quantities are in the units of the open day. `first_due` is the broker's next delivery."""

    broker: Broker
    security: Security
    cases: tuple[Case, ...]
    owed: int
    to_deliver: int
    first_due: date

    @property
    def at_risk(self) -> int:
        return min(self.owed, self.to_deliver)


def chains(day: date) -> list[Chain]:
    """The deliveries due from the open day on that a securities fail puts at risk, the soonest first."""
    fails = list(_fails_of(_cases().filter(ended_on=None)).filter(missing__gt=0))
    if not fails:
        return []
    timeline = load_timeline()
    owed: dict[Holding, Fraction] = defaultdict(Fraction)
    cases: dict[Holding, list[Case]] = defaultdict(list)
    for fail in fails:
        units = timeline.units(fail.trade.security_id, fail.trade.trade_date, day)
        owed[fail.counterparty_id, units.security] += fail.missing * units.ratio
        cases[fail.counterparty_id, units.security].append(fail.case)
    deliveries = _deliveries(owed, day, timeline)
    brokers, securities = Broker.objects.in_bulk(), Security.objects.in_bulk({key[1] for key in deliveries})
    found = (
        Chain(
            brokers[key[0]],
            securities[key[1]],
            tuple(dict.fromkeys(cases[key])),
            ceil(owed[key]),
            ceil(sum(by_day.values())),
            min(by_day),
        )
        for key, by_day in deliveries.items()
    )
    return sorted(found, key=lambda chain: (chain.first_due, chain.broker.code, chain.security.isin))


def _deliveries(
    holdings: Collection[Holding], day: date, timeline: Timeline
) -> dict[Holding, dict[date, Fraction]]:
    """For each holding that has any, what is to be delivered to other brokers on each day from this one."""
    sellers, current = zip(*holdings, strict=True)
    isins = {name for security in current for name in _every_isin(security, timeline)}
    due = Trade.objects.standing().filter(settlement_date__gte=day, seller__in=set(sellers))
    # "+ 0" keeps the database off the index by security, which spans the whole history.
    due = due.alias(sold=F("security") + 0).filter(sold__in=isins).exclude(buyer=F("seller"))
    sums = due.values_list("seller", "security", "trade_date", "settlement_date").annotate(Sum("quantity"))
    found: dict[Holding, dict[date, Fraction]] = defaultdict(lambda: defaultdict(Fraction))
    for seller, security, traded_on, due_on, quantity in sums.order_by():
        units = timeline.units(security, traded_on, day)
        if (seller, units.security) in holdings:
            found[seller, units.security][due_on] += quantity * units.ratio
    return found


def may_have_caused(case: Case) -> list[Case]:
    """The cases in which this one's buyers, still short, failed to deliver the same security.

    A sale made after this case had ended is not put down to it. `rules_date` is a case's oldest trade date.
    """
    fails = list(_fails_of(_cases().filter(pk=case.pk)).prefetch_related("parts"))
    if not fails:
        return []
    later = _in_the_same_security(case).filter(
        defaulter__in={fail.counterparty_id for fail in fails}, due_date__gte=case.due_date
    )
    if case.ended_on:
        later = later.filter(rules_date__lte=case.ended_on)
    return [other for other in later if any(_kept_waiting(fail, other) for fail in fails)]


def may_come_from(case: Case) -> list[Case]:
    """The cases in which this one's defaulter was itself waiting for the same security."""
    if not _cases().filter(pk=case.pk).exists():
        return []
    recent = Q(ended_on=None) | Q(ended_on__gte=case.rules_date)
    earlier = _in_the_same_security(case).filter(recent, due_date__lte=case.due_date)
    fails = _fails_of(earlier).filter(counterparty=case.defaulter_id).prefetch_related("parts")
    return list(dict.fromkeys(fail.case for fail in fails if _kept_waiting(fail, case)))


def _kept_waiting(fail: Fail, other: Case) -> bool:
    """Whether the other case's defaulter is this buyer, and lacked some of the trade on that case's S."""
    arrived = (part for part in fail.parts.all() if part.ending in BROUGHT and part.date <= other.due_date)
    withdrawn = fail.outcome == Ending.WITHDRAWN
    is_short = not withdrawn and sum(part.quantity for part in arrived) < fail.quantity
    return is_short and fail.counterparty_id == other.defaulter_id


def _cases() -> QuerySet[Case]:
    """A case that was brought forward only for its debts names no security."""
    return Case.objects.filter(side=Side.SECURITIES, security__isnull=False).exclude(stage=StepName.WITHDRAWN)


def _in_the_same_security(case: Case) -> QuerySet[Case]:
    assert case.security_id
    others = _cases().filter(security__in=_every_isin(case.security_id, load_timeline())).exclude(pk=case.pk)
    return others.select_related("defaulter").order_by("number")


def _every_isin(security: int, timeline: Timeline) -> set[int]:
    """The ids under which the security has traded, or will."""
    latest = timeline.units(security, date.min).security
    return {security, latest, *(event.security for event in timeline.forerunners(latest, date.max))}


def _fails_of(cases: QuerySet[Case]) -> QuerySet[Fail]:
    fails = Fail.objects.filter(case__in=cases.order_by()).select_related("trade", "case__defaulter")
    return fails.order_by("case__number", "id")
