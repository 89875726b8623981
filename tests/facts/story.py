"""Correcting facts as two people would, and what must hold of the books afterwards."""

from collections import defaultdict
from decimal import Decimal

from django.contrib.auth.models import User

from bonnefin.approvals.decisions import approve, submit
from bonnefin.verification import faults
from clearing.restating import standing_charges
from market.models import Broker, Mail
from portal.statements.period import Period
from portal.statements.subject import Subject
from portal.statements.totals import Totals
from tests.story import day, report
from tests.treasury import conservation
from treasury.depository.operations import BUY_IN, operation_legs

EVER = day("2007-01-01"), day("2027-01-01")


def propose(action, fact, row, terms=None, **more):
    arguments = fact.arguments(row, terms) | more
    return submit(action, arguments, row or "missed", "Mistyped", User.objects.get(username="operator"))


def correct(*arguments, **more):
    proposal = approve(propose(*arguments, **more), User.objects.get(username="supervisor"))
    books_agree()
    return proposal


def standing(*kinds):
    charges = standing_charges().filter(**{"kind__in": kinds} if kinds else {})
    return sorted(f"{charge.kind} {charge.amount}" for charge in charges)


def moved_on(date):
    rows = (row.split(" ", 1) for row in report("movements", "date channel payer payee amount"))
    return [rest for its_date, rest in rows if its_date == date]


def changes_on(date):
    columns = "date action movement party previous_quantity quantity amount"
    rows = (row.split(" ", 1) for row in report("instruction_changes", columns))
    return [rest for its_date, rest in rows if its_date == date and "DELI" in rest]


def mail_to(code):
    return [mail.body for mail in Mail.objects.filter(key__startswith="correction-", key__endswith=code)]


def books_agree():
    assert not (found := list(faults())), found
    conservation.no_millime_is_created_or_lost()
    conservation.no_credit_is_overdrawn()
    conservation.movements_explain_the_cash()
    _instructions_agree()


def _instructions_agree():
    """The buy-ins' instructions that stand move what `report movements` says they moved."""
    gaps = defaultdict(Decimal)
    for leg in operation_legs(None, *EVER):
        if leg.transaction_type == BUY_IN:
            gaps[leg.owner] += leg.amount if leg.delivers else -leg.amount
    for reason, payer, payee, amount in map(str.split, report("movements", "reason payer payee amount")):
        if reason == "buy_in":
            gaps[payer] += Decimal(amount)
            gaps[payee] -= Decimal(amount)
    assert not any(gaps.values())


def statements_agree():
    """Once all has settled, each broker's settlement statement shows what it moved at the depository."""
    moved = conservation.moved("depository")
    for broker in Broker.objects.all():
        days = Totals(Subject(broker, Period(*EVER), True)).days
        assert sum(each.total for each in days.values()) == moved.get(broker.code, 0)
