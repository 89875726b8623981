from decimal import Decimal

import pytest

from clearing.models import Payment
from documents.problems import Refused
from market.models import AuditEntry, Broker
from tests import story
from tests.treasury import banking
from tests.treasury.banking import (
    IBANS,
    assert_sound,
    line,
    load,
    notes,
    order_to,
    payments,
    send,
    statuses,
    terms,
    type_payment,
    waiting,
)
from treasury.lines.assigning import NewPayment, SetAside, assign, split, undo
from treasury.lines.matching import match_waiting
from treasury.lines.suggestions import suggestions
from treasury.models import Match
from treasury.reversing import reverse_payment


@pytest.fixture
def penalty(market):
    banking.penalty()


def paid_by(code, purpose="charges"):
    return NewPayment(Broker.objects.get(code=code), purpose)


def labels():
    return [[each.label for each in found] for found in suggestions(waiting()).values()]


def test_suggestions_go_by_account_and_amount(penalty):
    load([line(5, "100"), line(5, "7", counterparty_account=IBANS["B03"]), line(6, "-7"), line(6, "9")])
    assert labels() == [
        ["B01 · Charges · C-0000001"],
        ["B03 · Charges", "Cancels out line BL-0000003"],
        ["Cancels out line BL-0000002"],
        [],
    ]


def test_many_lines_are_assigned_together_or_not_at_all(penalty):
    load([line(5, "100"), line(5, "-3", "FEES")])
    credit, fee = waiting()
    for wrong, cause in ((paid_by("B01"), "A debit cannot"), (SetAside(" "), "Say why")):
        with pytest.raises(Refused, match=f"BL-0000002: {cause}"):
            assign([(credit, paid_by("B01")), (fee, wrong)], None)
    with pytest.raises(Refused, match="the other account"):
        assign([(credit, paid_by("B01", "provision"))], None)
    assert payments() == []
    assign([(credit, paid_by("B01")), (fee, SetAside("The bank's fees."))], None)
    with pytest.raises(Refused, match="no longer waiting"):
        assign([(credit, paid_by("B01"))], None)
    assert (payments(), statuses()) == (["5 B01 charges 100.000"], ["100.000 matched", "-3.000 set_aside"])
    assert terms(5) == {"uncounted": "100.000", "set_aside": "-3.000"}
    assert AuditEntry.objects.filter(action="assign_line").count() == 2


def test_a_line_is_split_and_the_rest_waits(penalty):
    load([line(5, "100")])
    with pytest.raises(Refused, match="more than the line"):
        split(waiting()[0], [(Decimal(101), paid_by("B01"))], None)
    with pytest.raises(Refused, match="more than the line"):
        split(waiting()[0], [(Decimal(900), paid_by("B01")), (Decimal(-800), SetAside("No."))], None)
    split(waiting()[0], [(Decimal(60), paid_by("B01")), (Decimal(30), paid_by("B01"))], None)
    assert [payment.reference for payment in Payment.objects.order_by("id")] == ["BL-0000001", "BL-0000001/2"]
    assert story.report("bank_lines", "status unmatched") == ["unmatched 10.000"]
    for match in Match.objects.filter(kind="payment"):
        undo(match, "A slip.", None)
    assert ([match.amount for match in waiting()], payments()) == ([100], [])


def test_a_fee_kept_out_of_a_typed_payment_must_be_set_aside(penalty):
    type_payment(5, "VIR-001", "B01", "100")
    load([line(5, "98", "VIR-001")])
    payment = Payment.objects.get()
    with pytest.raises(Refused, match=r"is for 98\.000, and that is for 100\.000"):
        assign([(waiting()[0], payment)], None)
    split(waiting()[0], [(Decimal(100), payment), (Decimal(-2), SetAside("Fee."))], None)
    story.close("2026-02-05")
    assert terms(5) == {"set_aside": "-2.000"}
    undo(payment.bank_matches.get(), "A slip.", None)
    match_waiting()
    assert (notes(), len(payments())) == (["by_hand"], 1)
    assert_sound(5)


def test_a_counted_slip_is_reversed_and_its_line_assigned_again(penalty):
    load([line(5, "100")])
    assign([(waiting()[0], paid_by("B02"))], None)
    story.close("2026-02-05")
    with pytest.raises(Refused, match="Propose to reverse"):
        undo(Match.objects.get(), "A slip.", None)
    reverse_payment(Payment.objects.get(), "A slip.", None)
    assign([(waiting()[0], paid_by("B01"))], None)
    story.close("2026-02-06")
    assert payments() == ["6 B01 charges 100.000"]
    assert [terms(day) for day in (5, 6)] == [{}, {}]
    assert_sound(5, 6)


def test_an_order_is_executed_by_hand_only_once_sent_and_that_can_be_undone(market):
    banking.two_orders()
    load([line(10, "-2.081", "GARBLED")], "106.242")
    with pytest.raises(Refused, match="never sent"):
        assign([(waiting()[0], order_to("B02"))], None)
    send(order_to("B02"), order_to("B03"))
    assert labels() == [["Order O-0000001 · B02"]]
    assign([(waiting()[0], order_to("B02"))], None)
    assert order_to("B02").status == "executed"
    undo(Match.objects.get(kind="order"), "A slip.", None)
    assert (order_to("B02").status, terms(10)) == ("sent", {"orders": "6.242", "unmatched": "-2.081"})
