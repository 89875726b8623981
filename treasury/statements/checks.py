"""What must hold of a statement before it is stored, whichever form it came in."""

from django.utils.translation import gettext as _

from documents.problems import Problems
from market.intake import LARGEST_AMOUNT
from rulebook.money import Currency
from treasury.statements.statement import Statement


def check_total(statement: Statement, problems: Problems) -> None:
    """Adds a problem if the opening balance and the lines do not make the closing balance."""
    if statement.opening is None or statement.closing is None:
        return
    reached = sum((line.amount for line in statement.lines), statement.opening)
    if reached != statement.closing:
        cause = _(
            "the statement does not add up: its opening balance of %(opening)s and its lines make "
            "%(reached)s, but its closing balance is %(closing)s"
        )
        figures = {"opening": statement.opening, "reached": reached, "closing": statement.closing}
        problems.add(statement.line, "", "", cause % figures)


def check_currency(statement: Statement, currency: Currency, problems: Problems) -> None:
    """Adds a problem for another currency, and for each amount that books in this one cannot hold."""
    if statement.currency not in (None, currency.code):
        cause = _("the books are kept in %(currency)s") % {"currency": currency.code}
        problems.add(statement.line, "currency", statement.currency, cause)
        return
    balances = [(statement.line, "balance", amount) for amount in (statement.opening, statement.closing)]
    for line, column, amount in (*balances, *((row.line, "amount", row.amount) for row in statement.lines)):
        if amount is None:
            continue
        if abs(amount) >= LARGEST_AMOUNT:
            problems.add(line, column, amount, _("too large an amount"))
        elif currency.round(amount) != amount:
            cause = _("too many decimals: the currency has %(places)d") % {"places": currency.places}
            problems.add(line, column, amount, cause)
