"""Time and memory of the writers, against bare openpyxl: python benchmarks/writing.py [ROWS]"""

import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).parent.parent))

import django
import openpyxl
from django.conf import settings

from documents.writing import Document, Field, Section, Style, write_document

FIELDS = [
    Field("trade_id", "Trade"),
    Field("trade_date", "Trade date", Style.DATE),
    Field("settlement_date", "Settlement date", Style.DATE),
    Field("isin", "ISIN"),
    Field("counterparty", "Counterparty"),
    Field("quantity", "Quantity", Style.INTEGER),
    Field("price", "Price", Style.DECIMAL, 3),
    Field("amount", "Amount", Style.DECIMAL, 3),
]
PDF_ROWS = 5000


def rows(count: int) -> Iterator[tuple[object, ...]]:
    for n in range(count):
        quantity, price = 1 + n % 997, Decimal(5000 + n % 9973).scaleb(-3)
        days = date(2026, 2, 2), date(2026, 2, 4)
        yield f"T{n:07}", *days, "TN8000000011", f"B{n % 20:02}", quantity, price, quantity * price


def bare(count: int, output: Any) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in rows(count):
        sheet.append(row)
    book.save(output)


def ours(format: str) -> Callable[[int, Any], None]:
    return lambda count, output: write_document(
        Document("Trades", [], [Section("trades", "Trades", FIELDS, rows(count))]), format, output
    )


def measure(name: str, write: Callable[[int, Any], None], count: int) -> None:
    with tempfile.TemporaryFile() as output:
        started = time.process_time()
        write(count, output)
        seconds = time.process_time() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    print(f"{name:<14}{count:>9,} rows{seconds:>7.1f} s of CPU   peak so far {peak} MB")


if __name__ == "__main__":
    settings.configure()
    django.setup()
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    measure("xlsx", ours("xlsx"), count // 10)
    measure("xlsx", ours("xlsx"), count)
    measure("bare openpyxl", bare, count)
    measure("csv", ours("csv"), count)
    measure("pdf", ours("pdf"), PDF_ROWS)
