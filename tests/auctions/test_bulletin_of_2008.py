"""The issue of Wednesday 9 July 2008, under invented names. The expected figures are those printed in it."""

import io
import re

import pytest
from openpyxl import load_workbook
from stdnum import isin as isin_standard

from auctions.models import Bulletin
from bonnefin.verification import faults
from tests.auctions.story import text_of
from tests.auctions.test_bulletin import table
from tests.doubts.story import judged
from tests.remembering import remembered
from tests.story import BOND, close, load

DAY = "2008-07-09"
# By its line in the issue: group, reference, close, indicative price.
SHARES = {
    1: ("11", "101.000", "100.500", ""),
    6: ("11", "11.540", "11.600", ""),
    16: ("11", "11.700", "11.700", ""),
    25: ("11", "9.900", "10.100", ""),
    31: ("11", "2.080", "2.020", ""),  # printed as 1.970, less that day's dividend of 0.110
    40: ("12", "83.820", "", "80.050"),
    41: ("12", "47.250", "48.660", ""),
    46: ("12", "12.660", "", "12.100"),
    47: ("12", "13.800", "13.800", ""),
}
# Nominal, rate, floating margin, issue date, maturity and instalments.
# Seven years with two of grace make five instalments.
BONDS = {
    54: "1000,7,,2005-02-09,2015-02-09,1",  # its printed interest counts from the 9th
    57: "1000,0,,2006-10-11,2016-10-11,1",
    73: "100,7,,2007-07-31,2012-07-31,5",
    74: "100,,1.375,2007-07-31,2012-07-31,5",
    130: "100,7.5,,2002-07-10,2009-07-10,5",
    132: "100,7.5,,2004-02-20,2011-02-20,5",
}
# Level, and those of the day before and of 31 December, worked back from the printed changes.
LEVELS = {
    "TUNINDEX": ("3000.87", "3024.46", "2614.07"),
    "BVMT": ("2104.77", "2118.33", "1936.84"),
    "2000": ("766.11", "772.52", "822.18"),
}


def isin(line):
    return f"TN7{line:08d}" + isin_standard.calc_check_digit(f"TN7{line:08d}")


def printed(name, columns, *lines):
    rows = {row[0]: row[1:] for row in table(DAY, name, f"isin {columns}")}
    return [rows[isin(line)] for line in lines]


@remembered
def publish():
    shares = (f"{isin(n)},S{n},Société {n},equity,{row[0]}" for n, row in SHARES.items())
    judged("securities", *shares, names="isin,code,name,kind,group")
    names = "isin,code,name,kind,quote,group,nominal,coupon_rate,margin,issue_date,maturity,instalments"
    bonds = (f"{isin(n)},E{n},Emprunt {n},debt,percent,21,{terms}" for n, terms in BONDS.items())
    judged("securities", *bonds, names=names)
    prices = [f"2008-07-08,{isin(n)},{row[1]}" for n, row in SHARES.items()]
    prices += [f"{DAY},{isin(n)},{row[3]},indicative" for n, row in SHARES.items() if row[3]]
    judged("prices", *prices, f"2008-07-08,{isin(54)},103.300", names="date,isin,price,kind")
    load(
        "corporate_actions",
        f"{isin(25)},dividend,2006-07-17,2006-07-17,0.500",
        f"{isin(25)},dividend,2007-07-16,2007-07-16,0.600",
        f"{isin(31)},dividend,{DAY},{DAY},0.110",
        f"{isin(47)},dividend,2008-07-24,2008-07-24,0.650",
        f"{isin(25)},dividend,2008-07-15,2008-07-15,0.600",
    )
    load(
        "trades",
        *(f"T{n},{DAY},{isin(n)},B02,B01,10,{row[2]}" for n, row in SHARES.items() if row[2]),
        f"T54,{DAY},{isin(54)},B02,B01,1,103.300",
        f"T132,{DAY},{isin(132)},B02,B01,1,100.000",
        f"K1,{DAY},{isin(6)},B02,B01,100000,11.500,block",
    )
    days = (DAY, "2008-07-08", "2007-12-31")
    levels = (f"{d},{code},{v}" for code, row in LEVELS.items() for d, v in zip(days, row, strict=True))
    judged("indices", *levels, names="date,code,level")
    close(DAY)


@pytest.fixture(autouse=True)
def issue(market):
    publish()


def test_the_indices_and_their_changes():
    assert table(DAY, "indices", "code level day_change year_change") == [
        ("TUNINDEX", "3000.87", "-0.78", "14.80"),
        ("BVMT", "2104.77", "-0.64", "8.67"),
        ("2000", "766.11", "-0.83", "-6.82"),
    ]
    assert list(faults()) == []


def test_the_thresholds_are_those_of_the_2007_rules():
    # Line 41 closed on its threshold, 3% up. Lines 40 and 46 were reserved at the widened one, 4.5% down.
    assert printed("quotations", "close high_threshold reserved", 41) == [("48.660", "48.660", None)]
    assert printed("quotations", "indicative reserved", 40, 46) == [("80.050", "down"), ("12.100", "down")]
    # 83.820 × 0.97 = 81.3054 and × 1.03 = 86.3346; 1.970 × 0.97 = 1.9109 and × 1.03 = 2.0291.
    assert printed("quotations", "reference low_threshold high_threshold", 40, 31) == [
        ("83.820", "81.310", "86.330"),
        ("1.970", "1.920", "2.020"),
    ]


