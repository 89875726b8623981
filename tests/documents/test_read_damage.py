"""What spreadsheets do to ids, sums and dates on their way into a text file."""

from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from documents.columns import Column, Kind
from documents.layout import Layout
from tests.documents.reading_samples import DAY, PAYMENTS, RATES, reader_in

IDS = (Column("date", Kind.DATE), Column("id", Kind.TEXT, max_length=64))
CODES = (IDS[0], Column("id", Kind.CODE, max_length=20))
EITHER = pytest.mark.parametrize("columns", [IDS, CODES], ids=["text", "code"])


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    return reader_in(tmp_path_factory.mktemp("damage"))


@EITHER
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *((text, "shortened") for text in ("2.60202E+11", "2,60202E+11", "2.60202e+11", "2,60E+011")),
        *((text, "shortened") for text in ("3E+11", "2.60202E11", "٢٫٦E+١١", '="2.60202E+11"')),
        *((text, "decimals") for text in ("123.0", "123,00")),
        *((text, "error") for text in ("#N/A", "#REF!", "#VALEUR!", "#NOM?", "########", "Err:502")),
    ],
)
def test_an_id_that_no_longer_names_anything(read, columns, text, cause):
    problem = read(f"date;id\n2026-02-04;T1\n2026-02-04;{text}\n", columns).problem
    assert (problem.line, problem.column, problem.value) == (3, "id", text)
    assert cause in problem.cause


@EITHER
@pytest.mark.parametrize(
    "text", ["12E5", "1E10", "1E-05", "#12", "2026.10", "000123", "26020200000000000000"]
)
def test_an_id_that_only_looks_like_a_number(read, columns, text):
    assert read(f"date;id\n2026-02-04;{text}\n", columns).good == [(DAY, text)]


@pytest.mark.parametrize("text", ['="000123"', "'000123"])
def test_an_id_guarded_against_the_spreadsheet_keeps_its_zeros(read, text):
    assert read(f"date;id\n2026-02-04;{text}\n", IDS).good == [(DAY, "000123")]


@pytest.mark.parametrize(
    ("content", "decimal", "amount"),
    [
        ('date,amount\n2026-02-04,"25,000 TND"\n', "point", 25_000),
        ('date,amount\n2026-02-04,"TND 25,000"\n', "point", 25_000),
        ('date,amount\n2026-02-04,"2,750 DT"\n', "point", 2750),
        ('date,amount\n2026-02-04,"25,500"\n2026-02-04,5000\n', "point", 25_500),
        ('date,amount,quantity\n2026-02-04,"1,250",1000\n', "point", 1250),
        ('Jour,Montant\n2026-02-04,"25,000"\n', "point", 25_000),
        ("date\tamount\n2026-02-04\t25,000 TND\n", "point", 25_000),
        ("Jour;Montant\n2026-02-04;25.000\n", "comma", 25_000),
        ("Jour;Montant\n04/02/2026;25.000\n04/02/2026;5000\n", "comma", 25_000),
        ("Jour;Montant\n2026-02-04;2.750 DT\n", "comma", 2750),
        ("Jour;Montant;costs\n04/02/2026;1,250;12.500\n", "point", 1250),
    ],
)
def test_thousands_are_never_taken_for_millimes(read, content, decimal, amount):
    result = read(content, PAYMENTS)
    assert "--decimal" in result.problem.cause
    assert (result.problem.line, result.values) == (2, [])
    assert read(content, PAYMENTS, decimal=decimal).good[0][1] == amount


@pytest.mark.parametrize(
    "content",
    [
        "Jour;Montant\n04/02/2026;12,500 TND\n",
        'Jour,Montant\n04/02/2026,"12,500"\n',
        "Jour;Montant\n2026-02-04;12.500\n",
        "date,amount\n2026-02-04,TND 12.500\n",
    ],
)
def test_millimes_are_still_understood(read, content):
    assert read(content, PAYMENTS).good[0][1] == Decimal("12.5")


def test_a_currency_without_millimes_has_no_three_decimals(read):
    francs = (PAYMENTS[0], Column("amount", Kind.DECIMAL))
    assert "--decimal" in read("date;amount\n2026-02-04;25.000\n2026-02-04;5000\n", francs).problem.cause


