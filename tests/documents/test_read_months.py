"""The central bank's monthly rates. A month's rate is published on the first day of the next."""

from datetime import date
from decimal import Decimal

import pytest

from documents.columns import Column, Kind
from tests.documents.reading_samples import PAYMENTS, Formatted, reader_in, xls, xlsx

RATES = (
    Column("published", Kind.DATE, aliases=("date",)),
    Column("rate", Kind.PERCENT, places=4, aliases=("taux", "tmm", "النسبة")),
)
PUBLISHED = [
    (date(2024, 2, 1), Decimal("7.98")),
    (date(2025, 1, 1), Decimal("7.99")),
    (date(2025, 2, 1), Decimal("7.91")),
]


@pytest.fixture
def read(tmp_path):
    return reader_in(tmp_path)


@pytest.mark.parametrize(
    "content",
    [
        "Mois;2024;2025\nJanvier;7,98;7,91\nDécembre;7,99;\n",
        "Month,2025*,2024\nJan,7.91,7.98\nDec,n/a,7.99\nAverage,7.91,7.985\n",
        "TMM\nEn %\n\nIndicateurs;2024;2025\nJANV.;7,98000;7,91000\nDéc.;7,99000;-\nSource : BCT\n",
        "٢٠٢٥;٢٠٢٤;الشهر\n7,91;7,98;جانفي\n;7,99;ديسمبر\n7,91;7,98;المعدل السنوي\n",
        "Mois;2024;2025;\nJanvier;7,98;7,91;يناير\nFévrier;;;فيفري\nDécembre / December;7,99;;ديسمبر\n",
        "Mois\t2024\t2025\tMoyenne\n1\t7,98 %\t7,91 %\t7,95\n12\t7,99 %\t\t7,99\n",
        ";2024\nJanvier;7,98\nDécembre;7,99\n\n;2025\nJanvier;7,91\n",
        "Année;Janvier;Décembre;Moyenne\n2024;7,98;7,99;7,985\n2025;7,91;;\n2026;;;\n",
        "Année;1;12\n2024;7,98;7,99\n2025;7,91\n",
        "month,rate\n2024-01,7.98\n2024-12,7.99\n2025-01,7.91\n2025-02,\n",
        "TMM\nMois;Taux\njanvier 2024;7,98\ndéc.-24;7,99\nMoyenne 2024;7,98\n01/2025;7,91\n",
        "الشهر;النسبة\nجانفي 2024;7,98\nديسمبر 2024;7,99\n2025M01;7,91\n",
        "Année;Mois;TMM\n2024;Janvier;7,98\n2024;12;7,99\n2025;janv;7,91\n",
        "Période;Taux\n01/01/2024;7,98\n31/12/2024;7,99\n202501;7,91\n",
        "date,rate\n2024-01,7.98\n2025-01-01,7.99\nJanuary 2025,7.91\n",
        "Mois;Date;Taux\njanvier;01/02/2024;7,98\ndécembre;01/01/2025;7,99\njanvier;01/02/2025;7,91\n",
    ],
)
def test_each_way_to_print_them(read, content):
    assert sorted(read(content, RATES).good) == PUBLISHED


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("Févirer;7,97;7,99", "names no month"),
        ("Février;7;97;7;99", "more cells"),
        ("Février;7,97;sept", "not a number"),
        ("Février;7,97;#N/A", "error"),
    ],
)
def test_a_row_that_cannot_be_placed(read, row, cause):
    problem = read(f"Mois;2024;2025\nJanvier;7,98;7,91\n{row}\n", RATES).problem
    assert problem.line == 3
    assert cause in problem.cause


def test_a_year_twice(read):
    assert "same year" in read("Mois;2024;2024\nJanvier;7,98;7,91\n", RATES).problem.cause


@pytest.mark.parametrize("month", ["janvier", "15/01/2025", "2025-13"])
def test_a_month_that_is_not_certain(read, month):
    assert month in read(f"Mois;Taux\n{month};7,99\n", RATES).problem.cause


def test_only_a_rate_is_dated_by_its_month(read):
    assert "not a date" in read("date;amount\n2025-01;5\n", PAYMENTS).problem.cause


def test_the_table_in_a_workbook(read):
    rows = [["TMM"], [None, 2024, 2025], ["Janvier", 7.98, Formatted(0.0791, "0.00%")], ["Décembre", 7.99]]
    assert sorted(read(xlsx(TMM=rows), RATES).good) == PUBLISHED


@pytest.mark.parametrize("write", [xlsx, xls])
def test_a_date_cell_that_shows_only_its_month(read, write):
    rows = [
        [Formatted(date(2024, 1, 1), "mmm-yy"), 7.98],
        [date(2025, 1, 1), 7.99],
        [Formatted(date(2025, 1, 1), "[$-40C]mmmm\\ yyyy;@"), 7.91],
    ]
    assert read(write(TMM=[["Date", "Taux"], *rows]), RATES).good == PUBLISHED