def test_accrued_interest_and_what_is_outstanding():
    # 1.783 is 7.5% for 145 days of 366 on 60, and on no other number of fifths.
    assert printed("quotations", "accrued", 54, 132, 57) == [("29.836",), ("1.783",), (None,)]
    assert printed("bonds", "nominal outstanding rate margin last_coupon maturity", 132, 130, 73, 74, 57) == [
        ("100.000", "60.000", "7.5", None, "2008-02-20", "2011-02-20"),
        ("100.000", "40.000", "7.5", None, "2007-07-10", "2009-07-10"),
        ("100.000", "100.000", "7", None, None, "2012-07-31"),
        ("100.000", "100.000", None, "1.375", None, "2012-07-31"),
        ("1000.000", "1000.000", "0", None, None, "2016-10-11"),
    ]


def test_dividends_paid_and_to_come():
    assert table(DAY, "last_dividends", "isin value ex_date") == [
        (isin(25), "0.600", "2007-07-16"),
        (isin(31), "0.110", DAY),
    ]
    assert table(DAY, "corporate_actions", "isin value ex_date") == [
        (isin(25), "0.600", "2008-07-15"),
        (isin(47), "0.650", "2008-07-24"),
    ]


def test_coupons_of_the_next_thirty_days():
    assert table(DAY, "coupons", "isin date coupon repayment outstanding") == [
        (isin(130), "2008-07-10", "3.000", "20.000", "20.000"),
        (isin(73), "2008-07-31", "7.000", "20.000", "80.000"),
        (isin(74), "2008-07-31", None, "20.000", "80.000"),
    ]


def test_the_summary_adds_up_the_session():
    # Shares: 10 × (100.5 + 11.6 + 11.7 + 10.1 + 2.02 + 48.66 + 13.8). Bonds: 1,033 + 29.836 + 60 + 1.783.
    assert table(DAY, "summary", "segment securities trades quantity amount up down unchanged") == [
        ("equity", 7, 7, 70, "1983.800", 4, 1, 2),
        ("debt", 2, 2, 2, "1124.619", 0, 0, 1),
        ("block", 1, 1, 100000, "1150000.000", None, None, None),
        ("total", 9, 10, 100072, "1153108.419", 4, 1, 3),
    ]
    assert printed("quotations", "change", 1, 31, 16, 40) == [("-0.50",), ("2.54",), ("0.00",), (None,)]


@pytest.mark.parametrize("language", ["en", "fr", "ar"])
def test_the_page_the_pdf_and_the_workbook_agree(client, language):
    def get(ending):
        return client.get(f"/bulletin/{DAY}{ending}", headers={"accept-language": language})

    for text in (get("/").text, text_of(get(".pdf"))):
        digits = re.sub(r"(?<=\d)[\s,.](?=\d)", "", text)
        assert [
            each for each in ("300087", "1480", "81310", "1783", "1153108419") if each not in digits
        ] == []
    sheets = load_workbook(io.BytesIO(get(".xlsx").getvalue())).worksheets
    rows = [row for sheet in sheets for row in sheet.iter_rows(values_only=True)]
    assert ("TUNINDEX", "TUNINDEX", 3000.87, -0.78, 14.8) in rows


def test_released_sheets_and_columns_keep_their_places(client):
    book = load_workbook(io.BytesIO(client.get(f"/bulletin/{DAY}.xlsx").getvalue()))
    assert book.sheetnames[:9] == [
        *(f"Quotations  group {group}" for group in (11, 12, 21)),
        *("Block trades", "Auctions  offers with a buyer", "Auctions  offers without a buye"),
        *("Buy-ins announced", "Cancellations", "Indices"),
    ]
    assert ",".join(cell.value for cell in book.worksheets[1][1][:12]) == (
        "Security,ISIN,Nominal,Reference,Open,High,Low,Close,Trades,Quantity,Amount,Indicative price"
    )


def test_an_issue_of_an_earlier_release_is_still_drawn(client):
    line = {
        "id": 3,
        "security": "Old bond",
        "isin": BOND,
        "in_percent": True,
        "group": "",
        "last_trade": None,
    }
    line |= dict.fromkeys(("open", "high", "low", "trades", "close", "quantity", "amount"))
    line |= {"nominal": "1000.000", "reference": "100.700", "accrued": "22.438"}
    content = {"settlement_date": "2008-07-14", "quotations": [line], "buy_ins": [], "cancellations": []}
    Bulletin.objects.create(number=4388, date="2008-07-08", content=content)
    assert "22.438" in client.get("/bulletin/2008-07-08/").text
    assert "No. 4388" in text_of(client.get("/bulletin/2008-07-08.pdf"))
    assert client.get("/bulletin/2008-07-08.xlsx").getvalue()[:2] == b"PK"