@given(
    st.lists(st.integers(1, 2_000_000), min_size=1, max_size=3), st.sampled_from(["{}", "{} TND", "DT {}"])
)
def test_whole_sums_in_an_english_file_are_right_or_refused(read, sums, form):
    content = "date,amount\n" + "".join(f'2026-02-04,"{form.format(f"{n:,}")}"\n' for n in sums)
    result = read(content, PAYMENTS)
    assert result.problems or [row[1] for row in result.values] == sums


def dated(*days):
    return "date;amount\n" + "".join(f"{day};1\n" for day in days)


@pytest.mark.parametrize("days", [["02/04/2026"], ["02/04/26", "02/02/26", "02/10/26"], ["02/01/2026"]])
def test_dates_that_are_near_only_when_turned_round(read, days):
    problem = read(dated(*days), PAYMENTS, near=DAY).problem
    assert (problem.line, problem.column, problem.value) == (2, "date", days[0])
    assert "--dates month-first" in problem.cause
    assert "business date 2026-02-04" in problem.cause
    assert read(dated(*days), PAYMENTS, near=DAY, dates="month-first").good[0][0].month == 2
    assert read(dated(*days), PAYMENTS, near=DAY, dates="day-first").good[0][0].day == 2
    assert read(dated(*days), PAYMENTS).good[0][0].day == 2


@pytest.mark.parametrize(
    "days",
    [
        ["04/02/2026"],
        ["02/04/2025"],
        ["02/04/2026", "13/04/2026"],
        ["02/04/2026", "01/05/2026"],
        ["02/01/2026", "05/01/2026"],
    ],
)
def test_other_dates_stay_day_first(read, days):
    day, month, year = map(int, days[0].split("/"))
    assert read(dated(*days), PAYMENTS, near=DAY).good[0][0] == date(year, month, day)


def test_a_year_of_rates_is_history(read):
    content = "published;rate\n" + "".join(f"01/{month:02}/2026;7,49\n" for month in range(1, 13))
    assert read(content, RATES, near=date(2027, 1, 4)).good[1][0] == date(2026, 2, 1)


WIDTHS = Layout(widths=(10, 9, 8))
FIXED = "date         amountquantity\n2026-02-04   12.500     100\n\f2026-02-04123456.5012345678\n"


def test_widths_given_by_staff(read):
    result = read(f"Report of the day\n{FIXED}", PAYMENTS, layout=WIDTHS)
    assert result.good == [(DAY, Decimal("12.5"), 100, None), (DAY, Decimal("123456.5"), 12345678, None)]
    assert result.lines == [3, 4]


def test_widths_with_no_headings(read):
    layout = Layout(widths=(8, 6), headless=True, headings={"1": "date", "2": "amount"})
    assert read("20260204012.50\r\n", PAYMENTS, layout=layout).good == [(DAY, Decimal("12.5"), None, None)]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2026-02-04   12.500     1000\n", "add up to 27"),
        ("2026-02-04\t1\n", "tab"),
        ("2026-02-04   12", "cut off"),
    ],
)
def test_a_row_that_does_not_fit_the_widths(read, row, cause):
    problem = read(FIXED + row, PAYMENTS, layout=WIDTHS).problem
    assert problem.line == 4
    assert cause in problem.cause


def test_a_width_of_nothing(read):
    assert "at least one" in read(FIXED, PAYMENTS, layout=Layout(widths=(10, 0))).problem.cause


@pytest.mark.parametrize("text", ["Virement socie\u0301te\u0301", "Virement\u00a0société"])
def test_references_that_look_the_same_are_the_same(read, text):
    assert read(f"date;id\n2026-02-04;{text}\n", IDS).good == [(DAY, "Virement société")]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("банк", "cp1251"),
        ("МОСКВА", "cp1251"),
        ("中国银行", "gbk"),
        ("東京カブ", "cp932"),
        ("한국은행", "cp949"),
    ],
)
def test_another_script_is_not_taken_for_french_or_arabic(read, name, encoding):
    content = f"date;id\n2026-02-04;{name}\n".encode(encoding)
    assert "--encoding" in read(content, IDS).problem.cause
    assert read(content, IDS, encoding=encoding).good == [(DAY, name)]
