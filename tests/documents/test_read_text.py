"""Encodings, delimiters, headings and what surrounds the rows of a text file."""

from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

from documents.columns import Column, Kind
from documents.problems import Problems
from documents.reading import limits, read_rows
from tests.documents.reading_samples import (
    BROKERS,
    CLEAN,
    DAY,
    FIRST,
    HEADER,
    PAYMENTS,
    PRICES,
    SECOND,
    TRADES,
    VALUES,
    read_path,
    reader_in,
)

SHARED = Path(__file__).parents[3] / "shared"


@pytest.fixture
def read(tmp_path):
    return reader_in(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_clean_file_saved_again(read, encoding, delimiter, ending):
    result = read(CLEAN.replace(",", delimiter).replace("\n", ending).encode(encoding))
    assert (result.good, result.lines) == (VALUES, [2, 3])


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Société Générale d’Intermédiation", "cp1252"),
        ("SOCIÉTÉ CRÉÉE À TUNIS", "cp1252"),
        ("Société Générale", "cp1256"),
        ("شركة الوساطة", "cp1256"),
        ("Société الأمان", "cp1256"),
    ],
)
def test_windows_code_pages(read, name, encoding):
    assert read(f"code;name\nB01;{name}\n".encode(encoding), BROKERS).good == [("B01", name)]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Banque ب", "cp1256"), ("Société", "cp850"), ("Москва", "cp1251"), ("Société", "mac-roman")],
)
def test_an_encoding_in_doubt_takes_the_option(read, name, encoding):
    content = f"code;name\nB01;{name}\n".encode(encoding)
    assert "--encoding" in read(content, BROKERS).problem.cause
    assert read(content, BROKERS, encoding=encoding).good == [("B01", name)]


def test_damaged_utf8_is_not_taken_for_a_code_page(read):
    problem = read("code,name\nB01,Société\n".encode() + b"B02,Cr\xe9dit\n", BROKERS).problem
    assert problem.line == 3
    assert "utf-8" in problem.cause


@pytest.mark.parametrize(
    "options", [{"encoding": "klingon"}, {"encoding": "base64"}, {"decimal": "dot"}, {"dates": "us"}]
)
def test_a_wrong_option(read, options):
    assert f"--{next(iter(options))}" in read(CLEAN, **options).problem.cause


@pytest.mark.parametrize(
    "header",
    [
        "N° transaction,Date de séance,Heure,Code ISIN,Acheteur,Quantité,Cours,Venue",
        "N TRANSACTION,DATE_DE_SEANCE,HEURE,code-isin, acheteur ,QUANTITE,Cours (DT),venue",
        "رقم العملية,تاريخ الحصّة,الوقت,الرمز,المشترى,\u200fالكمـية,السِّعر,venue",
        'TradeID,"Trade\ndate",Time,ISIN,Buyer,Quantity,Price,Venue',
    ],
)
def test_headings(read, header):
    assert read(f"{header}\n{FIRST}{SECOND}").good == VALUES


def test_columns_in_any_order_among_unknown_ones(read):
    rows = [["note", *reversed(line.split(",")), "note"] for line in CLEAN.splitlines()]
    assert read("\n".join(map(",".join, rows))).good == VALUES


def test_the_earlier_name_wins(read):
    assert read("date,CODE_VAL,CODE,CLOTURE,price\n2026-02-04,1,2,3,4\n", PRICES).good == [(DAY, "2", 4)]


def test_a_heading_goes_to_the_column_that_it_names(read):
    columns = (Column("isin", Kind.CODE, required=False, aliases=("code",)), Column("code", Kind.CODE))
    assert read("code\n7\n", columns).good == [(None, "7")]


def test_missing_and_doubled_columns(read):
    result = read("trade_id,trade_date,isin,ISIN,quantity\nT1,2026-02-04,A,B,1\n")
    assert [problem.column for problem in result.problems] == ["buyer", "price", "isin"]
    assert result.values == []


def test_a_header_alone_is_valid(read):
    assert read(HEADER).good == read(HEADER.strip()).good == []


@pytest.mark.parametrize(
    "total", ["Total,,,,,125,113.200,", ",,,TOTAL GÉNÉRAL :,,125,,", "المجموع,,,,,125", "Total B02,,,,,25,,"]
)
def test_titles_gaps_repeated_headers_and_totals(read, total):
    title = 'sep=,\n"Séance du 4 février, Tunis"\n,,,\n'
    padded = SECOND.replace(",", " ,\u00a0 ")
    result = read(f"{title}{HEADER}{FIRST}\n , ,\n{title}\ufeff{HEADER.upper()}{padded}{total}\n\x1a")
    assert (result.good, result.lines) == (VALUES, [5, 12])


def test_data_that_says_total_is_kept(read):
    assert read(HEADER + FIRST.replace("T1", "Total")).good == [("Total", *VALUES[0][1:])]
    brokers = read("code,name\nTOTAL,Total Invest\n007,Total\ncode,name\nTotal,2\n", BROKERS)
    assert brokers.good == [("TOTAL", "Total Invest"), ("007", "Total")]


@pytest.mark.parametrize("row", ["Total,2026-02-04,,,,100,12.500,", ",,,,,125,,", "Printed on Wednesday"])
def test_any_other_row_is_reported(read, row):
    assert {problem.line for problem in read(f"{CLEAN}{row}\n").problems} == {4}


def test_a_row_sorted_above_the_header_is_not_a_title(read):
    assert read(FIRST + HEADER + SECOND).problem.line == 1
    assert read("B01,Alpha\ncode,name\n", BROKERS).problem.line == 1


