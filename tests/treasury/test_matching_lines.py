"""Damages are 2 days at 14.98% over 360: 2.081 on 2,500 and 4.161 on 5,000."""

import pytest

from clearing.corrections import waive_charge
from clearing.models import Charge, Payment
from clearing.withdrawing import withdraw_row
from documents.problems import BadInput
from market.models import Proposal
from rulebook import references
from tests import story
from tests.console.conftest import staff
from tests.treasury import banking
from tests.treasury.bank_files import mt940
from tests.treasury.banking import (
    FUND,
    IBANS,
    assert_sound,
    feb,
    line,
    load,
    notes,
    order_to,
    payments,
    penalty_reference,
    send,
    standing,
    statuses,
    terms,
    type_payment,
)
from treasury.lines.late import late_lines
from treasury.lines.matching import match_waiting
from treasury.models import PaymentOrder
from treasury.orders import mark_executed
from treasury.reversing import reverse_payment

PAID_IN = "106.242"


@pytest.fixture
def penalty(market):
    banking.penalty()


@pytest.fixture
def orders(market):
    banking.two_orders()
    return order_to("B02"), order_to("B03")


def order_statuses():
    return list(PaymentOrder.objects.order_by("number").values_list("status", flat=True))


def test_a_reference_pays_however_it_is_written_and_a_line_with_none_waits(penalty):
    text = f"{'X' * 58} {references.spaced(penalty_reference()).lower()}"
    load([line(5, "100", text), line(5, "41.255", "VIR RECU")], writer=mt940)
    assert terms(5) == {"uncounted": "100.000", "unmatched": "41.255"}
    story.close("2026-02-05")
    assert story.report("charges", "status") == ["paid"]
    assert statuses() == ["100.000 matched", "41.255 unmatched"]
    assert terms(5) == {"unmatched": "41.255"}


def test_a_line_of_a_closed_day_counts_in_the_open_one(penalty):
    load([line(3, "100", penalty_reference())])
    story.close("2026-02-05")
    assert payments() == ["5 B01 charges 100.000"]
    assert [terms(day) for day in (4, 5)] == [{"unmatched": "100.000"}, {}]
    assert late_lines() == []


def test_a_substitution_taken_for_want_of_a_line_is_pointed_out(penalty):
    story.close("2026-02-06")
    remarks = load([line(6, "100", penalty_reference())]).remarks
    assert "Payments that had reached the bank before a step was taken: 1." in remarks
    assert [each.charge.kind for each in late_lines()[0].substitutions] == ["penalty"]


def test_another_amount_or_a_reversed_charge_is_paid_in_but_not_silently(penalty):
    assert "more or less than the debt" in load([line(5, "60", penalty_reference())]).remarks[1]
    reference = penalty_reference()
    waive_charge(Charge.objects.get(), "In error.", None)
    assert "reversed charge" in load([line(6, "100", reference)], opening="60").remarks[1]
    assert payments() == ["5 B01 charges 60.000", "6 B01 charges 100.000"]


def test_references_that_do_not_say_one_thing_wait(penalty):
    never_issued = references.reference(references.Kind.CHARGE, 77)
    load(
        [
            line(5, "1", f"{standing('B01')} {standing('B02')}"),
            line(5, "2", standing("B01", "provision")),
            line(5, "3", never_issued),
            line(5, "130", f"{penalty_reference()} {standing('B01')}"),
        ]
    )
    assert notes() == ["several", "other_house", "unknown"]
    assert payments() == ["5 B01 charges 130.000"]


def test_one_transfer_for_the_debts_of_two_brokers_is_split_if_it_adds_up(market):
    banking.open_accounts()
    story.load("trades", *(f"T{n},2026-02-02,{story.SHARE},B05,B0{n},10,12.500" for n in (1, 2)))
    story.load("settlements", "2026-02-04,T1,securities_fail", "2026-02-04,T2,securities_fail")
    story.close("2026-02-04")
    load([line(5, "200", " ".join(charge.payment_reference for charge in Charge.objects.all()))])
    assert sorted(payments()) == ["5 B01 charges 100.000", "5 B02 charges 100.000"]
    assert_sound(5)


