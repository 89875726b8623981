"""What each broker owes on a settlement day: securities gross, cash net."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import Count, Sum

from clearing.models import Obligation
from market import bulk
from market.books import closed_through
from market.exchange import CURRENCY
from market.models import Broker
from market.presence import any_row
from matching.models import Trade
from rulebook.terms import Venue

SIDES = {"buyer": ("purchases", "to_receive", "to_pay"), "seller": ("sales", "to_deliver", "to_collect")}


def work_out_obligations(day: date, broker: Broker | None = None) -> list[Obligation]:
    """Adds up the trades due that day, by broker, security and venue. It stores nothing."""
    if not any_row(Trade, settlement_date=day):
        return []
    found: dict[tuple[int, int, str], Obligation] = {}
    for side, fields in SIDES.items():
        trades = Trade.objects.standing().filter(settlement_date=day, **({side: broker} if broker else {}))
        totals = trades.values_list(side, "security", "venue").annotate(
            Count("id"), Sum("quantity"), Sum("amount")
        )
        for broker_id, security_id, venue, *figures in totals:
            if (broker_id, security_id, venue) not in found:
                found[broker_id, security_id, venue] = Obligation(
                    date=day,
                    broker_id=broker_id,
                    security_id=security_id,
                    venue=venue,
                    to_pay=CURRENCY.zero,
                    to_collect=CURRENCY.zero,
                )
            for field, figure in zip(fields, figures, strict=True):
                setattr(found[broker_id, security_id, venue], field, figure)
    return [found[key] for key in sorted(found)]


def record_obligations(day: date) -> list[Obligation]:
    """Stores and returns the obligations of the day being closed."""
    obligations = work_out_obligations(day)
    bulk.insert(obligations)
    return obligations


def obligations_on(day: date, broker: Broker | None = None) -> list[Obligation]:
    """A day's obligations: as recorded if it is closed, and else as they now stand."""
    if day > closed_through():
        return work_out_obligations(day, broker)
    recorded = Obligation.objects.filter(date=day).order_by("broker", "security", "venue")
    return list(recorded.filter(broker=broker) if broker else recorded)


@dataclass
class CashPosition:
    to_pay: Decimal = CURRENCY.zero
    to_collect: Decimal = CURRENCY.zero

    @property
    def net(self) -> Decimal:
        """What the broker collects, less what it pays."""
        return self.to_collect - self.to_pay


def net_cash(obligations: Iterable[Obligation]) -> dict[int, CashPosition]:
    """Each broker's cash for the day, by its id. Off-market trades are paid apart (OM 3.2)."""
    positions: dict[int, CashPosition] = defaultdict(CashPosition)
    for obligation in obligations:
        if obligation.venue != Venue.OFF_MARKET:
            positions[obligation.broker_id].to_pay += obligation.to_pay
            positions[obligation.broker_id].to_collect += obligation.to_collect
    return dict(positions)
