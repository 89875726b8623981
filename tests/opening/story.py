"""Opening workbooks in a few lines, and the two people who bring them in."""

from datetime import date
from decimal import Decimal
from io import BytesIO

from django.contrib.auth.models import User
from django.core.files.uploadedfile import SimpleUploadedFile

from bonnefin import uploads
from bonnefin.approvals.decisions import approve
from bonnefin.opening import sheets
from bonnefin.opening.proposing import propose_workbook
from bonnefin.opening.template import write_workbook
from documents.columns import Kind
from tests.console.conftest import staff
from tests.story import OTHER_SHARE, SHARE

TYPES = {Kind.DATE: date.fromisoformat, Kind.DECIMAL: Decimal, Kind.INTEGER: int}

# The worked example at S+2: 200 shares have come, the fund has paid the penalty, damages are not yet due.
AT_S2 = {
    "general": ["2026-02-06,900,41,320"],
    "cash": ["EXCHANGE,5000", "FUND,170000"],
    "deposits": ["B01,50000,10000", "B02,50000,0", "B03,0,60000"],
    "turnover": ["B01,2026-02-02,2026-02-06,500000"],
    "trades": [
        f"T1,2026-02-02,,{SHARE},B02,B01,1000,12.500",
        f"T2,2026-02-06,,{OTHER_SHARE},B03,B04,25000,37",
    ],
    "cases": ["40,T1,,,securities,1000,formal_notice"],
    "deliveries": ["T1,,,2026-02-06,settled_late,200"],
    "debts": [
        "40,B01,penalty,2026-02-04,2026-02-06,,100,0,100",
        "40,B01,damages,2026-02-06,,B02,2.081,2.081",
    ],
}


def content(**lines):
    """A workbook in the active language, from each sheet's rows written with commas."""
    records = {
        sheets.BY_KEY[key]: [
            {
                cell.column.name: TYPES.get(cell.column.kind, str)(text)
                for cell, text in zip(sheets.BY_KEY[key].cells, row.split(","), strict=False)
                if text
            }
            for row in rows
        ]
        for key, rows in lines.items()
    }
    write_workbook(records, output := BytesIO())
    return output.getvalue()


def person(role):
    return User.objects.filter(username=role).first() or staff(role)


def propose(workbook):
    kept = uploads.keep(SimpleUploadedFile("opening.xlsx", workbook), "", person("operator"))
    sent = {"name": kept.name, "sha256": kept.sha256, "decimal": "", "dates": ""}
    return propose_workbook(sent, "Going live", person("operator"))


def bring_in(workbook):
    return approve(propose(workbook), person("supervisor"))


def open_at_s2(**changes):
    return bring_in(content(**AT_S2 | changes))