TYPED = {
    "its own reference": lambda: line(5, "100", "recu vir 0 01 merci"),
    "the bank's reference": lambda: line(5, "100", reference="VIR-001"),
    "a payment reference": lambda: line(6, "100", penalty_reference()),
    "its account": lambda: line(6, "100", counterparty_account=IBANS["B01"], counterparty_name="One"),
}


@pytest.mark.parametrize("typed_first", [True, False])
@pytest.mark.parametrize("known_by", TYPED)
def test_a_transfer_that_is_also_typed_counts_once(penalty, known_by, typed_first):
    if typed_first:
        type_payment(5, "VIR-001", "B01", "100")
    load([line(2, "-1"), TYPED[known_by]()])
    for _again in range(2):
        type_payment(5, "VIR-001", "B01", "100")
    assert Payment.objects.count() == 1
    assert statuses()[-1] == "100.000 matched"
    assert type_payment(5, "VIR-002", "B01", "100").added == 1


def test_a_typed_payment_of_another_amount_is_not_matched(penalty):
    type_payment(5, "VIR-001", "B01", "300000", "provision")
    load([line(5, "3000", f"VIR-001 {standing('B01', 'provision')}")], account=FUND)
    assert (notes(), payments()) == (["other_amount"], ["5 B01 provision 300000.000"])
    withdraw_row(Payment.objects.get(), "A slip.", None)
    match_waiting()
    with pytest.raises(BadInput, match=r"made a payment of 3000\.000"):
        type_payment(5, "VIR-001", "B01", "300000", "provision")
    assert payments() == ["5 B01 provision 3000.000"]


def test_two_brokers_with_one_reference_are_told_apart_or_wait(penalty):
    for code in ("B01", "B02"):
        type_payment(5, "VIR-001", code, "50")
    load([line(5, "50", "VIR-001")])
    assert notes() == ["several"]
    load([line(6, "50", "VIR-001", counterparty_account=IBANS["B02"])], opening="50")
    match_waiting()
    assert story.report("bank_lines", "status") == ["matched", "matched"]
    assert Payment.objects.get(bank_matches__line__date=feb(6)).broker.code == "B02"


def test_one_transfer_typed_as_two_payments_counts_once(penalty):
    type_payment(5, "A", "B01", "30")
    type_payment(5, "B", "B01", "70")
    load([line(5, "100", penalty_reference())])
    assert (len(payments()), statuses()) == (2, ["100.000 matched"])


def test_an_equal_payment_typed_long_before_is_left_to_staff(penalty):
    type_payment(5, "A", "B01", "100")
    load([line(5, "1"), line(25, "100", penalty_reference())])
    assert notes() == ["no_reference", "maybe_typed"]


def test_a_withdrawn_payment_leaves_its_line_waiting_and_is_not_made_again(penalty):
    load([line(5, "100", penalty_reference())])
    withdraw_row(Payment.objects.get(), "Not theirs.", None)
    assert (statuses(), terms(5)) == (["100.000 unmatched"], {"unmatched": "100.000"})
    match_waiting()
    assert (notes(), payments()) == (["payment_gone"], [])


def test_a_reversed_payment_frees_its_line_from_that_day_on(penalty):
    load([line(5, "100", penalty_reference())])
    story.close("2026-02-05")
    reverse_payment(Payment.objects.get(), "Not theirs.", None)
    for _before_and_after_matching in range(2):
        assert statuses() == ["100.000 unmatched"]
        assert [terms(day) for day in (5, 6)] == [{}, {"unmatched": "100.000"}]
        match_waiting()
    load([line(9, "-100", penalty_reference(), is_return=True)], opening="100")
    assert statuses() == ["100.000 matched", "-100.000 matched"]
    assert [terms(day) for day in (5, 6, 9)] == [{}, {"unmatched": "100.000"}, {}]


