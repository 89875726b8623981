"""Numbers as people write them."""

import re
from decimal import Context, Decimal
from typing import NamedTuple

from django.utils.translation import gettext as _

from documents.columns import Column, Kind
from documents.reading import limits
from documents.reading.faults import BadCell
from documents.reading.words import plain

POINT, COMMA = ".", ","
OTHER = {POINT: COMMA, COMMA: POINT}
KINDS = (Kind.INTEGER, Kind.DECIMAL, Kind.PERCENT)
LONGEST = 80

_ARITHMETIC = Context(prec=2 * LONGEST)  # Not the caller's context, which may round.
_UNIT = r"dt|tnd|dinars?|د\.? ?ت\.?|دينار|%"
_NUMBER = re.compile(rf"(?:({_UNIT}) *)?([-+]?)([0-9.,٫][0-9.,٫٬ '’]*?) *({_UNIT})?", re.IGNORECASE)
_DIGITS = {
    mark: re.compile(
        rf"(?P<whole>[0-9]*|[1-9][0-9]{{0,2}}"
        rf"(?P<group>[ '’٬{OTHER[mark]}])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*)"
        rf"(?:[{mark}٫](?P<decimals>[0-9]+))?"
    )
    for mark in (POINT, COMMA)
}


class Written(NamedTuple):
    """A number in text, before its column's convention is known."""

    readings: dict[str, Decimal]  # Its value under each decimal mark that makes sense of it.
    digits: str
    unit: str

    @property
    def mark(self) -> str | None:
        """The decimal mark that it proves: 12.5, 0.500, 1250.500 and 1,000,000 all prove the point."""
        return next(iter(self.readings)) if len(self.readings) == 1 else None

    @property
    def doubtful_mark(self) -> str | None:
        """The mark in a number such as 1,000, which is either one or a thousand."""
        if len(self.readings) == 2 and self.readings[POINT] != self.readings[COMMA]:
            return self.digits[-4]
        return None


def parse(text: str, *, is_rate: bool = False) -> Written | None:
    match = _NUMBER.fullmatch(plain(text)) if len(text.strip()) <= LONGEST else None
    if not match or (match[1] and match[4]):
        return None
    sign, digits, unit = match[2], match[3], match[1] or match[4] or ""
    readings = {}
    for mark, pattern in _DIGITS.items():
        # No rate runs into thousands, so 7,490 is not in doubt there.
        if (parts := pattern.fullmatch(digits)) and not (is_rate and parts["group"]):
            whole = parts["whole"].replace(parts["group"] or " ", "")
            readings[mark] = Decimal(f"{sign}{whole or 0}.{parts['decimals'] or ''}")
    return Written(readings, digits, unit) if readings else None


def from_float(number: float, shift: int = 0) -> Decimal:
    """The shortest decimal that a workbook's number cell stands for."""
    return Decimal(repr(number)).scaleb(shift, _ARITHMETIC)


def fit(number: Decimal, column: Column, *, forgive_float: bool = False) -> Decimal | int:
    """The number as the column holds it. Nothing is rounded but the noise of binary arithmetic."""
    if not number.is_finite():
        raise BadCell(_("not a number"))
    if number and number.adjusted() >= limits.DIGITS:
        raise BadCell(_("too large: more than %(limit)d digits") % {"limit": limits.DIGITS})
    places = 0 if column.kind is Kind.INTEGER else column.places
    exact = number.quantize(Decimal(1).scaleb(-places), context=_ARITHMETIC)
    if exact != number and not (forgive_float and _is_noise(number, exact, places)):
        if column.kind is Kind.INTEGER:
            raise BadCell(_("must be a whole number"))
        raise BadCell(_("too many decimals: at most %(places)d") % {"places": places})
    if column.positive and exact <= 0:
        raise BadCell(_("must be more than zero"))
    if column.kind is Kind.INTEGER:
        return int(exact)
    return exact if exact else exact.copy_abs()


def _is_noise(number: Decimal, exact: Decimal, places: int) -> bool:
    """As in 12.499999999999998: too many digits for anyone to have typed, and next to no difference."""
    error = _ARITHMETIC.subtract(number, exact).adjusted()
    digits = len(number.normalize(_ARITHMETIC).as_tuple().digits)
    return digits >= limits.DIGITS and error <= number.adjusted() - 12 and error < -places - 3
