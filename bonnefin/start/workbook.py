"""A comparison as a document: its totals, and a sheet for each outcome."""

from django.utils.translation import gettext as _

from bonnefin.start.comparing import OUTCOMES, lines_of, totals_of
from documents.writing import Document, Field, Section, Style
from market import labels
from market.exchange import CURRENCY
from market.identity import identity_on
from market.models import Comparison


def comparison_document(comparison: Comparison) -> Document:
    own, old, difference = (
        Field(key, title, Style.DECIMAL, CURRENCY.places)
        for key, title in (
            ("amount", _("Amount in Bonne Fin")),
            ("old_amount", _("Amount in the old system")),
            ("difference", _("Difference")),
        )
    )
    fields = [
        Field("kind", _("Kind")),
        Field("payer", _("Payer")),
        Field("payee", _("Payee")),
        Field("trade_id", _("Trade")),
        Field("date", _("Date in Bonne Fin"), Style.DATE),
        own,
        Field("old_date", _("Date in the old system"), Style.DATE),
        old,
        difference,
        Field("charges", _("Charges")),
        Field("old_lines", _("Lines of the file")),
    ]
    summary = [
        Field("outcome", _("Outcome")),
        Field("lines", _("Charges"), Style.INTEGER),
        own,
        old,
        difference,
    ]
    sections = [Section("totals", _("Totals"), summary, totals_of(comparison))]
    lines = list(lines_of(comparison))
    for outcome, title in OUTCOMES.items():
        rows = [(str(labels.CHARGE_KINDS[line.kind]), *line[2:]) for line in lines if line.outcome == outcome]
        sections.append(Section(outcome, title, fields, rows))
    facts = [
        (_("Exchange"), identity_on(comparison.last_day).name),
        (_("File"), comparison.file_name),
        (_("From"), comparison.first_day),
        (_("To"), comparison.last_day),
        (_("Currency"), CURRENCY.code),
        *((_("Note"), remark) for remark in comparison.remarks),
    ]
    return Document(_("Comparison with the old system"), facts, sections)