def test_a_debit_that_takes_back_a_counted_payment_proposes_its_reversal(penalty):
    load([line(5, "100", penalty_reference(), reference="A1")])
    story.close("2026-02-05")
    load([line(6, "-100", "REJET", reference="A1", is_return=True)], opening="100", actor=staff("operator"))
    payment, proposal = Payment.objects.get(), Proposal.objects.get()
    assert (proposal.action, proposal.arguments) == ("reverse_payment", {"payment": payment.pk})
    assert terms(6) == {"payments": "-100.000"}
    reverse_payment(payment, "Taken back.", None)
    assert (terms(6), statuses()) == ({}, ["100.000 matched", "-100.000 matched"])
    assert_sound(5, 6)


def test_a_payment_taken_back_before_any_close_is_withdrawn(penalty):
    load([line(5, "100", penalty_reference()), line(5, "-100", penalty_reference(), is_return=True)])
    assert (payments(), terms(5), notes()) == ([], {}, [])


def test_a_debit_executes_the_order_that_it_quotes_once_and_for_its_amount(orders):
    small, large = orders
    send(*orders)
    assert terms(10) == {"orders": "6.242"}
    debit = line(10, "-2.081", end_to_end=small.payment_reference)
    load([debit, debit, line(10, "-4.100", large.payment_reference)], PAID_IN)
    assert (order_statuses(), notes()) == (["executed", "sent"], ["not_expected", "other_amount"])
    assert [terms(day) for day in (9, 10)] == [
        {"orders": "6.242"},
        {"orders": "4.161", "unmatched": "-6.181"},
    ]


@pytest.mark.parametrize("text", ["REMISE exchange-b-000001-20260210", "VIREMENTS MULTIPLES"])
def test_a_batch_debited_as_one_sum_executes_all_its_orders(orders, text):
    send(*orders)
    load([line(10, "-6.242", text)], PAID_IN)
    assert (order_statuses(), terms(10)) == (["executed"] * 2, {})
    assert_sound(10)


def test_a_batch_debited_for_another_sum_waits(orders):
    send(*orders)
    load([line(10, "-7.242", "B-000001")], PAID_IN)
    assert (order_statuses(), notes()) == (["sent"] * 2, ["other_amount"])


def test_an_order_paid_outside_is_outstanding_until_a_line_shows_it(orders):
    mark_executed(orders[0], feb(10), "outside", None)
    assert terms(10) == {"orders": "6.242"}
    to_another = line(11, "-2.081", counterparty_account=IBANS["B04"])
    load([to_another, line(11, "-2.081", "CHEQUE"), line(11, "-4.161", "CHEQUE")], PAID_IN)
    assert statuses()[2:] == ["-2.081 unmatched", "-2.081 matched", "-4.161 unmatched"]


def test_a_credit_that_returns_an_order_returns_it(orders):
    send(*orders)
    reference = orders[0].payment_reference
    load([line(10, "2.081", reference, is_return=True), line(10, "-2.081", reference)], PAID_IN)
    assert order_statuses() == ["returned", "sent"]
    assert terms(10) == {"orders": "4.161"}
    story.close("2026-02-10")
    assert terms(10) == {"orders": "6.242"}
    assert_sound(9, 10)


def test_an_order_between_the_houses_shows_on_both_accounts(penalty):
    load([], day=feb(2))
    load([], account=FUND, day=feb(2))
    story.close("2026-02-06")
    order = PaymentOrder.objects.get(payer="FUND", payee=None)
    assert (terms(6), terms(6, "FUND")) == ({"orders": "-100.000"}, {"orders": "100.000"})
    send(order)
    load([line(9, "-100", order.payment_reference)], account=FUND)
    assert (terms(9), terms(9, "FUND")) == ({"orders": "-100.000"}, {})
    load([line(10, "100", order.payment_reference)])
    assert terms(10) == {}
    assert_sound(9, 10)
