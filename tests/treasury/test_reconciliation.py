from contextlib import suppress
from decimal import Decimal
from random import Random

import pytest
from django.utils import timezone

from bonnefin.approvals.decisions import approve, submit
from clearing.models import Payment, Transfer
from clearing.withdrawing import withdraw_row
from documents.problems import Refused
from tests import story
from tests.console.conftest import staff
from tests.tampering import lift_guards
from tests.treasury import banking
from tests.treasury.bank_files import tunisian_iban
from tests.treasury.banking import (
    EXCHANGE,
    FUND,
    assert_sound,
    feb,
    line,
    load,
    send,
    standing,
    terms,
    type_payment,
    waiting,
)
from treasury.lines.assigning import Depository, SetAside, assign, undo
from treasury.lines.checks import faults
from treasury.lines.suggestions import suggestions
from treasury.models import BankAccount, BankLine, Match, OrderItem, OrderMark, PaymentOrder
from treasury.orders import cancel_order, mark_executed, return_order
from treasury.reconciliation import opening_difference, reconcile
from treasury.reversing import reverse_payment


@pytest.fixture
def penalty(market):
    banking.penalty()


def test_an_account_is_reconciled_from_its_first_statement(penalty):
    type_payment(5, "EARLY", "B01", "100")
    story.close("2026-02-05")
    type_payment(9, "LATER", "B02", "8")
    story.close("2026-02-09")
    assert reconcile("EXCHANGE", feb(9)).terms == {}
    load([], opening="1100", day=feb(9))
    assert terms(9) == {"payments": "-8.000", "opening": "1000.000"}


def test_two_people_approve_the_opening_difference_once(penalty):
    load([], opening="1000", day=feb(4))
    operator, supervisor = staff("operator"), staff("supervisor")
    arguments = {"house": "EXCHANGE", "amount": opening_difference("EXCHANGE")}
    proposal = submit("approve_opening", arguments, "EXCHANGE", "Our own money.", operator)
    assert story.balance("exchange_cash") == 0
    approve(proposal, supervisor)
    assert (story.balance("exchange_cash"), story.balance("exchange_reserve")) == (1000, -1000)
    assert [terms(day) for day in (4, 5)] == [{"opening": "1000.000"}, {}]
    with pytest.raises(Refused, match="no longer 1000"):
        submit("approve_opening", arguments, "EXCHANGE", "Again.", operator)


def test_what_the_fund_pays_at_the_depository_is_a_term_until_the_bank_makes_it_up(market):
    banking.open_accounts()
    story.load("trades", f"T1,2026-02-02,{story.SHARE},B02,B01,1000,12.500")
    story.load("settlements", "2026-02-04,T1,cash_fail")
    load([line(2, "50000", standing("B03", "contribution"))], account=FUND)
    story.close("2026-02-06")
    assert terms(6, "FUND")["depository"] == "12500.000"
    load([line(9, "-12500", "TO THE DEPOSITORY")], opening="50000", account=FUND)
    assign([(waiting()[0], Depository())], None)
    assert "depository" not in terms(9, "FUND")


def test_a_house_that_changes_its_account_is_reconciled_over_both(penalty):
    load([line(5, "100", standing("B01"))])
    story.close("2026-02-05")
    BankAccount.objects.filter(house="EXCHANGE").update(replaced_at=timezone.now())
    new = BankAccount.objects.create(house="EXCHANGE", iban=tunisian_iban(3)).iban
    load([line(6, "-100", counterparty_account=new)], opening="100")
    load([line(9, "100")], account=new)
    assert [terms(day) for day in (6, 9)] == [{"unmatched": "-100.000"}, {}]
    assert reconcile("EXCHANGE", feb(9)).balances == {EXCHANGE: 0, new: 100}


def test_orders_executed_before_the_first_statement_count_as_shown(market):
    banking.penalty()
    story.close("2026-02-06")
    mark_executed(PaymentOrder.objects.get(payer="FUND"), feb(9), "outside", None)
    load([], opening="100", day=feb(10))
    assert terms(10) == {}


def test_an_order_between_the_houses_names_the_other_house(market):
    banking.penalty()
    story.close("2026-02-06")
    load([], opening="0", day=feb(6))
    parties = [item.party for item in reconcile("EXCHANGE", feb(6)).terms["orders"].items]
    assert parties == ["The Guarantee Fund"]


