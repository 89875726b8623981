import datetime as dt
from decimal import Decimal

import pytest
from django.template import Context, Template
from django.utils import translation

from documents import formats


@pytest.mark.parametrize(
    ("language", "value", "places", "expected"),
    [
        ("en", Decimal("1234567.5"), 3, "1,234,567.500"),
        ("fr", Decimal("1234567.5"), 3, "1\u00a0234\u00a0567,500"),
        ("ar", Decimal("1234567.5"), 3, "1\u00a0234\u00a0567,500"),
        ("ar", Decimal("-12.5"), 3, "\u2066-12,500\u2069"),
        ("en", Decimal("2.0805"), 3, "2.081"),
        ("en", Decimal("-0.0004"), 3, "0.000"),
        ("en", Decimal("12.500"), None, "12.500"),
        ("en", Decimal("1E+3"), None, "1,000"),
        ("en", 10**30 + 1, 1, "1,000,000,000,000,000,000,000,000,000,001.0"),
    ],
)
def test_numbers(language, value, places, expected):
    with translation.override(language):
        assert formats.number(value, places) == expected


def test_a_float_is_refused():
    with pytest.raises(TypeError):
        formats.number(0.1, 3)


@pytest.mark.parametrize(
    ("language", "short", "long"),
    [
        ("en", "2026-02-04", "Wednesday 4 February 2026"),
        ("fr", "04/02/2026", "mercredi 4 février 2026"),
        ("ar", "04/02/2026", "الأربعاء 4 فيفري 2026"),
    ],
)
def test_days_are_those_of_the_exchange(language, short, long):
    late_the_evening_before = dt.datetime(2026, 2, 3, 23, 30, tzinfo=dt.UTC)
    with translation.override(language):
        assert formats.day(dt.date(2026, 2, 4)) == short
        assert formats.long_day(late_the_evening_before) == long
        assert formats.moment(late_the_evening_before) == f"{short} 00:30:00"


def test_filters_escape_text_and_tell_zero_from_nothing():
    template = Template(
        "{% load formats %}{{ zero|number:3 }} {{ none|day }} {{ name|ltr }} {{ rate|percent }}"
    )
    values = {"zero": 0, "none": None, "name": "<b>", "rate": Decimal("7.49")}
    with translation.override("fr"):
        assert template.render(Context(values)) == "0,000 – &lt;b&gt; 7,49\u00a0%"


def test_a_formula_keeps_the_reference_of_a_corrected_charge():
    with translation.override("fr"):
        assert formats.formula("C-0001234 → 50.000") == "C-0001234 → 50,000"
