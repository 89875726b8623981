"""Headings in several languages and on two rows, and the columns that are left out."""

import random
from datetime import date
from decimal import Decimal

import pytest

from documents.columns import Column, Kind, ReadOptions
from documents.layout import Layout
from documents.problems import Problems
from documents.reading import read_rows
from tests.documents.reading_samples import BROKERS, xlsx

COLUMNS = (
    Column("date", Kind.DATE, aliases=("Date de séance", "التاريخ")),
    Column("buyer", Kind.CODE, aliases=("Acheteur", "المشتري")),
    Column("seller", Kind.CODE, aliases=("Vendeur", "البائع")),
    Column("price", Kind.DECIMAL, places=3, aliases=("Cours de clôture", "Cours", "السعر")),
    Column("costs", Kind.DECIMAL, required=False, places=3, aliases=("Frais",)),
)
ROW = "04/02/2026;B01;B02;12,5"
VALUES = [(date(2026, 2, 4), "B01", "B02", Decimal("12.5"), None)]


@pytest.fixture
def read(tmp_path):
    def read(content, columns=COLUMNS, **options):
        path, problems = tmp_path / "file", Problems("file")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return [row[1:] for row in read_rows(path, columns, problems, ReadOptions(**options))], problems

    return read


def good(result):
    rows, problems = result
    problems.raise_if_any()
    return rows


@pytest.mark.parametrize(
    "pattern", ['"{}\n{}"', "{} / {}", "{}/{}", "{} ({})", "{} - {}", "{1} – {0}", "{1} | {0}"]
)
@pytest.mark.parametrize("others", ["التاريخ;المشتري;البائع;السعر", "Date;Buyer;Seller;Price"])
def test_two_languages_in_one_cell(read, pattern, others):
    pairs = zip(("Date de séance", "Acheteur", "Vendeur", "Cours (DT)"), others.split(";"), strict=True)
    assert good(read(";".join(pattern.format(*pair) for pair in pairs) + f"\n{ROW}\n")) == VALUES


@pytest.mark.parametrize(
    "header",
    [
        "Date التاريخ;Acheteur-المشتري;Vendeur / Seller / البائع;Cours / ثمن مجهول",
        "Date de la séance;Acheteurs;بائع;Clôture (cours)",
        "Date;Acheteur;Vendeur;Cours\nالتاريخ;المشتري;البائع;السعر",
        "التاريخ;المشتري;البائع;السعر\nDate;Acheteur;Vendeur;Cours",
        "Date;Acheteur;Vendeur;Cours\nيوم;شار;بياع;ثمن",
        "يوم;شار;بياع;ثمن\nDate;Acheteur;Vendeur;Cours",
        "Date;Acheteur;Vendeur;Cours\nDate;Buyer;Seller;Closing rate",
        "Date;Acheteur;Vendeur;Cours\n;;;(DT)",
        "Date;Intermédiaire;;Cours\n;Acheteur;Vendeur;",
        "Date de;Acheteur;Vendeur;Cours de\nséance;;;clôture",
        "Bourse de Tunis;;;Etat du jour\nDate;Acheteur;Vendeur;Cours",
    ],
)
def test_headers(read, header):
    rows, problems = read(f"{header}\n{ROW}\n{header}\n")
    assert good((rows, problems)) == VALUES
    assert problems.unread.columns == []


def test_a_group_heading_says_what_its_columns_are(read):
    header = "Date;Acheteur;Vendeur;Cours;;Dernier dividende;\n;;;Ouverture;Clôture;Montant;Date\n"
    rows, problems = read(header + "04/02/2026;B01;B02;11;12,5;0,4;01/06/2025\n")
    assert good((rows, problems)) == VALUES
    assert problems.unread.columns == [
        "Cours Ouverture",
        "Dernier dividende Montant",
        "Dernier dividende Date",
    ]


def test_headings_merged_over_two_rows_of_a_workbook(read):
    rows = [["Date", "Intermédiaire", None, "Cours"], [None, "Acheteur", "Vendeur"], ROW.split(";")]
    assert good(read(xlsx(merge="A1:A2", Feuil1=rows))) == VALUES


@pytest.mark.parametrize(
    "header",
    [
        "Date;Acheteur;Vendeur;Cours (veille)",
        "Date;Acheteur / البائع;Vendeur / المشتري;Cours",
        "Date;Acheteur;Vendeur;Cours\nالتاريخ;البائع;المشتري;السعر",
        "Date;Acheteur;Vendeur;Cours\n;;;veille",
        "Date;Acheteur;Vendeur;Cours\nvoir;la;note;jointe",
    ],
)
def test_headings_that_say_something_else_are_refused(read, header):
    assert read(f"{header}\n{ROW}\n")[1]


def test_a_first_row_of_words_is_data_where_rows_are_words(read):
    assert good(read("code,name\nMAC,Nom\n", BROKERS)) == [("MAC", "Nom")]
    assert good(read("code,nom\nCode,الاسم\nMAC,Mac\n", BROKERS)) == [("MAC", "Mac")]


@pytest.mark.parametrize(
    "unit",
    [
        "(EUR)",
        "€",
        "en euros",
        "(millimes)",
        "(MDT)",
        "en milliers de dinars",
        "(x1000)",
        "بالمليم",
        "(FCFA)",
    ],
)
def test_another_unit_in_a_heading_is_refused_by_name(read, unit):
    (problem,) = read(f"Date;Acheteur;Vendeur;Cours;Frais {unit}\n{ROW};3\n")[1].kept
    assert problem.value == f"Frais {unit}"


def test_another_unit_in_a_title_or_under_a_heading_is_refused(read):
    assert "millimes" in read(f"Cours en millimes\nDate;Acheteur;Vendeur;Cours\n{ROW}\n")[1].kept[0].value
    assert "EUR" in read(f"Date;Acheteur;Vendeur;Cours\n;;;(EUR)\n{ROW}\n")[1].kept[0].value


def test_a_conversion_beside_the_column_is_only_named(read):
    rows, problems = read(f"Date;Acheteur;Vendeur;Cours;Cours (EUR)\n{ROW};3,7\n")
    assert (good((rows, problems)), problems.unread.columns) == (VALUES, ["Cours (EUR)"])


def test_columns_left_out_are_named_with_or_without_a_heading(read):
    header = f'Date;;Acheteur;;Vendeur;Cours;"Poste\nde saisie";\x1b[2J{"x" * 300};\n'
    rows, problems = read(header + "04/02/2026;a;B01;;B02;12,5;4;;b\n")
    assert good((rows, problems)) == VALUES
    unheaded, poste, hostile, last = problems.unread.columns
    assert (unheaded, poste, last) == ("no. 2 (no heading)", "Poste de saisie", "no. 9 (no heading)")
    assert hostile.isprintable() and len(hostile) < 70


def test_a_column_that_a_layout_leaves_out_is_still_named(read):
    _rows, problems = read(f"Date;Acheteur;Vendeur;Cours;Frais\n{ROW};3\n", layout=Layout({"Frais": ""}))
    assert problems.unread.columns == ["Frais"]


def test_every_column_is_read_or_named(read):
    chance = random.Random(14)
    for _ in range(30):
        extras = {f"Extra {n}": chance.choice(["", "x", "4"]) for n in range(chance.randrange(6))}
        cells = [*zip(("Date", "Acheteur", "Vendeur", "Cours"), ROW.split(";"), strict=True), *extras.items()]
        chance.shuffle(cells)
        rows, problems = read("".join(";".join(row) + "\n" for row in zip(*cells, strict=True)))
        assert (good((rows, problems)), set(problems.unread.columns)) == (VALUES, set(extras))
