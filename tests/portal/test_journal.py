from collections import Counter
from datetime import timedelta
from decimal import Decimal as D

import pytest

from clearing.models import Charge, Payment, Repayment
from portal import scope
from tests.portal.helpers import broker, statement
from tests.simulation import BROKERS
from tests.treasury.money_story import never_delivered
from tests.treasury.paying import open_accounts
from tests.treasury.simulated_mistakes import Mistakes

pytestmark = pytest.mark.usefixtures("market")
# The books that the penalties statement adds up, and those that only the fund statement has.
OF_CHARGES = {"charges", "charges_credit", "receivable", "owed_back", "held"}
OF_BOTH = {"charges_to_fund", "owed_back_to_fund", "held_by_fund"}


def entries(code):
    lines = statement("journal", code).rows("entries")
    return [
        f"{debit['date'][-2:]} {debit['account']} / {credit['account']} {debit['debit']}"
        for debit, credit in zip(lines[::2], lines[1::2], strict=True)
    ]


def test_each_side_of_a_fail_reads_as_in_its_own_books():
    never_delivered("2026-02-12")
    assert entries("B01") == [
        "02 contribution / bank 100000.000",
        "04 charges_borne / charges 100.000",
        "04 depository / trades 12500.000",
        "04 trades / depository 12500.000",
        "05 charges_credit / bank 100.000",
        "05 charges / charges_credit 100.000",
        "10 charges_borne / charges 7500.000",
        "12 charges / charges_to_fund 7500.000",
    ]
    assert entries("B02")[-2:] == [
        "10 receivable / charges_earned 7500.000",
        "12 orders / receivable 7500.000",
    ]
    assert entries("B05") == ["02 contribution / bank 100000.000"]
    month, day = statement("journal", "B01"), statement("journal", "B01", "2026-02-05", "2026-02-05")
    assert day.rows("entries") == [row for row in month.rows("entries") if row["date"] == "2026-02-05"]


def balances(table, section, column):
    return {row["account"]: D(row[column]) for row in table.rows(section) if row[column] and D(row[column])}


def agrees_with_the_other_statements(code, first, last):
    journal, fund, penalties, settlement = (
        statement(kind, code, first, last, totals=kind != "journal")
        for kind in ("journal", "fund", "penalties", "settlement")
    )
    for column, place in (("opening", 0), ("closing", -1)):
        owed = {book: -amount for book, amount in balances(journal, "balances", column).items()}
        assert {b: owed[b] for b in owed.keys() - OF_CHARGES} == balances(fund, "summary", column)
        of_charges = sum(owed.get(book, 0) for book in OF_CHARGES | OF_BOTH)
        assert of_charges == D(penalties.rows("summary")[place]["balance"])
    by_entry, by_account, settled = Counter(), Counter(), 0
    for line in journal.rows("entries"):
        amount = D(line["debit"] or 0) - D(line["credit"] or 0)
        by_entry[line["number"]] += amount
        by_account[line["account"]] += amount
        settled += amount if line["account"] == "depository" and "payment" not in line["entry"] else 0
    assert not any(by_entry.values()) and "other" not in by_account
    assert by_account == Counter(
        {r["account"]: D(r["debit"]) - D(r["credit"]) for r in journal.rows("balances")}
    )
    assert settled == settlement.total("cash", "total_cash")
    return journal.rows("entries")


def references_of(code):
    own = broker(code)
    charges = Charge.objects.filter(payer=own) | Charge.objects.filter(payee=own)
    repayments = Repayment.objects.filter(broker=own) | Repayment.objects.filter(payee=own)
    rows = (*charges, *repayments, *Payment.objects.filter(broker=own), *scope.cases_of(own))
    return {"", *(row.reference for row in rows)}


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_random_weeks_balance_agree_and_name_nothing_of_another_broker(seed):
    open_accounts("EXCHANGE", "FUND")
    simulation = Mistakes(seed)
    first, seen = simulation.day, set()
    simulation.run(14)
    for code in BROKERS:
        cut = first + timedelta(simulation.random.randint(3, 14))
        for period in ((first, cut), (cut + timedelta(1), simulation.day)):
            lines = agrees_with_the_other_statements(code, *period)
            assert {line[name] for line in lines for name in ("reference", "case")} <= references_of(code)
            seen |= {line["entry"] for line in lines}
    assert len(seen) >= 15, "too little happened to show anything"
