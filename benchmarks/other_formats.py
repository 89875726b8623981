"""The trades of a CSV file, written again as a FIX log and as a workbook."""

import csv
import zipfile
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import openpyxl

from benchmarks.sample import TRADES_HEADER

SHEET = "xl/worksheets/sheet1.xml"
EXCEL_EPOCH = date(1899, 12, 30)


def _trades(source: Path) -> Iterator[list[str]]:
    with source.open(newline="") as file:
        rows = csv.reader(file)
        next(rows)
        yield from rows


def write_fix(source: Path) -> Path:
    """One TradeCaptureReport a trade, as in docs/fix.md. Tunis is an hour ahead of UTC."""
    path = source.with_suffix(".log")
    with path.open("wb") as log:
        for number, (trade_id, day, time, isin, buyer, seller, quantity, price) in enumerate(_trades(source)):
            traded = day.replace("-", "")
            moment = f"{traded}-{int(time[:2]) - 1:02d}{time[2:]}"
            body = (
                f"35=AE|49=ENGINE|56=BACKOFFICE|34={number + 1}|52={moment}|571=R{number}|17={trade_id}|"
                f"48={isin}|22=4|32={quantity}|31={price}|75={traded}|60={moment}|"
                f"381={_gross(quantity, price)}|"
                f"552=2|54=1|453=1|448={buyer}|452=1|54=2|453=1|448={seller}|452=1|"
            )
            message = f"8=FIX.4.4|9={len(body)}|{body}".replace("|", "\x01").encode()
            log.write(b"%b10=%03d\x01\n" % (message, sum(message) % 256))
    return path


def _gross(quantity: str, price: str) -> str:
    """A bond's nominal is 100, so its price in percent is also that of one bond."""
    millimes = int(quantity) * int(price.replace(".", ""))
    return f"{millimes // 1000}.{millimes % 1000:03d}"


def write_xlsx(source: Path) -> Path:
    """With typed dates, times and numbers. openpyxl writes the frame: the rows would take it minutes."""
    path, frame = source.with_suffix(".xlsx"), source.with_suffix(".frame")
    workbook = openpyxl.Workbook()
    sheet = workbook.worksheets[0]
    sheet.append(TRADES_HEADER.split(","))
    sheet["B2"].number_format, sheet["C2"].number_format = "yyyy-mm-dd", "hh:mm:ss"  # styles 1 and 2
    workbook.save(frame)
    with zipfile.ZipFile(frame) as parts, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, True, 1) as book:
        for name in parts.namelist():
            if name != SHEET:
                book.writestr(name, parts.read(name))
        xml = parts.read(SHEET).decode().replace("A1:H2", f"A1:H{1 + sum(1 for _ in _trades(source))}")
        with book.open(SHEET, "w") as part:
            part.write(xml[: xml.index('<row r="2"')].encode())
            for number, trade in enumerate(_trades(source), 2):
                part.write(_row(number, trade).encode())
            part.write(xml[xml.index("</sheetData>") :].encode())
    return path


def _row(number: int, trade: list[str]) -> str:
    def text(column: str, value: str) -> str:
        return f'<c r="{column}{number}" t="inlineStr"><is><t>{value}</t></is></c>'

    def figure(column: str, value: object, style: str = "") -> str:
        return f'<c r="{column}{number}"{style}><v>{value}</v></c>'

    trade_id, day, time, isin, buyer, seller, quantity, price = trade
    second = int(time[:2]) * 3600 + int(time[3:5]) * 60 + int(time[6:])
    cells = (
        text("A", trade_id),
        figure("B", (date.fromisoformat(day) - EXCEL_EPOCH).days, ' s="1"'),
        figure("C", second / 86_400, ' s="2"'),
        *map(text, "DEF", (isin, buyer, seller)),
        *map(figure, "GH", (quantity, price.rstrip("0").rstrip("."))),
    )
    return f'<row r="{number}">{"".join(cells)}</row>'
