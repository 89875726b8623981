"""What lies ahead for one broker: its settlement days, and its fails."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from decimal import Decimal

from django.db.models import F, Q, QuerySet

from clearing.dossier import Registry
from clearing.models import Case, Fail, Obligation
from clearing.obligations import CashPosition, work_out_obligations
from clearing.outcomes import FAILING, STATUSES, trade_status
from clearing.splits import Converted, converted
from market.books import closed_through
from market.exchange import CURRENCY
from market.models import Broker
from market.rules import MissingRate
from matching.schedule import open_day
from portal import scope
from portal.received import still_missing
from rulebook.calendar import ONE_DAY
from rulebook.charges import EndedPart, Tariff
from rulebook.terms import ChargeKind, Ending, Venue


@dataclass
class SettlementDay:
    """Off-market trades are paid one by one, outside the net (OM 3.2)."""

    date: dt.date
    netted: CashPosition = field(default_factory=CashPosition)
    off_market: CashPosition = field(default_factory=CashPosition)
    to_receive: int = 0
    to_deliver: int = 0

    @classmethod
    def of(cls, day: dt.date, obligations: Iterable[Obligation]) -> "SettlementDay":
        total = cls(day)
        for obligation in obligations:
            cash = total.off_market if obligation.venue == Venue.OFF_MARKET else total.netted
            cash.to_pay += obligation.to_pay
            cash.to_collect += obligation.to_collect
            total.to_receive += obligation.to_receive
            total.to_deliver += obligation.to_deliver
        return total


def coming_days(broker: Broker) -> list[SettlementDay]:
    pending = scope.trades_of(broker).filter(settlement_date__gt=closed_through(), cancelled_on=None)
    days = pending.order_by("settlement_date").values_list("settlement_date", flat=True).distinct()
    return [SettlementDay.of(day, work_out_obligations(day, broker)) for day in days]


@dataclass
class FailOutlook:
    """One failed trade, as one of its two brokers may see it."""

    fail: Fail
    own: bool
    status: str
    missing_value: Decimal
    # Damages on what is missing: if it came on the business date, and for each calendar day after.
    damages_so_far: Decimal | None = None
    damages_a_day: Decimal | None = None
    converted: Converted | None = None
    # The part of what is missing that was recorded as delivered, paid or replaced, and waits for the close.
    received: int = 0
    damages_a_day_left: Decimal | None = None  # on the rest

    @property
    def left(self) -> int:
        """The quantity that has yet to come."""
        return self.fail.missing - self.received

    @property
    def left_value(self) -> Decimal:
        return CURRENCY.round(self.fail.terms.value_of(self.left))

    @property
    def all_received(self) -> bool:
        return bool(self.received) and not self.left

    @property
    def status_label(self) -> str:
        return STATUSES[self.status]

    @property
    def other_broker(self) -> Broker:
        return self.fail.counterparty if self.own else self.fail.case.defaulter

    @property
    def has_deadline(self) -> bool:
        """Once a counterparty's own trade has ended, the rest of the case is not its business."""
        return bool(self.fail.case.next_deadline and (self.own or self.fail.missing))


def live_fails(broker: Broker) -> QuerySet[Fail]:
    """Those still missing, and its own whose case has a step to come. The nearest deadline first."""
    # Through the cases' indexes, so that the work does not grow with the history.
    cases = Case.objects.filter(Q(ended_on=None) | Q(next_deadline__gte=dt.date.min))
    live = Q(missing__gt=0) | Q(case__defaulter=broker, case__next_deadline__isnull=False)
    return (
        scope.fails_of(broker)
        .filter(live, case__in=cases)
        .order_by(F("case__next_deadline").asc(nulls_last=True), "pk")
    )


def with_parties(fails: QuerySet[Fail]) -> QuerySet[Fail]:
    return fails.select_related("case__defaulter", "counterparty", "trade__security", "trade__valuation")


def outlooks(broker: Broker, fails: Iterable[Fail], registry: Registry | None = None) -> list[FailOutlook]:
    """`fails` come from `with_parties`."""
    registry, found = registry or Registry(), []
    today, fails = open_day(registry.calendar), list(fails)
    left = still_missing(fails, today, registry.calendar) if today else {}
    for fail in fails:
        case = fail.case
        status = trade_status(case.due_date, None, fail.missing, fail.outcome, closed=dt.date.max)
        value = CURRENCY.round(fail.terms.value_of(fail.missing))
        outlook = FailOutlook(fail, case.defaulter_id == broker.pk, status, value)
        if today and fail.missing:
            outlook.received = fail.missing - left[fail.pk]
            units = registry.units_on(fail, today)
            outlook.converted = converted(fail.trade.security_id, fail.missing, units, registry.securities)
        if today and status == FAILING:
            tariff = registry.tariff(case.rules_date, case.venue, case.side)
            outlook.damages_so_far, outlook.damages_a_day = price_delay(fail, fail.missing, tariff, today)
            outlook.damages_a_day_left = outlook.damages_a_day
            if outlook.received:
                outlook.damages_a_day_left = price_delay(fail, outlook.left, tariff, today)[1]
        found.append(outlook)
    return found


def price_delay(
    fail: Fail, quantity: int, tariff: Tariff, today: dt.date
) -> tuple[Decimal, Decimal] | tuple[None, None]:
    """Damages on a quantity if it comes today, and for each day after. None without a formula or a rate."""
    if Ending.SETTLED not in tariff.ladder.damages_on:
        return None, None
    try:
        rate = tariff.rate_on(today)
    except MissingRate:
        return None, None
    at_this_rate = replace(tariff, rate_on=lambda _day: rate)

    def damages_if_settled(day: dt.date) -> Decimal:
        charges = at_this_rate.for_parts(fail.terms, [EndedPart(day, Ending.SETTLED, quantity)])
        return sum((each.amount for each in charges if each.kind == ChargeKind.DAMAGES), CURRENCY.zero)

    return damages_if_settled(today), damages_if_settled(fail.trade.settlement_date + ONE_DAY)
