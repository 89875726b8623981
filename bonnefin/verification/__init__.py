"""Rechecking the books from the stored facts. Each check yields a line for each fault, naming its row."""

from collections.abc import Iterator

from bonnefin.start.checks import faults as start_faults
from bonnefin.verification import (
    batches,
    cases,
    facts,
    groups,
    ledger,
    regulator_reports,
    seals,
    statements,
    surveillance,
    trades,
)
from fgm.checks import faults as fund_faults
from treasury.checks import faults as order_faults
from treasury.lines.checks import faults as bank_faults

CHECKS = (
    trades.amounts,
    trades.dates,
    trades.obligations,
    facts.reports,
    facts.buy_ins,
    facts.mistyped_trades,
    cases.each_case,
    ledger.numbering,
    ledger.balances,
    ledger.charges,
    ledger.payments,
    statements.closing_balances,
    fund_faults,
    order_faults,
    batches.accounts,
    batches.batches,
    bank_faults,
    start_faults,
    surveillance.faults,
    groups.faults,
    regulator_reports.faults,
    seals.faults,
)


def faults() -> Iterator[str]:
    for check in CHECKS:
        yield from check()
