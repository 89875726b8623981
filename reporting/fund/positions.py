"""The stored positions of many nights as one frame, and what they lose. A year has near a million."""

from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from django.db import connection

from fgm.models import Position
from market.exchange import CURRENCY
from market.models import Broker
from rulebook.money import PRICE_PLACES, from_units

INTEGERS = {
    "broker": "broker_id",
    "security": "security_id",
    "days": "days",
    "quantity": "quantity",
    "cost": "cost - accrued",  # interest does not move, so it is on neither side of a loss
    "price": "price",
}
FRACTIONS = {
    "nominal": f"COALESCE(exact_nominal, nominal || '/{10**PRICE_PLACES}', '-')",
    "remainder": "COALESCE(remainder, '-')",
}

# Three such figures still add up within 64 bits.
LARGEST = 2**61

BrokerNight = tuple[date, int]


class Positions:
    """Amounts are whole minor units. Whatever could overflow 64 bits is worked in Python's integers."""

    def __init__(self, nights: Sequence[date], broker: Broker | None = None) -> None:
        self.nights = nights
        read = [_read(night, broker) for night in nights]
        columns = {name: np.concatenate([each[name] for each in read]) for name in (*INTEGERS, *FRACTIONS)}
        columns["night"] = np.repeat(np.arange(len(nights)), [len(each["days"]) for each in read])
        frame = self._frame = pd.DataFrame(columns)
        # A quantity that a split left with part of a unit is `quantity / parts`.
        self._quantity = columns["quantity"].astype(object)
        self._parts = np.ones(len(frame), dtype=object)
        for row in np.flatnonzero(columns["remainder"] != "-"):
            exact = self._quantity[row] + Fraction(columns["remainder"][row])
            self._quantity[row], self._parts[row] = exact.as_integer_ratio()
        self._quantity, self._parts = _narrowed(self._quantity), _narrowed(self._parts)
        frame["sign"] = np.sign(self._quantity).astype("int64")

    def losses_after(self, factor: Callable[[date, int, int], Fraction]) -> dict[BrokerNight, Decimal]:
        """Exposure.loss_after, added up. `factor` takes a night, a position's sign and its days left."""
        lines, keys = self._lines("sign", "days")
        at_a_price_of_one = (
            factor(night, sign, days) * (1 if nominal is None else nominal / 100) / 10**PRICE_PLACES
            for night, nominal, sign, days in keys
        )
        priced = _product(self._quantity, self._frame["price"].to_numpy())
        return self._sums(self._losses(priced, lines, list(at_a_price_of_one)))

    def losses_at(
        self, value: Callable[[date, Fraction | None, int, int], Decimal | Fraction | None]
    ) -> tuple[dict[BrokerNight, Decimal], list[tuple[int, tuple[Any, ...]]]]:
        """`value` gives one unit's, from a night, a nominal, a security and the days left.

        A position for which it gives None is left out, and listed with its broker and those arguments.
        """
        lines, keys = self._lines("security", "days")
        values = [value(*key) for key in keys]
        losses = self._losses(self._quantity, lines, [each or 0 for each in values])
        unknown = np.array([each is None for each in values], dtype=bool)[lines]
        unknown &= self._frame["sign"].to_numpy() != 0
        losses[unknown] = 0
        brokers = self._frame["broker"].to_numpy()[unknown].tolist()
        return self._sums(losses), [
            (pk, keys[line]) for pk, line in zip(brokers, lines[unknown], strict=True)
        ]

    def _lines(self, *names: str) -> tuple[Any, list[tuple[Any, ...]]]:
        """Numbers the positions by night, nominal and these columns, and lists each number's values."""
        groups = self._frame.groupby(["night", "nominal", *names])
        keys = [(self.nights[night], _fraction(text), *rest) for night, text, *rest in groups.size().index]
        return groups.ngroup().to_numpy(), keys

    def _losses(self, sizes: Any, lines: Any, values: Sequence[Decimal | Fraction | int]) -> Any:
        """Cost less size × the line's value, which is rounded half away from zero. A gain is nil."""
        ratios = np.array([each.as_integer_ratio() for each in values], dtype=object).reshape(-1, 2)
        worth = _product(abs(sizes), _product(_narrowed(ratios[:, 0]), 10**CURRENCY.places)[lines])
        whole = _product(_narrowed(ratios[:, 1])[lines], self._parts)
        rounded = (2 * worth + whole) // (2 * whole) * self._frame["sign"].to_numpy()
        return np.maximum(self._frame["cost"].to_numpy() - rounded, 0)

    def _sums(self, losses: Any) -> dict[BrokerNight, Decimal]:
        sums = pd.Series(losses, dtype=object).groupby([self._frame["night"], self._frame["broker"]]).sum()
        return {
            (self.nights[night], broker): from_units(units, CURRENCY.places)
            for (night, broker), units in zip(sums.index, sums, strict=True)
        }


def _largest(integers: Any) -> int:
    return int(np.abs(integers).max(initial=1))


def _narrowed(integers: Any) -> Any:
    return integers.astype("int64") if _largest(integers) < LARGEST else integers


def _product(first: Any, second: Any) -> Any:
    return (first if _largest(first) * _largest(second) < LARGEST else first.astype(object)) * second


def _read(night: date, broker: Broker | None) -> dict[str, Any]:
    """Each column comes as one text, which is three times quicker than fetching rows."""
    joined = "STRING_AGG(({})::text, ' ')" if connection.vendor == "postgresql" else "GROUP_CONCAT({}, ' ')"
    columns = ", ".join(map(joined.format, (INTEGERS | FRACTIONS).values()))
    query = f'SELECT {columns} FROM {Position._meta.db_table} WHERE "date" = %s'
    with connection.cursor() as cursor:
        if broker:
            cursor.execute(f"{query} AND broker_id = %s", [night.isoformat(), broker.pk])
        else:
            cursor.execute(query, [night.isoformat()])
        texts = dict(zip(INTEGERS | FRACTIONS, cursor.fetchone(), strict=True))
    found: dict[str, Any] = {
        name: np.fromstring(texts[name] or "", dtype="int64", sep=" ") for name in INTEGERS
    }
    for name in FRACTIONS:
        found[name] = np.array((texts[name] or "").split(), dtype=object)
    return found


@lru_cache(maxsize=1024)
def _fraction(text: str) -> Fraction | None:
    return None if text == "-" else Fraction(text)
