"""Doubts about trades that are not about their price."""

from collections.abc import Iterator
from datetime import date

from market.bonds import Bonds
from market.doubts import doubt_on
from market.intake import Intake
from market.models import Doubt, Security
from matching.doubting.days import Day
from matching.models import Trade

SAME_TERMS = ("buyer_id", "seller_id", "quantity", "price")


def _with_new_trades(days: dict[int, list[Day]]) -> Iterator[Day]:
    return (day for its in days.values() for day in its if day.has_new_trades)


def doubt_matured_bonds(days: dict[int, list[Day]], intake: Intake) -> None:
    bonds = Bonds()
    for day in _with_new_trades(days):
        maturity = repaid_on(day.security, bonds)
        if maturity <= day.last_due:
            intake.tally.doubts += [
                doubt_on(
                    trade,
                    Doubt.Kind.MATURED_BOND,
                    "matured",
                    day=day.date,
                    subject=f"{trade} {day.security.isin}",
                    value=trade.settlement_date,
                    maturity=maturity,
                )
                for trade in day.new_trades(intake).filter(settlement_date__gte=maturity).order_by("id")
            ]


def repaid_on(security: Security, bonds: Bonds) -> date:
    """An issuer's own table wins over the maturity."""
    bond = bonds.of(security) if security.outstanding_nominal else None
    rows = (row.date for row in bond.terms.table if not bond.outstanding_on(row.date)) if bond else ()
    return min(rows, default=security.maturity or date.max)


def doubt_twins(days: dict[int, list[Day]], intake: Intake) -> None:
    """A spreadsheet turns 000123 into 123, and the day's file is loaded again."""
    stored = intake.stored[Trade]
    for day in _with_new_trades(days):
        if not day.may_hold_twins:
            continue
        first_ids: dict[tuple[object, ...], str] = {}
        for pk, trade_id, *terms in day.trades.order_by("id").values_list("pk", "trade_id", *SAME_TERMS):
            first = first_ids.setdefault((trade_id.lstrip("0"), *terms), trade_id)
            if first != trade_id and pk in stored:
                trade = Trade(pk=pk, trade_id=trade_id, trade_date=day.date)
                subject = f"{trade} {day.security.isin}"
                doubt = doubt_on(
                    trade,
                    Doubt.Kind.TWIN_TRADE,
                    "twin",
                    day=day.date,
                    subject=subject,
                    value=trade_id,
                    other=first,
                )
                intake.tally.doubts.append(doubt)
