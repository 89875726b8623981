"""The stored positions of many nights as one frame, and what they lose. A year has near a million."""

from collections.abc import Callable, Mapping, Sequence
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

COLUMNS = {
    "broker": "broker_id",
    "security": "security_id",
    "days": "days",
    "quantity": "quantity",
    "cost": "cost - accrued",  # interest does not move, so it is on neither side of a loss
    "nominal": "COALESCE(nominal, -1)",
}
# Few positions have either.
FRACTIONS = ("exact_nominal", "remainder")
# Three such figures still add up within 64 bits.
LARGEST = 2**61

BrokerNight = tuple[date, int]
Line = tuple[date, Fraction | None, int, int]  # a night, a nominal, a security or a sign, and the days left


class Positions:
    """Amounts are whole minor units. Whatever could overflow 64 bits is worked in Python's integers."""

    def __init__(self, nights: Sequence[date], broker: Broker | None, *, with_prices: bool) -> None:
        self.nights = nights
        wanted = COLUMNS | ({"price": "price"} if with_prices else {})
        read = [_read(wanted, night, broker) for night in nights]
        columns = {name: np.concatenate([integers[name] for integers, _rare in read]) for name in wanted}
        sizes = [len(integers["days"]) for integers, _rare in read]
        columns["night"] = np.repeat(np.arange(len(nights)), sizes)
        # A quantity that a split left with part of a unit is `quantity / parts`.
        self._quantity, self._parts = columns["quantity"], np.ones(sum(sizes), dtype="int64")
        # An exact nominal takes a negative number of its own in the column.
        codes: dict[str, int] = {}
        for place, (_integers, rare) in enumerate(read):
            start = sum(sizes[:place])
            for row, text in rare["exact_nominal"].items():
                columns["nominal"][start + row] = codes.setdefault(text, -2 - len(codes))
            for row, text in rare["remainder"].items():
                self._add_remainder(start + row, Fraction(text))
        self._exact_nominals = {code: Fraction(text) for text, code in codes.items()}
        self._frame = pd.DataFrame(columns | {"sign": np.sign(self._quantity).astype("int64")})

    def _add_remainder(self, row: int, remainder: Fraction) -> None:
        if self._parts.dtype != object:
            self._quantity, self._parts = self._quantity.astype(object), self._parts.astype(object)
        self._quantity[row], self._parts[row] = (self._quantity[row] + remainder).as_integer_ratio()

    def losses_after(self, factor: Callable[[date, int, int], Fraction]) -> dict[BrokerNight, Decimal]:
        """Exposure.loss_after, added up. `factor` takes a night, a position's sign and its days left."""
        numbers, lines = self._lines("sign")
        at_a_price_of_one = [
            factor(night, sign, days) * (1 if nominal is None else nominal / 100) / 10**PRICE_PLACES
            for night, nominal, sign, days in lines
        ]
        priced = _product(self._quantity, self._frame["price"].to_numpy())
        return self._sums(self._losses(priced, numbers, at_a_price_of_one))

    def losses_at(
        self, value: Callable[[Line], Decimal | Fraction | None]
    ) -> tuple[dict[BrokerNight, Decimal], list[tuple[int, Line]]]:
        """`value` gives one unit's. A position that lacks it is left out, and listed with its broker."""
        numbers, lines = self._lines("security")
        values = list(map(value, lines))
        losses = self._losses(self._quantity, numbers, [each or 0 for each in values])
        unknown = np.array([each is None for each in values], dtype=bool)[numbers]
        unknown &= self._frame["sign"].to_numpy() != 0
        losses[unknown] = 0
        left_out = zip(self._frame["broker"][unknown], numbers[unknown].tolist(), strict=True)
        return self._sums(losses), [(pk, lines[number]) for pk, number in left_out]

    def _lines(self, name: str) -> tuple[Any, list[Line]]:
        """The number of each position's line, and the lines, which go by security or by sign."""
        groups = self._frame.groupby(["night", "nominal", name, "days"])
        lines = [
            (self.nights[night], self._exact_nominals.get(nominal) or _nominal(nominal), named, days)
            for night, nominal, named, days in groups.size().index
        ]
        return groups.ngroup().to_numpy(), lines

    def _losses(self, sizes: Any, numbers: Any, values: Sequence[Decimal | Fraction | int]) -> Any:
        """Cost less size × the line's value, which is rounded half away from zero. A gain is nil."""
        ratios = np.array([each.as_integer_ratio() for each in values], dtype=object).reshape(-1, 2)
        worth = _product(abs(sizes), _narrowed(ratios[:, 0] * 10**CURRENCY.places)[numbers])
        whole = _product(_narrowed(ratios[:, 1])[numbers], self._parts)
        rounded = (2 * worth + whole) // (2 * whole) * self._frame["sign"].to_numpy()
        return np.maximum(self._frame["cost"].to_numpy() - rounded, 0)

    def _sums(self, losses: Any) -> dict[BrokerNight, Decimal]:
        kind = "int64" if _largest(losses) * len(losses) < LARGEST else "object"
        sums = pd.Series(losses, dtype=kind).groupby([self._frame["night"], self._frame["broker"]]).sum()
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


@lru_cache(maxsize=1024)
def _nominal(stored: int) -> Fraction | None:
    return None if stored < 0 else Fraction(stored, 10**PRICE_PLACES)


def _read(
    wanted: Mapping[str, str], night: date, broker: Broker | None
) -> tuple[dict[str, Any], dict[str, dict[int, str]]]:
    """The columns of integers, and the fractions by row. One text a column is quicker to fetch than rows."""
    joined = "STRING_AGG(({})::text, ' ')" if connection.vendor == "postgresql" else "GROUP_CONCAT({}, ' ')"
    columns = {**wanted, **{name: f"COALESCE({name}, '-')" for name in FRACTIONS}}
    query = f"SELECT {', '.join(map(joined.format, columns.values()))} FROM {Position._meta.db_table}"
    with connection.cursor() as cursor:
        if broker:
            cursor.execute(f'{query} WHERE "date" = %s AND broker_id = %s', [night.isoformat(), broker.pk])
        else:
            cursor.execute(f'{query} WHERE "date" = %s', [night.isoformat()])
        texts = {name: text or "" for name, text in zip(columns, cursor.fetchone(), strict=True)}
    integers = {name: np.fromstring(texts[name], dtype="int64", sep=" ") for name in wanted}
    return integers, {name: _by_row(texts[name]) for name in FRACTIONS}


def _by_row(fractions: str) -> dict[int, str]:
    if not fractions.strip("- "):
        return {}
    return {row: text for row, text in enumerate(fractions.split()) if text != "-"}
