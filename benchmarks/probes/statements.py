import tempfile
from datetime import date

import openpyxl

from benchmarks.probes import Figures, timed
from market.models import Broker
from portal.statements.drawing import SETTLEMENT, draw_statement, write_statement
from portal.statements.period import Period


def _subject(day: str) -> tuple[str, Broker, Period]:
    return (
        SETTLEMENT,
        Broker.objects.get(code="B01"),
        Period(date.fromisoformat(day), date.fromisoformat(day)),
    )


def product(day: str) -> Figures:
    with tempfile.TemporaryFile() as file:
        return timed(lambda: write_statement(*_subject(day), "xlsx", file))


def bare_openpyxl(day: str) -> Figures:
    """The same values, already in memory, with no formats."""
    sheets = [[list(row) for row in section.rows] for section in draw_statement(*_subject(day)).sections]

    def write() -> None:
        workbook = openpyxl.Workbook(write_only=True)
        for rows in sheets:
            sheet = workbook.create_sheet()
            for row in rows:
                sheet.append(row)
        with tempfile.TemporaryFile() as file:
            workbook.save(file)

    return timed(write) | {"lines": sum(map(len, sheets))}
