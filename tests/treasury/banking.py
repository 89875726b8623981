"""A market with bank accounts, and statements written as a few words."""

import tempfile
from datetime import date
from decimal import Decimal
from pathlib import Path

from django.contrib.auth.models import User
from django.utils import timezone

from clearing.models import Charge, Payment
from market.models import Broker
from portal.loading import KINDS, load_file, load_records
from tests import story
from tests.remembering import remembered
from tests.treasury.bank_files import Line, camt, tunisian_iban
from treasury.lines.checks import faults
from treasury.models import BankAccount, Batch, Match, PaymentOrder
from treasury.reconciliation import reconcile

EXCHANGE, FUND = tunisian_iban(1), tunisian_iban(2)
IBANS = {f"B0{n}": tunisian_iban(100 + n) for n in range(1, 5)}


def feb(day):
    return date(2026, 2, day)


def open_accounts():
    """B05 has none."""
    BankAccount.objects.create(house="EXCHANGE", iban=EXCHANGE)
    BankAccount.objects.create(house="FUND", iban=FUND)
    for code, iban in IBANS.items():
        BankAccount.objects.create(broker=Broker.objects.get(code=code), iban=iban)


@remembered
def penalty():
    """B01 fails on 4 February, which is closed, and owes the exchange 100 by the 6th."""
    open_accounts()
    story.worked_example()
    story.close("2026-02-04")


@remembered
def two_orders():
    """B01 pays damages on the 9th: the exchange is to pay 2.081 to B02 and 4.161 to B03."""
    open_accounts()
    story.load(
        "trades",
        f"T1,2026-02-02,{story.SHARE},B02,B01,200,12.500",
        f"T2,2026-02-02,{story.SHARE},B03,B01,400,12.500",
    )
    story.load(
        "settlements",
        *(f"2026-02-04,{trade},securities_fail" for trade in ("T1", "T2")),
        *(f"2026-02-06,{trade},settled" for trade in ("T1", "T2")),
    )
    load([line(5, "100", standing("B01")), line(9, "6.242", standing("B01"))])
    story.close("2026-02-09")


def line(day, amount, text="", **more):
    return Line(feb(day), Decimal(amount), text, **more)


def standing(code, purpose="charges"):
    return Broker.objects.get(code=code).payment_reference(purpose)


def penalty_reference():
    return Charge.objects.get(kind="penalty").payment_reference


def load_bytes(content, actor=None, **options):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "statement.txt").write_bytes(content)
        return load_file(KINDS["bank_statements"], path, actor, **options)


def load(lines, opening="0", account=EXCHANGE, writer=camt, actor=None, **more):
    return load_bytes(writer(account, opening, lines, **more), actor)


def type_payment(day, reference, code, amount, purpose="charges"):
    row = {"date": feb(day), "reference": reference, "broker": code, "purpose": purpose, "amount": amount}
    return load_records(KINDS["payments"], [row])


def payments():
    """Those not reversed."""
    found = Payment.objects.filter(reversed_on=None).order_by("id")
    return [f"{p.date.day} {p.broker} {p.purpose} {p.amount}" for p in found]


def statuses():
    return story.report("bank_lines", "amount status")


def waiting():
    return list(Match.objects.waiting().order_by("line__number", "id"))


def notes():
    return [match.note for match in waiting()]


def order_to(code):
    return PaymentOrder.objects.filter(payee__code=code).latest("number")


def send(*orders):
    """As one batch."""
    user, _new = User.objects.get_or_create(username="treasurer")
    number = Batch.objects.count() + 1
    batch = Batch.objects.create(
        number=number,
        date=orders[0].date,
        account=BankAccount.objects.get(house=orders[0].payer, replaced_at=None),
        prepared_by=user,
        sent_at=timezone.now(),
        facts={"message_id": f"{orders[0].payer}-B-{number:06d}-20260210"},
    )
    PaymentOrder.objects.filter(pk__in=[order.pk for order in orders]).update(batch=batch, status="sent")
    return batch


def terms(day, house="EXCHANGE"):
    """Those that are not nil, once the account is seen to balance."""
    found = reconcile(house, feb(day))
    assert found.terms and found.difference == 0
    return {key: str(term.total) for key, term in found.terms.items() if term.total}


def assert_sound(*days):
    for house in ("EXCHANGE", "FUND"):
        assert {day: off for day in days if (off := reconcile(house, feb(day)).difference)} == {}
    assert list(faults()) == []
