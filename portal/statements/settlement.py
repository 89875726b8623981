"""The settlement statement."""

from django.utils.translation import gettext as _

from documents.writing import Document
from market.applicable import UNUSED_COLUMNS
from market.exchange import CURRENCY, EXCHANGE
from portal.statements.fails import fails_section
from portal.statements.subject import Subject, without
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
        without(each, UNUSED_COLUMNS) for each in (totals.securities_section(), totals.cash_section())
    ]
    if not subject.totals_only:
        sales = [buy_in_sales_section(subject)] if EXCHANGE.has_buy_ins else []
        sections = [trades_section(subject), *sales, fails_section(subject), *sections]
    return Document(_("Settlement statement"), facts, sections)
