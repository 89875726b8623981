"""The nightly calculation of each broker's risk and initial contribution."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache
from types import SimpleNamespace

from django.db.models import Count, Sum

from clearing.models import Book, Obligation
from fgm.accounts import FundLedger
from fgm.models import Assessment, Position
from fgm.positions import closing_prices, unsettled
from fgm.turnover import past_turnover
from market import bulk
from market.exchange import CURRENCY
from rulebook.calendar import Calendar
from rulebook.fund import Policy, initial_contribution, months_before
from rulebook.money import PRICES
from rulebook.terms import Venue


def assess(
    ledger: FundLedger, obligations: Iterable[Obligation], policy: Policy, cycle: int, calendar: Calendar
) -> list[Assessment]:
    """Stores tonight's positions and one assessment for each broker, and returns the assessments."""
    day = ledger.day
    risks: dict[int, Decimal] = defaultdict(lambda: CURRENCY.zero)
    positions = _value_positions(day, policy, calendar)
    for position in positions:
        risks[position.broker_id] += max(position.cost - position.value, 0)  # as Position.loss

    settled: dict[int, Decimal] = defaultdict(lambda: CURRENCY.zero)
    for obligation in obligations:
        if obligation.venue == Venue.CENTRAL:
            settled[obligation.broker_id] += obligation.to_pay + obligation.to_collect
    period = Assessment.objects.filter(
        broker__in=ledger.brokers, date__gt=months_before(day, policy.contribution_months)
    )
    earlier = {pk: rest for pk, *rest in period.values_list("broker").annotate(Sum("settled"), Count("id"))}

    past = past_turnover(months_before(day, policy.contribution_months), day)
    assessments = []
    for pk in ledger.brokers:
        turnover, days = earlier.get(pk, (CURRENCY.zero, 0))
        past_amount, past_days = past.get(pk, (CURRENCY.zero, 0))
        turnover, days = past_amount + turnover + settled[pk], past_days + days + 1
        assessments.append(
            Assessment(
                date=day,
                broker_id=pk,
                settled=settled[pk],
                turnover=turnover,
                days=days,
                contribution_required=initial_contribution(
                    turnover, days, cycle, policy.contribution_move, CURRENCY
                ),
                contribution=ledger.holds(Book.CONTRIBUTION, pk),
                risk=risks[pk],
                provision=ledger.holds(Book.PROVISION, pk),
            )
        )
    bulk.insert_as(Position, positions)
    bulk.insert(assessments)
    return assessments


def _value_positions(day: date, policy: Policy, calendar: Calendar) -> list[SimpleNamespace]:
    """The columns of each Position. A night has thousands, and needs no model instance of them."""
    if not (netted := unsettled(day, traded_by=day)):
        return []
    prices = closing_prices(day)
    days_left = cache(lambda due: max(calendar.days_after(day, due), 1))
    positions = []
    for (broker_id, security_id, due), net in netted.items():
        priced_on, exposure = net.priced(prices.get(security_id))
        nominal = None if net.nominal is None else PRICES.round(net.nominal)
        positions.append(
            SimpleNamespace(
                date=day,
                broker_id=broker_id,
                security_id=security_id,
                settlement_date=due,
                quantity=net.quantity,
                cost=net.cost,
                accrued=net.accrued,
                nominal=nominal,
                exact_nominal=None if nominal == net.nominal else Fraction(net.nominal or 0),
                remainder=net.remainder or None,
                price=exposure.price,
                priced_on=priced_on,
                days=days_left(due),
                value=exposure.value_after(policy.adverse_move, days_left(due), CURRENCY),
            )
        )
    return positions
