"""Each way to write a value, and how a file settles 1,000 and 04/02/2026."""

from datetime import date, time
from decimal import Decimal

import pytest

from documents.columns import Column, Kind
from tests.documents.reading_samples import DAY, PAYMENTS, reader_in

PRICE = Column("value", Kind.DECIMAL, places=3)
QUANTITY = Column("value", Kind.INTEGER, positive=True)
RATE = Column("value", Kind.PERCENT, places=4)
DATE = Column("value", Kind.DATE)
TIME = Column("value", Kind.TIME)
CODE = Column("value", Kind.CODE)
TEXT = Column("value", Kind.TEXT, max_length=10)
OPEN = Column("value", Kind.CHOICE, choices={"yes": ("ouvert",), "no": ("fermé",)})


@pytest.fixture
def read(tmp_path):
    return reader_in(tmp_path)


@pytest.fixture
def cell(read):
    return lambda column, text: read(f"day;value\n2026-02-04;{text}\n", (Column("day", Kind.DATE), column))


FORMS = [
    (
        PRICE,
        Decimal("12.5"),
        ["12,500", "12.500", "12,500 DT", "TND 12.500", "12,5\u00a0د.ت", "١٢٫٥٠٠", "١٢,٥"],
    ),
    (PRICE, Decimal("12.5"), ["12.5000", "+12.5", "12.499999999999998", "12,500000000000002"]),
    (
        PRICE,
        Decimal("1250.5"),
        ["1 250,500", "1\u00a0250,500", "1\u202f250,500", "1,250.500", "1.250,5", "١٬٢٥٠٫٥"],
    ),
    (PRICE, Decimal("-0.5"), ["-0,500", "\u22120.5", "-.5"]),
    (QUANTITY, 100, ["100", "100.0", "100,00", "١٠٠", "۱۰۰", "0100"]),
    (QUANTITY, 1_000_000, ["1 000 000", "1,000,000", "1.000.000"]),
    (RATE, Decimal("7.49"), ["7,49 %", "7.49%", "7,490", "7.490", "٧٫٤٩٪"]),
    (DATE, DAY, ["04/02/2026", "4/2/2026", "04-02-26", "04.02.2026", "20260204", "2026/02/04", "٠٤/٠٢/٢٠٢٦"]),
    (DATE, DAY, ["4 févr. 2026", "mercredi 4 FEVRIER 2026", "04-Feb-26", "Feb 4, 2026", "4 فيفري 2026"]),
    (
        DATE,
        DAY,
        ["2026-02-04 00:00:00", "04/02/2026 14:30", "2026-02-04T09:30:00.5", "4 février 2026 à 9h30"],
    ),
    (DATE, DAY, ["2026-02-03T23:30:00Z"]),  # Half past midnight in Tunis.
    (DATE, date(2026, 8, 1), ["1er août 2026", "1 أوت 2026"]),
    (TIME, time(14, 5), ["14:05", "14:05:00", "14h05", "2:05 PM", "140500", "04/02/2026 14:05", "١٤:٠٥"]),
    (TIME, time(9, 0, 1, 250), ["09:00:01.000250", "9:00:01,00025"]),
    (CODE, "007", ["007", '="007"', "'007", "٠٠٧"]),
    (CODE, "TN0001100254", ["tn0001100254", "\u200eTN0001100254\u00a0"]),
    (Column("value", Kind.CODE, pad_to=6), "001234", ["1234"]),
    (TEXT, "=1+1 é ب", [" =1+1 é ب "]),
    (OPEN, "yes", ["yes", "oui", "OUI", "نعم", "Ouvert", "VRAI"]),
    (OPEN, "no", ["Non", "لا", "FERME"]),
]


@pytest.mark.parametrize(
    ("column", "value", "text"), [(c, v, text) for c, v, texts in FORMS for text in texts]
)
def test_forms(cell, column, value, text):
    ((_day, found),) = cell(column, text).good
    assert (found, type(found)) == (value, type(value))


FAULTS = [
    (
        PRICE,
        "not a number",
        ["NaN", "Infinity", "1_000", "12 50", "1,2,3", "12.", "12,5 €", "12²", "-"],
    ),
    (PRICE, "too many decimals", ["12.5001", "12.5000000001", "0.0000000000000000001", "1234567890123.4567"]),
    (PRICE, "in full", ["1.23457E+11"]),
    (PRICE, "percentage", ["12,5 %"]),
    (QUANTITY, "whole", ["100.5"]),
    (QUANTITY, "more than zero", ["0", "-3"]),
    (QUANTITY, "15 digits", ["1000000000000000"]),
    (QUANTITY, "money", ["100 DT"]),
    (DATE, "no such date", ["29/02/2026", "2026-13-01", "0000-01-01"]),
    (DATE, "not a date", ["46057", "04/02", "4 jui 2026", "04/02-2026"]),
    (DATE, "year", ["04/02/0026", "9999-12-31"]),
    (TIME, "not a time", ["24:00:00", "9", "13:00 PM", "09:61"]),
    (TIME, "time zone", ["09:00:00Z"]),
    (CODE, "shortened", ["1.23457E+11"]),
    (TEXT, "control", ["a\0b", "a\x1bb", '"a\nb"']),
    (TEXT, "longer than 10", ["x" * 11]),
    (TEXT, "lost", ["Soci\ufffdt\ufffd"]),
    (OPEN, "yes, no", ["maybe", "-1"]),
]


