"""Reading the old system's charges, which have the columns of `report charges`."""

from pathlib import Path

from django.utils.translation import gettext as _

from bonnefin.start.pairing import Entry
from clearing.models.charges import EXCHANGE_CODE
from documents.columns import Column, Kind, ReadOptions
from documents.problems import Problems
from documents.qualifiers import Skip
from documents.reading import read_rows
from market.exchange import CURRENCY
from market.inputs import columns, qualifiers
from market.inputs.columns import also_named, optional, phrases
from market.models import Broker
from rulebook.terms import ChargeKind

KINDS: dict[str, tuple[str, ...]] = {
    ChargeKind.PENALTY: phrases("pénalité, pénalité de retard, خطية, غرامة"),
    ChargeKind.CORPORATE_ACTION: phrases(
        "corporate-action claim, ost, créance d'ost, مطالبة عن عملية على الأوراق المالية"
    ),
    ChargeKind.BUY_IN_DIFFERENCE: phrases("différence de rachat, écart de rachat, فارق إعادة الشراء"),
    ChargeKind.BUY_IN_COSTS: phrases("frais de rachat, مصاريف إعادة الشراء"),
    ChargeKind.DAMAGES: phrases("dommages, dommages-intérêts, dommages et intérêts, تعويض عن الضرر"),
    ChargeKind.INDEMNITY: phrases("indemnité, تعويض الفسخ"),
}
# A reversed charge is read like any other, since its reversal is a row too.
STATUSES = {
    "standing": (
        *qualifiers.STANDING,
        *qualifiers.REVERSED,
        *qualifiers.PENDING,
        *phrases("unpaid, part_paid, partly paid, paid_by_fund, paid, credited, written_off, due"),
        *phrases("impayé, non payé, payé, réglé, dû, partiellement payé, payé en partie, payé par le fonds"),
        *phrases("credited to the payer, porté au crédit du payeur, passé en perte"),
        *phrases("غير مدفوع, مدفوع, مدفوع جزئيا, دفعه الصندوق, مقيد لفائدة الدافع, مشطوب"),
    ),
    "cancelled": qualifiers.CANCELLED,
}
THE_EXCHANGE = {"", EXCHANGE_CODE, "THE EXCHANGE", "BOURSE", "LA BOURSE", "البورصة"}

COLUMNS = qualifiers.table(
    (
        also_named(columns.DATE, *phrases("date de facturation, date comptable")),
        Column("kind", Kind.CHOICE, aliases=phrases("nature, type, النوع, الصنف"), choices=KINDS),
        Column("payer", Kind.CODE, aliases=phrases("payeur, débiteur, défaillant, الدافع, المطالب بالدفع")),
        optional(Column("payee", Kind.CODE, aliases=phrases("bénéficiaire, créancier, المستفيد, الدائن"))),
        optional(columns.TRADE_ID),
        Column(
            "amount", Kind.DECIMAL, aliases=phrases("montant, montant dû, المبلغ"), places=CURRENCY.places
        ),
    ),
    qualifiers.by_word(
        qualifiers.words_column("status", qualifiers.STATUS_HEADINGS, STATUSES),
        {"cancelled": Skip()},
        "cancelled",
    ),
    *qualifiers.MONEY,
)


def read_old_charges(path: Path, name: str, options: ReadOptions) -> tuple[list[Entry], list[str]]:
    """The file's charges, and sentences on what was not read. `name` is what errors call the file."""
    problems, entries = Problems(name), []
    codes = set(Broker.objects.values_list("code", flat=True))
    # A spreadsheet makes 7 of 007.
    known = {code.lstrip("0"): code for code in sorted(codes) if code.isdecimal()} | {
        code: code for code in codes
    }
    payees = dict.fromkeys(THE_EXCHANGE, EXCHANGE_CODE) | known
    for line, day, kind, payer, payee, trade_id, amount in read_rows(path, COLUMNS, problems, options):
        if payer not in known:
            problems.add(line, "payer", payer, _("unknown broker"))
        elif (payee or "") not in payees:
            problems.add(line, "payee", payee, _("unknown broker"))
        else:
            parties = known[payer], payees[payee or ""]
            entries.append(Entry(day, str(kind), *parties, trade_id or "", amount, (str(line),)))
    problems.raise_if_any()
    return entries, problems.unread.sentences()
