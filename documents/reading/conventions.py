"""Deciding from the whole file what 1,000 and 04/02/2026 mean, or refusing to."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

from django.utils.translation import gettext as _

from documents.columns import Column, Kind, ReadOptions
from documents.reading.faults import BadFile
from documents.reading.header import Header
from documents.reading.months import is_series
from documents.reading.numbers import COMMA, OTHER, POINT
from documents.reading.survey import DateSigns, NumberSigns, marks_in_other_columns, survey
from documents.reading.words import fold, words

MARKS = {"point": POINT, "comma": COMMA}
ORDERS = ("day-first", "month-first")
_FRENCH = set(
    words(
        "de du montant cours prix jour séance clôture quantité qté taux frais valeur heure nom libellé "
        "compte solde acheteur vendeur intermédiaire objet motif statut titre échéance nombre"
    )
)
# From the business date. A date that is read in the wrong order is at least 27 days out.
NEAR, FAR = timedelta(days=14), timedelta(days=21)


@dataclass(frozen=True)
class Convention:
    """How one column is written."""

    mark: str | None = None  # The decimal mark. None: no value in the column depends on it.
    thousands: bool = False  # Whether the other mark, standing alone, is known to separate thousands.
    month_first: bool = False
    monthly: bool = False  # A month with no day stands for the first day of the next.


def check_options(options: ReadOptions) -> None:
    if options.decimal and options.decimal not in MARKS:
        raise BadFile(_("--decimal takes point or comma"), value=options.decimal)
    if options.dates and options.dates not in ORDERS:
        raise BadFile(_("--dates takes day-first or month-first"), value=options.dates)


def doubtful_number() -> str:
    return _(
        "the file does not show whether this has three decimals or is in thousands; "
        "name its decimal mark with --decimal point or --decimal comma"
    )


def settle(header: Header, columns: Sequence[Column], options: ReadOptions) -> list[Convention]:
    evidence = Evidence(header, columns)
    if not options.dates:
        _refuse_month_first(evidence.dates, header.grid.delimiter == "," and not evidence.is_translated)
        if options.near:
            _refuse_far_dates(evidence.dates, options.near)
    dated = Convention(month_first=options.dates == "month-first", monthly=is_series(columns))
    conventions = []
    for column in columns:
        if column.name not in evidence.numbers:
            conventions.append(dated)
        elif options.decimal:
            conventions.append(Convention(MARKS[options.decimal], thousands=True))
        else:
            conventions.append(evidence.convention(column))
    return conventions


def _refuse_month_first(signs: DateSigns, is_english_csv: bool) -> None:
    if signs.day_first:
        return  # Any date written the other way round is then reported on its own line.
    # 02/03, 02/04 and 02/05 are three days running sooner than the 2nd of three months.
    # The 1st is left out, since monthly rates are dated so.
    runs = (
        example
        for (year, first, second), example in signs.doubtful.items()
        if first > 1 and all((year, first, second + step) in signs.doubtful for step in (1, 2))
    )
    one_month = len({key[:2] for key in signs.doubtful}) == 1
    # An American spreadsheet writes 2/4/2026 9:30 AM; a French one writes 04/02/2026 09:30.
    american = signs.twelve_hours or (signs.unpadded if is_english_csv else None)
    if example := signs.month_first or american or (next(runs, None) if one_month else None):
        cause = _(
            "the dates look month-first; say which they are with --dates month-first or --dates day-first"
        )
        raise BadFile(cause, *example)


def _refuse_far_dates(signs: DateSigns, near: date) -> None:
    """History is left alone: its dates do not all come near the business date when they are turned round."""
    readings = {
        (date(year, second, first), date(year, first, second)): example
        for (year, first, second), example in signs.doubtful.items()
        if year and first and second
    }
    if signs.day_first or any(abs(turned - near) > NEAR for _day, turned in readings):
        return
    for (day, turned), example in readings.items():
        if abs(day - near) > FAR:
            cause = _(
                "read day-first this is %(day)s, far from the business date %(near)s, and read month-first "
                "it is %(turned)s; say which with --dates month-first or --dates day-first"
            )
            raise BadFile(cause % {"day": day, "near": near, "turned": turned}, *example)


class Evidence:
    """Weighs the signs in the order in which docs/spreadsheets.md lists them."""

    def __init__(self, header: Header, columns: Sequence[Column]) -> None:
        self.header, self.columns = header, columns
        self.numbers, self.dates = survey(header, columns)

    def convention(self, column: Column) -> Convention:
        signs = self.numbers[column.name]
        is_whole = column.kind is Kind.INTEGER
        mark = self._whole_mark(signs) if is_whole else self._decimal_mark(column)
        if mark is None:
            if signs.doubtful:
                raise BadFile(doubtful_number(), *min(signs.doubtful.values()))
            return Convention()
        # A "12,500" typed among prices such as 5.530 must not become twelve thousand five hundred.
        return Convention(mark, thousands=is_whole or OTHER[mark] in self._grouping)

    def _decimal_mark(self, column: Column) -> str | None:
        signs = self.numbers[column.name]
        if signs.proofs:
            return max((POINT, COMMA), key=lambda mark: signs.proofs[mark])
        if POINT in signs.doubtful and self.header.grid.delimiter == "," and POINT not in self._grouping:
            return POINT  # A clean file.
        if not signs.doubtful:
            return None
        if len(self._proved) == 1:
            return next(iter(self._proved))
        if self._proved or len(signs.doubtful) > 1:
            return None
        (mark,) = signs.doubtful
        if mark in self._grouping:
            return OTHER[mark]
        if self._is_quotation_file or self._proved_elsewhere(mark):
            return mark
        if column.places < 3 or self._may_be_thousands(mark, signs):
            return None
        if signs.ungrouped:
            return mark
        # 250 beside 1,500 is how thousands look; a writer of millimes gives every amount its three.
        has_millimes = not (signs.bare and signs.doubtful_zero)
        return mark if has_millimes and self._is_usual(mark) else None

    def _may_be_thousands(self, mark: str, signs: NumberSigns) -> bool:
        """Whether this is the mark with which such a file would separate thousands: "25,000 TND"."""
        delimiter = self.header.grid.delimiter
        if any(OTHER[mark] in other.doubtful for other in self._amounts):
            return True
        if mark == COMMA and delimiter == "," and not self.is_translated:
            return True
        if mark == COMMA:
            is_foreign = delimiter == "," or (delimiter != ";" and not self.is_translated)
        else:
            is_foreign = self.is_translated
        looks_like_a_sum = signs.dinars or not signs.doubtful_fraction or (signs.bare and signs.doubtful_zero)
        return is_foreign and looks_like_a_sum

    def _is_usual(self, mark: str) -> bool:
        """Whether the rest of the file is that of someone whose decimal mark this is."""
        if any(other.ungrouped for other in self.numbers.values()):
            return True
        if mark == COMMA:
            # Spreadsheets save with semicolons because the comma is taken, and French never groups with it.
            return self.header.grid.delimiter == ";" or self.is_translated
        return self.dates.forms == {"iso"} or not (self.dates.forms or self.is_translated)

    def _whole_mark(self, signs: NumberSigns) -> str | None:
        if not signs.doubtful:
            return None
        if len(signs.doubtful) > 1:
            return None
        if signs.proofs:
            mark = next(iter(signs.proofs)) if len(signs.proofs) == 1 else None
            return None if mark in signs.doubtful and signs.bare else mark
        marks = {
            self._decimal_mark(column)
            for column in self.columns
            if column.name in self.numbers and column.kind is not Kind.INTEGER
        } - {None}
        if len(marks) != 1:
            return None
        (mark,) = marks
        # Reading a quantity of 1.000 as one takes proof, and a column in which all have decimals.
        return None if mark in signs.doubtful and (signs.bare or mark not in self._proved) else mark

    @cached_property
    def _amounts(self) -> list[NumberSigns]:
        """Quantities are left out: programs write 100.0 whatever they do with prices."""
        return [
            self.numbers[c.name]
            for c in self.columns
            if c.name in self.numbers and c.kind is not Kind.INTEGER
        ]

    @cached_property
    def _proved(self) -> set[str]:
        return {mark for signs in self._amounts for mark in signs.proofs}

    def _proved_elsewhere(self, mark: str) -> bool:
        if any(mark in signs.proofs for signs in self.numbers.values()):
            return True
        return self._marks_in_other_columns == {mark}

    @cached_property
    def _marks_in_other_columns(self) -> set[str]:
        return marks_in_other_columns(self.header)

    @cached_property
    def _grouping(self) -> set[str]:
        return {mark for signs in self.numbers.values() for mark in signs.grouping}

    @cached_property
    def _is_quotation_file(self) -> bool:
        """The exchange's own files never separate thousands."""
        return {"seance", "cloture"} <= {fold(str(cell)) for cell in self.header.row}

    @cached_property
    def is_translated(self) -> bool:
        """Whether the headings are mostly French or Arabic. A layout may map English ones, or none."""
        headings = " ".join(map(self.header.heading, range(self.header.width)))
        if headings.isascii() and _FRENCH.isdisjoint(words(headings)):
            return False
        own = sum(
            position is not None and fold(self.header.heading(position)).startswith(fold(column.name))
            for column, position in zip(self.columns, self.header.positions, strict=True)
        )
        return own <= self.header.found / 2