def test_what_was_paid_before_there_were_orders_is_a_term(market):
    banking.two_orders()
    lift_guards()
    OrderItem.objects.all().delete()
    PaymentOrder.objects.all().delete()
    OrderMark.objects.update(before_orders=Transfer.objects.latest("id").pk)
    assert terms(9) == {"before_orders": "6.242"}


TAMPERING = {
    "a transfer": lambda: Transfer.objects.filter(movement="payment", amount=100).update(amount=99),
    "an order's cause": lambda: OrderItem.objects.filter(amount=Decimal("2.081")).update(amount=2),
    "a line": lambda: BankLine.objects.filter(amount=100).update(amount=99),
    "a part of a line": lambda: Match.objects.filter(kind="waiting").update(amount=1),
    "a lost part": lambda: Match.objects.filter(kind="waiting").delete(),
    "a match's payment": lambda: Payment.objects.filter(amount=100).update(amount=99),
    "an order's proof": lambda: PaymentOrder.objects.update(status="executed", proof="statement"),
}


@pytest.mark.parametrize("what", TAMPERING)
def test_verify_finds_a_change_to(market, what):
    banking.two_orders()
    load([line(10, "-3", "FEES")], "106.242")
    assert list(faults()) == []
    lift_guards()
    TAMPERING[what]()
    assert list(faults())
    if what in ("a transfer", "an order's cause", "a part of a line", "a lost part"):
        assert reconcile("EXCHANGE", feb(10)).difference


@pytest.mark.parametrize("seed", range(2))
def test_every_day_balances_whatever_the_bank_and_staff_do(penalty, seed):
    random, accounts = Random(seed), {"EXCHANGE": EXCHANGE, "FUND": FUND}
    balances, coming = dict.fromkeys(accounts, Decimal(0)), []

    def book(house, day, amount, text, **more):
        coming.append(
            (
                house,
                line(
                    min(day + random.choice((0, 0, 1, 3)), 28),
                    amount,
                    random.choice((text, text, "?")),
                    **more,
                ),
            )
        )

    def one(rows):
        return random.choice(list(rows) or [None])

    for day in (5, 6, 9, 10, 11, 12, 13, 16):
        for number in range(2):
            code, amount = random.choice(("B01", "B02")), random.choice((100, 100, 700, 40000))
            purpose, house = random.choice((("charges", "EXCHANGE"), ("provision", "FUND")))
            book(house, day, amount, standing(code, purpose))
            if random.random() < 0.4:
                type_payment(day, f"V{day}-{number}", code, random.choice((amount, amount, 5)), purpose)
            if random.random() < 0.2:
                book(house, day + 1, -amount, standing(code, purpose), is_return=True)
        for order in PaymentOrder.objects.filter(status="proposed").order_by("number"):
            if random.random() < 0.2 and order.payee:
                cancel_order(order, "No.", None)
                continue
            send(order)
            book(order.payer, day, -order.amount, order.payment_reference)
            if not order.payee:
                book(order.payee_code, day, order.amount, order.payment_reference)
            elif random.random() < 0.3:
                book(order.payer, day + 1, order.amount, order.payment_reference, is_return=True)
        for house, account in accounts.items():
            due = [each for its_house, each in coming if its_house == house and each.date <= feb(day)]
            if random.random() < 0.8:
                coming = [pair for pair in coming if pair[0] != house or pair[1].date > feb(day)]
                load(due, balances[house], account, day=feb(day))
                balances[house] += sum(each.amount for each in due)
        for act, rows in (
            (reverse_payment, Payment.objects),
            (withdraw_row, Payment.objects),
            (undo, Match.objects),
            (return_order, PaymentOrder.objects),
        ):
            if random.random() < 0.7 and (row := one(rows.order_by("id"))):
                with suppress(Refused):
                    act(row, "No.", None)
        for match in waiting()[-2:]:
            targets = [each.target for each in suggestions([match])[match.pk]]
            with suppress(Refused):
                assign([(match, one(targets) or SetAside("No."))], None)
        assert_sound(day)
        story.close(f"2026-02-{day:02d}")
    assert_sound(*range(4, 19))
    assert {house: reconcile(house, feb(28)).balance for house in accounts} == balances
