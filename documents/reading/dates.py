"""Dates and times as people write them."""

import re
from datetime import date, datetime, time
from typing import NamedTuple

from django.utils import timezone
from django.utils.translation import gettext as _

from documents.reading.cells import Month
from documents.reading.faults import BadCell
from documents.reading.words import unaccented, words

YEARS = range(1901, 2200)
LONGEST = 80

# English, French, then Arabic as written in Tunisia, in Egypt and in Morocco.
_MONTH_NAMES = (
    "january jan janvier janv جانفي يناير",
    "february feb février févr fév فيفري فبراير",
    "march mar mars مارس",
    "april apr avril avr أفريل أبريل",
    "may mai ماي مايو",
    "june jun juin جوان يونيو يونيه",
    "july jul juillet juil juill جويلية يوليو يوليه يوليوز",
    "august aug août aoû أوت أغسطس غشت",
    "september sep sept septembre سبتمبر شتنبر",
    "october oct octobre أكتوبر",
    "november nov novembre نوفمبر نونبر",
    "december dec décembre ديسمبر دجنبر",
)
_MONTHS = {name: n for n, names in enumerate(_MONTH_NAMES, 1) for name in unaccented(names).split()}
_WEEKDAYS = unaccented(
    "monday tuesday wednesday thursday friday saturday sunday mon tue wed thu fri sat sun "
    "lundi mardi mercredi jeudi vendredi samedi dimanche lun mer jeu ven sam dim "
    "الاثنين الثلاثاء الأربعاء الخميس الجمعة السبت الأحد"
).split()
_WEEKDAY = re.compile(rf"\A(?:{'|'.join(_WEEKDAYS)})[.,،]? +|\Amar\.? +(?=\d+ [^\W\d])")

_YEAR = r"(?P<year>\d{4}|\d\d)"
_NAME = r"(?P<month>[^\W\d_]+)\.?"
_FORMS = {
    name: re.compile(rf"{pattern}(?:(?:t|,? +(?:a +|- +)?|-)(?P<clock>\d.*))?")
    for name, pattern in {
        "iso": r"(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
        "compact": r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        "numeric": rf"(?P<day>\d\d?)(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark){_YEAR}",
        "named": rf"(?P<day>\d\d?)(?:er|st|nd|rd|th)?[-/ ]*{_NAME}[-/, ]*{_YEAR}",
        "english": rf"{_NAME} +(?P<day>\d\d?)(?:st|nd|rd|th)?,? +(?P<year>\d{{4}})",
    }.items()
}
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?::| ?h ?)(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?"
    r" *(?P<half>[ap]m|[صم])? *(?P<zone>z|utc|[-+]\d\d(?::?\d\d)?)?"
)
_MONTH_FORMS = [
    re.compile(pattern)
    for pattern in (
        r"(?P<year>\d{4})(?:[-/]|-?m)(?P<month>\d\d?)",
        r"(?P<year>\d{4})\.?(?P<month>\d\d)",
        r"(?P<month>\d\d?)[-/.](?P<year>\d{4})",
        rf"{_NAME}[-/, ]*{_YEAR}",
        rf"(?P<year>\d{{4}})[-/, ]*{_NAME}",
    )
]
_SIX_DIGITS = re.compile(r"\A(\d\d)(\d\d)(\d\d)(?!\d)")


class Written(NamedTuple):
    """A date in text. In the form "numeric", day and month are as a day-first writer means them."""

    form: str
    year: int
    month: int
    day: int
    clock: str


def parse(text: str) -> Written | None:
    if len(text.strip()) > LONGEST:
        return None
    text = _WEEKDAY.sub("", unaccented(text))
    for form, pattern in _FORMS.items():
        if match := pattern.fullmatch(text):
            year, month = _year_and_month(match)
            if month is None:
                return None
            return Written(form, year, month, int(match["day"]), match["clock"] or "")
    return None


def parse_month(text: str) -> Month | None:
    """A month and its year with no day: 2025-01, 01/2025, janvier 2025 or janv.-25."""
    text = unaccented(text) if len(text.strip()) <= LONGEST else ""
    for pattern in _MONTH_FORMS:
        if match := pattern.fullmatch(text):
            year, month = _year_and_month(match)
            return Month(year, month, 1) if year in YEARS and month and month <= 12 else None
    return None


def month_named(text: str) -> int | None:
    """The number of the month that the text names, in one language or in several."""
    named = {_MONTHS.get(word) for word in words(text[:LONGEST])}
    return named.pop() if len(named) == 1 else None


def first_day_after(month: date) -> date:
    return date(month.year + month.month // 12, month.month % 12 + 1, 1)


def _year_and_month(match: re.Match[str]) -> tuple[int, int | None]:
    year, month = int(match["year"]), match["month"]
    if len(match["year"]) == 2:
        year += 2000 if year < 70 else 1900
    return year, int(month) if month.isdecimal() else _MONTHS.get(month)


def read_date(text: str, *, month_first: bool) -> date:
    written = parse(text)
    if written is None:
        raise BadCell(_("not a date; write it as 2026-02-04 or 04/02/2026"))
    return _moment(written, month_first).date()


def read_time(text: str, *, month_first: bool) -> time:
    written = parse(text)
    if written and written.clock:
        return _moment(written, month_first).time()
    return without_zone(_clock(unaccented(text)))


def without_zone(clock: time) -> time:
    if clock.tzinfo:
        raise BadCell(_("a time zone needs a date; give the exchange's local time"))
    return clock


def local(moment: datetime) -> datetime:
    """The moment on the exchange's clock, which decides the day that it belongs to."""
    plausible(moment)
    return timezone.make_naive(moment, timezone.get_default_timezone()) if moment.tzinfo else moment


def plausible(day: date) -> date:
    if day.year not in YEARS:
        raise BadCell(
            _("the year must be from %(first)d to %(last)d") % {"first": YEARS[0], "last": YEARS[-1]}
        )
    return day


def _moment(written: Written, month_first: bool) -> datetime:
    month, day = written.month, written.day
    if month_first and written.form == "numeric":
        month, day = day, month
    try:
        found = date(written.year, month, day)
    except ValueError:
        raise BadCell(_("there is no such date")) from None
    return local(datetime.combine(found, _clock(written.clock) if written.clock else time()))


def _clock(text: str) -> time:
    match = _CLOCK.fullmatch(_SIX_DIGITS.sub(r"\1:\2:\3", text))
    if match and not (match["half"] and int(match["hour"]) > 12):
        hour = int(match["hour"])
        if match["half"]:
            hour = hour % 12 + (12 if match["half"] in ("pm", "م") else 0)
        seconds = f"{match['second'] or '00'}.{match['fraction'] or 0}"
        zone = "Z" if match["zone"] in ("z", "utc") else match["zone"] or ""
        try:
            return time.fromisoformat(f"{hour:02}:{match['minute']}:{seconds}{zone}")
        except ValueError:
            pass
    raise BadCell(_("not a time; write it as 09:30:00"))
