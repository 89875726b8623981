"""A statement as a bank would send it, in each of the three forms. Each function returns the file's bytes.

They take the account, its opening balance and a list of `Line`. `day` is the statement's date, by default
that of its last line, and `closing` makes one that does not add up.
"""

import csv
import io
from datetime import timedelta
from decimal import Decimal
from xml.sax.saxutils import escape

from treasury.statements import Line

__all__ = ["WRITERS", "Line", "camt", "mt940", "table", "tunisian_iban"]


def tunisian_iban(number):
    """A valid IBAN, another for each number."""
    digits = f"10006{number:013d}"
    return f"TN59{digits}{97 - int(digits) * 100 % 97:02d}"


def _ends(opening, lines, day, closing):
    """The day and amount of the opening balance, then of the closing one."""
    day = day or max(line.date for line in lines)
    eve = min([day, *(line.date for line in lines)]) - timedelta(days=1)
    opening = Decimal(opening)
    closing = opening + sum(line.amount for line in lines) if closing is None else Decimal(closing)
    return (eve, opening), (day, closing)


def _pieces(text, length):
    return [text[start : start + length] for start in range(0, len(text), length)]


def _tag(path, content):
    for name in reversed(path.split("/")):
        content = f"<{name}>{content}</{name}>" if content else ""
    return content


def _account(name, number):
    return _tag(f"{name}/Id/{'IBAN' if number[:2].isalpha() else 'Othr/Id'}", escape(number))


def camt(account, opening, lines, *, number=1, day=None, closing=None, currency="TND", pending=()):
    """camt.053.001.08. The lines in `pending` are written as not yet booked."""

    def money(amount):
        return f'<Amt Ccy="{currency}">{abs(amount):f}</Amt>' + _tag(
            "CdtDbtInd", "DBIT" if amount < 0 else "CRDT"
        )

    def entry(line, status):
        role = "Dbtr" if (line.amount > 0) != line.is_return else "Cdtr"
        party = _tag(f"{role}/Pty/Nm", escape(line.counterparty_name))
        details = (
            _tag("Refs/EndToEndId", escape(line.end_to_end or "NOTPROVIDED"))
            + _tag("RltdPties", party + _account(f"{role}Acct", line.counterparty_account))
            + _tag("RmtInf", "".join(_tag("Ustrd", escape(piece)) for piece in _pieces(line.text, 140)))
        )
        return _tag(
            "Ntry",
            money(line.amount)
            + _tag("RvslInd", "true" if line.is_return else "")
            + _tag("Sts/Cd", status)
            + _tag("BookgDt/Dt", line.date)
            + _tag("AcctSvcrRef", escape(line.reference))
            + _tag("BkTxCd/Prtry/Cd", "TRF")
            + _tag("NtryDtls/TxDtls", details),
        )

    ends = _ends(opening, lines, day, closing)
    rows = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.053.001.08"><BkToCstmrStmt>',
        _tag("GrpHdr", _tag("MsgId", f"M{number}") + _tag("CreDtTm", f"{ends[1][0]}T18:00:00")),
        f"<Stmt><Id>{number}</Id>{_account('Acct', account)}",
        *(
            _tag("Bal", _tag("Tp/CdOrPrtry/Cd", code) + money(amount) + _tag("Dt/Dt", dated))
            for code, (dated, amount) in zip(("OPBD", "CLBD"), ends, strict=True)
        ),
        *(entry(line, "BOOK") for line in lines),
        *(entry(line, "PDNG") for line in pending),
        "</Stmt></BkToCstmrStmt></Document>\n",
    ]
    return "\n".join(rows).encode()


def mt940(account, opening, lines, *, number=1, day=None, closing=None, currency="TND"):
    """The text is wrapped at 65 characters. It takes /REMI/ and its kin if it names a counterparty."""

    def figure(amount):
        whole, _point, decimals = f"{abs(amount):f}".partition(".")
        return f"{whole},{decimals}"

    def balance(dated, amount):
        return f"{'D' if amount < 0 else 'C'}{dated:%y%m%d}{currency}{figure(amount)}"

    start, end = _ends(opening, lines, day, closing)
    rows = [f":20:M{number}", f":25:{account}", f":28C:{number}", f":60F:{balance(*start)}"]
    for line in lines:
        mark = ("RC", "RD")[line.amount > 0] if line.is_return else "DC"[line.amount > 0]
        own = line.end_to_end if 0 < len(line.end_to_end) <= 16 else ""
        banks = f"//{line.reference}" if line.reference else ""
        rows.append(f":61:{line.date:%y%m%d%m%d}{mark}{figure(line.amount)}NTRF{own or 'NONREF'}{banks}")
        parts = {
            "EREF": "" if own else line.end_to_end,
            "IBAN": line.counterparty_account,
            "NAME": line.counterparty_name,
        }
        coded = "".join(f"/{code}/{value}" for code, value in parts.items() if value)
        if text := f"{coded}/REMI/{line.text}" if coded else line.text:
            rows.append(":86:" + "\r\n".join(_pieces(text, 65)))
    return "\r\n".join([*rows, f":62F:{balance(*end)}", "-", ""]).encode()


def table(account, opening, lines, *, number=1, day=None, closing=None, currency="TND"):
    """CSV with balance rows. A table has no number, counterparty or mark of a return."""
    (eve, opening), (day, closing) = _ends(opening, lines, day, closing)
    file = io.StringIO()
    writer = csv.writer(file)
    writer.writerow(["account", "date", "amount", "text", "reference", "balance", "currency"])
    writer.writerow([account, eve, "", "Opening balance", "", f"{opening:f}", currency])
    for line in lines:
        text = f"{line.text} {line.end_to_end}".strip()
        writer.writerow([account, line.date, f"{line.amount:f}", text, line.reference, "", currency])
    writer.writerow([account, day, "", "Closing balance", "", f"{closing:f}", currency])
    return file.getvalue().encode()


WRITERS = {"xml": camt, "sta": mt940, "csv": table}
