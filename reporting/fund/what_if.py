"""Replaying past closes under another policy. Nothing is stored."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from django.utils.translation import gettext as _

from documents.problems import Refused
from fgm.models import Assessment, FundDay
from fgm.policy import policy_on, require_figure
from fgm.turnover import past_turnover
from market.exchange import CURRENCY
from market.models import Broker
from reporting.fund.back_test import BackTest, BrokerDay, Coverage, broker_days
from reporting.fund.marks import Marks
from reporting.fund.nights import assessments_by_night, period, positions_of
from rulebook.fund import Policy, compounded, initial_contribution, months_before
from rulebook.money import from_units, to_units

# The other figures say when money is called or refunded, which depends on how brokers would have paid.
REPLAYED = ("adverse_move", "contribution_move", "contribution_months")


@dataclass(frozen=True)
class Requirement:
    """What one close required of one broker, or would have."""

    date: date
    broker: Broker
    provision: Decimal
    contribution: Decimal

    @property
    def total(self) -> Decimal:
        return self.provision + self.contribution


@dataclass(frozen=True)
class Burden:
    """What a policy asks over a period. Averages are over the closes, with a position or not."""

    provision: Decimal
    contribution: Decimal
    peak: Decimal  # of both together
    last: Decimal
    coverage: Coverage


@dataclass(frozen=True)
class Run:
    """A period under one policy."""

    requirements: Sequence[Requirement]  # by date, then broker code
    back_test: BackTest

    def by_night(self) -> dict[date, Decimal]:
        """Provisions and initial contributions together, of every broker."""
        return _by_night(self.requirements)

    def by_broker(self) -> dict[Broker, Burden]:
        """In order of code."""
        own: dict[Broker, list[Requirement]] = defaultdict(list)
        for each in self.requirements:
            own[each.broker].append(each)
        coverage = self.back_test.coverage_by(lambda day: day.broker)
        return {
            broker: _burden(own[broker], coverage.get(broker, Coverage.of(())))
            for broker in sorted(own, key=lambda broker: broker.code)
        }

    @property
    def market(self) -> Burden | None:
        """Of all brokers together. None if the period has no close."""
        return _burden(self.requirements, self.back_test.coverage) if self.requirements else None


@dataclass(frozen=True)
class WhatIf:
    changes: Mapping[str, Decimal]
    actual: Run
    tried: Run


def what_if(changes: Mapping[str, Decimal], first: date | None = None, last: date | None = None) -> WhatIf:
    """With these figures in force at every close of the period. Any other keeps the value of its night."""
    for name, value in changes.items():
        require_replayed(name)
        require_figure(name, value)
    first, last = period(first, last)
    nights, marks = assessments_by_night(first, last), Marks(first)
    policies = {night: policy_on(night).amended(changes.items()) for night in nights}
    contributions = dict(_contributions(policies))

    def factor(night: date, sign: int, days: int) -> Fraction:
        return compounded(-sign * policies[night].adverse_move, days)

    days: list[BrokerDay] = []
    risks: dict[tuple[date, int], Decimal] = defaultdict(lambda: CURRENCY.zero)
    for positions in positions_of(nights, with_prices=True):
        days += broker_days(positions, nights, marks)
        risks |= positions.losses_after(factor)
    stored = [each for assessments in nights.values() for each in assessments]
    actual = [Requirement(each.date, each.broker, each.risk, each.contribution_required) for each in stored]
    tried = [
        Requirement(day, broker, risks[day, broker.pk], contributions[day][broker.pk])
        for day, broker in ((each.date, each.broker) for each in stored)
    ]
    tried_days = [replace(day, required=risks[day.date, day.broker.pk]) for day in days]
    return WhatIf(
        changes, Run(actual, BackTest(first, last, days)), Run(tried, BackTest(first, last, tried_days))
    )


def require_replayed(name: str) -> None:
    """Raises Refused unless this figure of the policy sets a requirement."""
    if name not in REPLAYED:
        text = _("“%(name)s” cannot be tried. The figures that set what is required are %(names)s.")
        raise Refused(text % {"name": name, "names": ", ".join(REPLAYED)})


def _contributions(policies: Mapping[date, Policy]) -> Iterator[tuple[date, dict[int, Decimal]]]:
    """Each night's initial contributions by broker id, from running totals of what each close settled."""
    if not policies:
        return
    import pandas as pd

    starts = {night: months_before(night, policy.contribution_months) for night, policy in policies.items()}
    stored = Assessment.objects.filter(date__gt=min(starts.values()), date__lte=max(starts))
    rows = [
        (day, pk, to_units(settled, CURRENCY.places))
        for day, pk, settled in stored.values_list("date", "broker", "settled")
    ]
    # As objects, so that neither a gap nor a large total turns an amount into a float.
    frame = pd.DataFrame(rows, columns=["date", "broker", "settled"], dtype=object).assign(days=1)
    table = frame.set_index(["date", "broker"]).unstack(fill_value=0).sort_index()
    dates, running = list(table.index), pd.DataFrame(table.cumsum())
    totals = [dict.fromkeys(table.columns, 0), *running.to_dict("records")]
    cycles = dict(FundDay.objects.filter(date__range=(min(starts), max(starts))).values_list("date", "cycle"))
    for night, since in starts.items():
        before, through = totals[bisect_right(dates, since)], totals[bisect_right(dates, night)]
        past, required = past_turnover(since, night), {}
        for pk in table["days"].columns:
            amount, days = (through[name, pk] - before[name, pk] for name in ("settled", "days"))
            if days:
                past_amount, past_days = past.get(pk, (CURRENCY.zero, 0))
                turnover = from_units(amount, CURRENCY.places) + past_amount
                move = policies[night].contribution_move
                required[pk] = initial_contribution(turnover, days + past_days, cycles[night], move, CURRENCY)
        yield night, required


def _by_night(requirements: Iterable[Requirement]) -> dict[date, Decimal]:
    totals: dict[date, Decimal] = defaultdict(lambda: CURRENCY.zero)
    for each in requirements:
        totals[each.date] += each.total
    return dict(totals)


def _burden(requirements: Sequence[Requirement], coverage: Coverage) -> Burden:
    totals = _by_night(requirements)
    provision = CURRENCY.round(Fraction(sum(each.provision for each in requirements)) / len(totals))
    contribution = CURRENCY.round(Fraction(sum(each.contribution for each in requirements)) / len(totals))
    return Burden(provision, contribution, max(totals.values()), totals[max(totals)], coverage)