def test_a_second_header_in_another_order_stops_the_reading(read):
    result = read("date,amount,costs\n2026-02-04,1,2\ndate,costs,amount\n2026-02-04,2,1\n", PAYMENTS)
    assert (result.lines, result.problem.line) == ([2], 3)


def test_every_bad_cell_is_reported_and_reading_goes_on(read):
    result = read(HEADER + "T0,2026-02-30,,,B01,0,1.2345,moon\n" + FIRST)
    assert [(p.line, p.column, p.value) for p in result.problems] == [
        (2, "trade_date", "2026-02-30"),
        (2, "isin", ""),
        (2, "quantity", "0"),
        (2, "price", "1.2345"),
        (2, "venue", "moon"),
    ]
    assert result.values == VALUES[:1]


@pytest.mark.parametrize(
    "content",
    [
        "date,amount\n2026-02-04,12,500\n",
        "date,amount,,\n2026-02-04,12,500,\n",
        "date,amount,costs\n2026-02-04,12,500,\n",
    ],
)
def test_an_unquoted_decimal_comma(read, content):
    assert "more cells" in read(content, PAYMENTS).problem.cause


@pytest.mark.parametrize("end", [SECOND[:-15], SECOND[:-11] + '"off'])
def test_a_file_cut_off(read, end):
    problem = read(HEADER + FIRST + end).problem
    assert problem.line == 3
    assert "cut off" in problem.cause


def test_empty_cells_may_be_left_off_a_finished_row(read):
    assert read("date,amount,costs\n2026-02-04,5\n", PAYMENTS).good == [(DAY, 5, None, None)]


def test_stray_quotation_marks_do_not_hide_rows(read):
    content = 'date,amount,note\n2026-02-04,1,"a\n2026-02-04,2,b"\n'
    assert "quotation mark" in read(content, PAYMENTS).problem.cause


def test_lines_stay_right_through_many_blocks_of_two_line_rows(read):
    rows = "".join(f'2026-02-04,{n},"first, and\nsecond"\n' for n in range(3000))
    result = read("date,amount,note\n" + rows, PAYMENTS)
    assert [row[1] for row in result.good] == list(range(3000))
    assert result.lines == list(range(2, 6002, 2))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf\r\n \r\n", "empty"),
        (b"%PDF-1.7\n", "not a CSV"),
        (bytes(range(256)), "not a CSV"),
        (b"<html><table>", "web page"),
        (b"code,name\nB01," + b"x" * 140_000 + b"\n", "cell is longer"),
        (b"code,name\n" + b"," * 1_000_001, "row is longer"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faults_of_the_whole_file(read, content, cause):
    assert cause in read(content, BROKERS).problem.cause


def test_no_file(tmp_path):
    assert "folder" in read_path(tmp_path).problem.cause
    assert "no such file" in read_path(tmp_path / "absent.csv").problem.cause


@pytest.mark.parametrize(("limit", "cause"), [("ROWS", "more than 2 rows"), ("FILE_BYTES", "larger than")])
def test_limits_refuse_before_any_row(read, monkeypatch, limit, cause):
    monkeypatch.setattr(limits, limit, 2)
    result = read(CLEAN)
    assert cause in result.problem.cause
    assert result.values == []


def test_a_file_that_is_still_being_written(tmp_path):
    path, problems = tmp_path / "trades.csv", Problems("trades.csv")
    path.write_text(HEADER + FIRST)
    rows = read_rows(path, TRADES, problems)
    next(rows)
    path.write_text(CLEAN)
    list(rows)
    assert "changed" in problems.kept[-1].cause


FIXED = (
    "SEANCE   CODE_VAL LIB_VAL         CLOTURE   CAPITAUX I\n"
    "-------- -------- ------------ ---------- ---------- -\n"
    "04/02/26 900001   ALPHA, S.A.       4,725          0\n"
)


def test_a_fixed_width_quotation_file(read):
    result = read(f"{FIXED}\n{FIXED}\n2 rows selected.\n", PRICES)
    assert (result.good, result.lines) == ([(DAY, "900001", Decimal("4.725"))] * 2, [3, 7])


def test_a_fixed_width_row_that_is_shifted_or_cut(read):
    assert "line up" in read(FIXED.replace("ALPHA", "ALPHA ET"), PRICES).problem.cause
    assert "cut off" in read(FIXED[:-14], PRICES).problem.cause


def test_a_quotation_file_with_semicolons(read):
    content = "SEANCE    ;CODE  ;CLOTURE \r\n04/02/2026   ;TN0001100254;15.000    \r\n"
    assert read(content, PRICES).good == [(DAY, "TN0001100254", 15)]


@pytest.mark.skipif(not SHARED.is_dir(), reason="the exchange's own files are not beside the checkout")
@pytest.mark.parametrize(
    ("name", "day", "price"),
    [
        ("data/histo_cotation_2019-excerpt.txt", date(2019, 1, 2), "4.8"),
        ("data/histo_cotation_2021-excerpt.txt", date(2021, 5, 11), "100"),
        ("scenarios/09-a-real-week/prices.csv", date(2022, 10, 3), "5.53"),
    ],
)
def test_the_real_quotation_files(name, day, price):
    rows = read_path(SHARED / name, PRICES).good
    assert len(rows) == sum(line[:1].isdigit() for line in (SHARED / name).read_text().splitlines())
    assert (rows[0][0], rows[0][2]) == (day, Decimal(price))
