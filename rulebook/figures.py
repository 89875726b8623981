"""A figure of the rules, with its unit, its article and who set it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import StrEnum, auto

NO_ARTICLE = "—"


class Unit(StrEnum):
    AMOUNT = auto()  # in the market's currency
    PRICE = auto()  # in the currency, or in points for a security quoted in percent
    PERCENT = auto()
    MULTIPLE = auto()
    TRADING_DAYS = auto()
    WORKING_DAYS = auto()  # in a market that does not trade on each of them
    CALENDAR_DAYS = auto()
    MONTHS = auto()
    MINUTES = auto()
    SECONDS = auto()
    NUMBER = auto()
    SWITCH = auto()  # 1 for yes, 0 for no


class Source(StrEnum):
    TEXT = auto()  # the article gives this very value
    CHOICE = auto()  # the text is silent, or leaves room
    STAFF = auto()  # changed in this installation


@dataclass(frozen=True)
class Figure:
    """The article of a choice is the one that it completes. `note` is English, translated where shown."""

    value: Decimal
    unit: Unit
    article: str
    source: Source
    note: str = ""


def stated(value: int | str | Decimal, unit: Unit, article: str, note: str = "") -> Figure:
    """A figure that the article gives."""
    return Figure(Decimal(value), unit, article, Source.TEXT, note)


def chosen(value: int | str | Decimal, unit: Unit, article: str = NO_ARTICLE, note: str = "") -> Figure:
    """A figure that the text does not fix. The note says why one had to be chosen."""
    return Figure(Decimal(value), unit, article, Source.CHOICE, note)


class Figures(Mapping[str, Decimal]):
    """Figures by name. `figures[name]` is the Decimal, and `figures.cited[name]` the whole Figure.

    `figures | {name: figure}` gives a new table. A bare number there keeps the unit and article of the figure
    that it replaces, and counts as a choice, since nothing says that a text gives it.
    """

    def __init__(self, figures: Mapping[str, Figure | Decimal]) -> None:
        given = figures.cited if isinstance(figures, Figures) else figures
        self.cited: Mapping[str, Figure] = {
            name: figure if isinstance(figure, Figure) else chosen(figure, Unit.NUMBER)
            for name, figure in given.items()
        }

    def __getitem__(self, name: str) -> Decimal:
        return self.cited[name].value

    def __iter__(self) -> Iterator[str]:
        return iter(self.cited)

    def __len__(self) -> int:
        return len(self.cited)

    def __repr__(self) -> str:
        return f"Figures({dict(self)})"

    def __or__(self, changes: Mapping[str, Figure | Decimal]) -> "Figures":
        return self.changed(changes, Source.CHOICE)

    def __ror__(self, earlier: Mapping[str, Figure | Decimal]) -> "Figures":
        return Figures(earlier) | self

    def changed(self, changes: Mapping[str, Figure | Decimal], source: Source) -> "Figures":
        """A copy with these figures added or replaced. Bare numbers that differ are put down to `source`."""
        merged = dict(self.cited)
        for name, new in (changes.cited if isinstance(changes, Figures) else changes).items():
            if isinstance(new, Figure):
                merged[name] = new
            elif name not in merged:
                merged[name] = Figure(new, Unit.NUMBER, NO_ARTICLE, source)
            else:
                held = merged[name]
                same = new == held.value
                merged[name] = (
                    replace(held, value=new) if same else Figure(new, held.unit, held.article, source)
                )
        return Figures(merged)
