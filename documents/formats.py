"""Numbers and dates as people read them, in the active language.

Tunisia writes Arabic with Latin digits and a decimal comma. Its thousands are set apart by a space here, not
by the point that CLDR gives: beside three decimals, 1.250 would read as one dinar and a quarter.
"""

import datetime as dt
import re
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import lru_cache

from django.utils import timezone
from django.utils.translation import get_language, gettext

# Unicode counts this space as part of a number, so the groups keep their order in right-to-left text.
NO_BREAK_SPACE = "\u00a0"
LEFT_TO_RIGHT_ISOLATE, FIRST_STRONG_ISOLATE, END_ISOLATE = "\u2066", "\u2068", "\u2069"

_DECIMAL_COMMA = str.maketrans({",": NO_BREAK_SPACE, ".": ","})
_BABEL_LOCALES = {"fr": "fr_TN", "ar": "ar_TN", "en": "en_GB"}
_WIDE = Context(prec=60, rounding=ROUND_HALF_UP)


def language() -> str:
    code = (get_language() or "en")[:2]
    return code if code in _BABEL_LOCALES else "en"


def right_to_left() -> bool:
    return language() == "ar"


def ltr(text: object) -> str:
    """A code, reference or formula, kept in its own order inside Arabic text."""
    return f"{LEFT_TO_RIGHT_ISOLATE}{text}{END_ISOLATE}" if right_to_left() else str(text)


def isolate(text: object) -> str:
    """A name in any script, kept from disturbing the sentence around it."""
    text = str(text)
    return f"{FIRST_STRONG_ISOLATE}{text}{END_ISOLATE}" if right_to_left() or not text.isascii() else text


def _digits(value: Decimal | int, places: int | None) -> str:
    if not isinstance(value, Decimal | int):
        raise TypeError(f"Expected a Decimal or an int, not {value!r}.")
    exact = Decimal(value)
    if places is not None:
        exact = exact.quantize(Decimal(1).scaleb(-places), context=_WIDE)
    text = f"{exact if exact else exact.copy_abs():,f}"
    return text if language() == "en" else text.translate(_DECIMAL_COMMA)


def number(value: Decimal | int, places: int | None = None) -> str:
    """1,234.500 or 1 234,500, rounded half up. Without `places`, the value keeps the decimals it has."""
    text = _digits(value, places)
    return ltr(text) if text[0] == "-" else text


def money(value: Decimal | int, currency: str, places: int | None = None) -> str:
    return ltr(f"{_digits(value, places)}{NO_BREAK_SPACE}{currency}")


def percent(value: Decimal | int, places: int | None = None) -> str:
    """A value that is already in percent: 7.49 gives 7.49%."""
    space = NO_BREAK_SPACE if language() == "fr" else ""
    return ltr(f"{_digits(value, places)}{space}%")


def formula(text: str) -> str:
    """A stored formula, such as 2500.000 × 2 × 7.49% × 2/360, with its numbers in the local form."""
    return ltr(re.sub(r"(?<![\d-])\d+(?:\.\d+)?", lambda found: _digits(Decimal(found[0]), None), text))


def local(value: dt.datetime) -> dt.datetime:
    """The exchange's wall-clock time, without a zone."""
    return timezone.make_naive(value) if timezone.is_aware(value) else value


def day(value: dt.date) -> str:
    """04/02/2026, or 2026-02-04 in English, whose readers disagree on which comes first."""
    if isinstance(value, dt.datetime):
        value = local(value).date()
    return value.isoformat() if language() == "en" else f"{value.day:02}/{value.month:02}/{value.year:04}"


def clock(value: dt.time | dt.datetime) -> str:
    return (local(value) if isinstance(value, dt.datetime) else value).strftime("%H:%M:%S")


def moment(value: dt.datetime) -> str:
    return f"{day(value)} {clock(value)}"


@lru_cache(maxsize=1024)
def _spelled(value: dt.date, pattern: str, code: str) -> str:
    from babel.dates import format_date

    return format_date(value, pattern, locale=_BABEL_LOCALES[code])


def long_day(value: dt.date) -> str:
    """Wednesday 4 February 2026. Arabic takes the months' Tunisian names."""
    if isinstance(value, dt.datetime):
        value = local(value).date()
    return _spelled(value, "EEEE d MMMM y", language())


def month(value: dt.date) -> str:
    return _spelled(value, "LLLL y", language())


def weekday(value: dt.date) -> str:
    return _spelled(value, "EEE", language())


def shown(value: object, places: int | None = None) -> str:
    """Any value of a table or a list of facts, by its type. None is empty."""
    match value:
        case None:
            return ""
        case bool():
            return gettext("Yes") if value else gettext("No")
        case Decimal() | int():
            return number(value, places)
        case float():
            raise TypeError(f"Expected a Decimal or an int, not {value!r}.")
        case dt.datetime():
            return moment(value)
        case dt.date():
            return day(value)
        case dt.time():
            return clock(value)
    return str(value)
