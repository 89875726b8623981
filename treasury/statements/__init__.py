"""Reading bank statements. camt.053, MT940 and a bank's table all give the same statements and lines."""

from treasury.statements.checks import check_currency, check_total
from treasury.statements.messages import is_statement_message, read_messages
from treasury.statements.statement import Line, Statement
from treasury.statements.table import COLUMNS, read_table

__all__ = [
    "COLUMNS",
    "Line",
    "Statement",
    "check_currency",
    "check_total",
    "is_statement_message",
    "read_messages",
    "read_table",
]
