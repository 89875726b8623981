"""The settlement statement."""

from django.utils.translation import gettext as _

from documents.writing import Document
from market.exchange import CURRENCY
from portal.statements.fails import fails_section
from portal.statements.subject import Subject
from portal.statements.totals import Totals
from portal.statements.trades import buy_in_sales_section, trades_section


def settlement_statement(subject: Subject) -> Document:
    totals = Totals(subject)
    days = totals.days.values()
    facts = [
        (_("Net cash"), sum((day.net for day in days), CURRENCY.zero)),
        (_("Total cash"), sum((day.total for day in days), CURRENCY.zero)),
        (_("Signs"), _("Cash is positive when you receive it, and negative when you pay.")),
    ]
    sections = [
        trades_section(subject),
        buy_in_sales_section(subject),
        fails_section(subject),
        totals.securities_section(),
        totals.cash_section(),
    ]
    return Document(_("Settlement statement"), facts, sections)