@pytest.mark.parametrize(
    ("column", "cause", "text"), [(c, v, text) for c, v, texts in FAULTS for text in texts]
)
def test_faults(cell, column, cause, text):
    result = cell(column, text)
    assert cause in result.problem.cause
    assert (result.problem.line, result.problem.column, result.values) == (2, "value", [])


def table(delimiter, header, *rows, day="2026-02-04"):
    lines = [header.split(), *([day, *row.split()] for row in rows)]
    return "".join(delimiter.join(f'"{cell}"' for cell in line) + "\n" for line in lines)


@pytest.mark.parametrize(
    ("content", "amount", "quantity"),
    [
        (table(",", "date amount", "1.000"), "1", None),
        (table(",", "date amount", "1.000", "250", day="04/02/2026"), "1", None),
        (table(",", "date amount note", "1.000 1,5"), "1", None),
        (table(",", "date amount", "1,000", "0,5"), "1", None),
        (table(",", "date amount", "1,000", "2,500.750"), "1000", None),
        (table(",", "date amount", "1,000", "2,000,000"), "1000", None),
        (table(";", "date amount", "1,000", "2500"), "1", None),
        (table(",", "date amount costs", "1,000 0,750"), "1", None),
        (table(",", "date amount note", "1,000 0,750"), "1", None),
        (table(";", "date amount", "12,500DT"), "12.5", None),
        (table(",", "date amount quantity", "12.500 1,000"), "12.5", 1000),
        (table(";", "date amount", "1.000", "2.500,750"), "1000", None),
        (table(";", "date amount quantity", "12,500 1.000"), "12.5", 1000),
        (table(";", "date amount quantity", "12,500 100.0"), "12.5", 100),
        (table(";", "date amount quantity", "12,5 1,000"), "12.5", 1),
        (table("\t", "Jour Montant", "12,500"), "12.5", None),
        (table("\t", "date amount quantity", "12,500 3598"), "12.5", 3598),
    ],
)
def test_the_file_settles_it(read, content, amount, quantity):
    assert read(content, PAYMENTS).good[0][1:3] == (Decimal(amount), quantity)


@pytest.mark.parametrize(
    ("content", "column", "with_point", "with_comma"),
    [
        (table(",", "date amount", "1,000"), 1, 1000, 1),
        (table("\t", "date amount", "1,000"), 1, 1000, 1),
        (table(";", "date amount", "1,000", "250"), 1, 1000, 1),
        (table(";", "date amount", "1.000", day="04/02/2026"), 1, 1, 1000),
        (table(";", "date amount", "1.000", "2,000"), 1, 1, 1000),
        (table(",", "date amount quantity", "5 1,000"), 2, 1000, 1),
        (table(",", "date amount quantity", "12.500 1.000", "12.500 250"), 2, 1, 1000),
        (table(";", "date amount quantity", "12,500 1,000"), 2, 1000, 1),
    ],
)
def test_the_file_does_not_settle_it(read, content, column, with_point, with_comma):
    result = read(content, PAYMENTS)
    assert "--decimal" in result.problem.cause
    assert (result.problem.line, result.values) == (2, [])
    assert read(content, PAYMENTS, decimal="point").good[0][column] == with_point
    assert read(content, PAYMENTS, decimal="comma").good[0][column] == with_comma


@pytest.mark.parametrize("stray", ["12,500", "12,5"])
def test_a_comma_typed_among_points_is_reported(read, stray):
    result = read(table(",", "date amount", "5.530", "0.750", stray), PAYMENTS)
    assert (result.lines, result.problem.line) == ([2, 3], 4)


def test_the_last_row_of_a_long_file_settles_the_first(read):
    rows = read(table("\t", "date amount", *["1,000"] * 5000, "2,000.5"), PAYMENTS).good
    assert rows[0][1] == 1000


def days(*written):
    return "date,amount\n" + "".join(f"{day},1\n" for day in written)


@pytest.mark.parametrize(
    "others", [["02/13/2026"], ["02/05/2026", "02/06/2026"], ["02/05/2026 9:30 AM"], ["2/5/2026"]]
)
def test_dates_that_look_month_first(read, others):
    content = days("02/04/2026", *others)
    result = read(content, PAYMENTS)
    assert "--dates month-first" in result.problem.cause
    assert result.values == []
    assert read(content, PAYMENTS, dates="month-first").good[0][0] == DAY
    assert read(content, PAYMENTS, dates="day-first").values[0][0] == date(2026, 4, 2)


def test_the_first_of_each_month_is_day_first(read):
    rows = read(days("01/02/2026", "01/03/2026", "01/04/2026"), PAYMENTS).good
    assert [row[0].month for row in rows] == [2, 3, 4]


def test_one_month_first_date_among_day_first_ones(read):
    assert read(days("13/02/2026", "02/13/2026"), PAYMENTS).problem.line == 3
