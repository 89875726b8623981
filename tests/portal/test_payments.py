"""B01 never delivers B02 1,000 shares at 12.500. The fund pays the indemnity of 7,500 on 12 February."""

import io
import re
from decimal import Decimal as D

import pytest
from openpyxl import load_workbook
from stdnum import iso11649

from bonnefin.mail.composing import compose
from clearing import letters
from clearing.corrections import correct_charge
from clearing.interventions import business_date
from clearing.models import Notice, Payment, Repayment, Transfer
from market.models import Mail
from rulebook.references import Kind, find
from tests.api.callers import Caller
from tests.fund.story import cash_fail, liquidated, pay
from tests.portal.helpers import broker, charge, client_of, drawn, staff, statement
from tests.remembering import remembered
from tests.story import OTHER_SHARE, SHARE, close, load
from tests.treasury.paying import open_accounts
from treasury.models import BankAccount, OrderMark, PaymentOrder
from treasury.night import order_payouts
from treasury.orders import cancel_order, mark_executed
from treasury.repayment_letter import own_causes
from treasury.reversing import reverse_payment
from treasury.writing_off import write_off

pytestmark = pytest.mark.usefixtures("market")

PAGE = "/portal/payments/"


@remembered
def never_delivered(through):
    pay("2026-02-02", "B03", "contribution", 500_000)
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    load("settlements", "2026-02-04,T1,securities_fail")
    pay("2026-02-05", "B01", "charges", 100)
    close(through)


def order():
    return PaymentOrder.objects.filter(payee__code="B02").latest("number")


def corrected_after_payment():
    never_delivered("2026-02-12")
    mark_executed(order(), business_date(), "outside", None)
    correct_charge(charge("indemnity"), D(7000), "Agreed", None)
    order_payouts(business_date())
    return Repayment.objects.get()


def text(code, address=PAGE):
    """With the references that it prints in groups closed up again."""
    page = client_of(code).get(address).text
    return re.sub(r"RF\d\d(?:\s\w{4}){2}\s\d\d", lambda found: "".join(found[0].split()), page)


def cells(rows, names):
    return [" ".join(str(row[name]) for name in names.split() if row[name]) for row in rows]


def test_a_payment_shows_at_once_then_counted_then_reversed():
    never_delivered("2026-02-04")
    caller = Caller("B01")
    assert cells(caller.rows("payments/", counted="false"), "amount status") == ["100.000 waiting"]
    assert "Waiting for the close" in text("B01")
    assert statement("penalties", "B01").lines("payments", "date status") == ["2026-02-05 waiting"]
    close("2026-02-05")
    final = drawn("penalties", "B01", "2026-02-01", "2026-02-05")
    reverse_payment(Payment.objects.get(broker__code="B01"), "Returned", None)
    assert cells(caller.rows("payments/"), "status counted_on reversed_on") == [
        "reversed 2026-02-05 2026-02-06"
    ]
    assert "Reversed on" in text("B01")
    assert statement("penalties", "B01").lines("payments", "date amount status") == [
        "2026-02-05 100.000 counted",
        "2026-02-06 -100.000 reversed",
    ]
    assert drawn("penalties", "B01", "2026-02-01", "2026-02-05") == final
    assert Caller("B02").rows("payments/") == []


def test_a_broker_is_told_what_to_pay_where_and_with_which_reference():
    never_delivered("2026-02-10")
    ibans = {"EXCHANGE": "TN5910006035183598478831", "B01": "TN5904018104004942712345"}
    BankAccount.objects.create(house="EXCHANGE", iban=ibans["EXCHANGE"], bank="<b>Bank</b>")
    BankAccount.objects.create(broker=broker("B01"), iban=ibans["B01"])
    details, indemnity = Caller("B01").get("payment-details/").json(), charge("indemnity")
    (owed,) = (each for each in details["to_pay"] if each["purpose"] == "charges")
    assert cells([owed], "kind unpaid due_on") == ["indemnity 7500.000 2026-02-12"]
    assert iso11649.is_valid(owed["payment_reference"])
    assert find(owed["payment_reference"]) == [(Kind.CHARGE, indemnity.number)]
    charges, fund_call = details["routes"][:2]
    assert find(charges["payment_reference"]) == [(Kind.BROKER_CHARGES, broker("B01").pk)]
    assert (charges["account"]["iban"], details["account"]["iban"]) == tuple(ibans.values())
    assert (fund_call["paid_to"], fund_call["account"]) == ("FUND", None)
    page = text("B01")
    assert all(
        each in page for each in (owed["payment_reference"], "TN59 1000 6035", "TN59 0401", "&lt;b&gt;")
    )
    assert "TN59 0401" not in text("B02")
    for code, shown in (("B01", owed["payment_reference"]), ("B02", None)):
        assert Caller(code).get(f"charges/{indemnity.number}/").json()["payment_reference"] == shown
        assert (owed["payment_reference"] in text(code, f"/portal/charges/{indemnity.number}/")) == bool(
            shown
        )
        assert (
            shown in statement("penalties", code).lines("payment_references", "payment_reference")
        ) == bool(shown)


def test_an_order_is_on_its_way_and_not_paid_until_it_is_executed():
    never_delivered("2026-02-12")
    caller, number = Caller("B02"), order().number
    shown = caller.get(f"payment-orders/{number}/").json()
    assert cells([shown], "payer amount status") == ["FUND 7500.000 proposed"]
    assert cells(shown["causes"], "kind reference amount") == [f"indemnity {charge('indemnity')} 7500.000"]
    assert caller.get("payment-details/").json()["under_way"] == "7500.000"
    assert "cannot be sent" in text("B02")
    assert statement("penalties", "B02").lines("orders_under_way", "amount status") == ["7500.000 proposed"]
    book = load_workbook(io.BytesIO(drawn("penalties", "B02", "2026-02-01", "2026-02-12", "xlsx")))
    words = {cell for sheet in book for row in sheet.values for cell in row if isinstance(cell, str)}
    assert "Advanced by the fund, to be paid by order" in words
    assert not any(word.startswith("Paid to you") for word in words)

    final = drawn("penalties", "B02", "2026-02-01", "2026-02-12")
    mark_executed(order(), order().date, "statement", None)
    assert caller.get("payment-details/").json()["under_way"] == "0.000"
    assert drawn("penalties", "B02", "2026-02-01", "2026-02-12") == final
    assert Caller("B01").get(f"payment-orders/{number}/").status_code == 404
    assert order().reference not in text("B01")


def test_a_statement_from_before_there_were_orders_stays_as_it_was():
    never_delivered("2026-02-12")
    with_orders = statement("penalties", "B01", last="2026-02-12")
    OrderMark.objects.update(before_orders=Transfer.objects.latest("pk").pk)
    before = statement("penalties", "B01", last="2026-02-12")
    assert {row["section"] for row in before.all} == {"summary", "entries", "charges", "statement"}
    assert list(with_orders.all[0])[: len(before.all[0])] == list(before.all[0])
    assert with_orders.all[-1]["section"] == "statement"
    book = load_workbook(io.BytesIO(drawn("penalties", "B02", "2026-02-01", "2026-02-12", "xlsx")))
    assert "Paid to you by the fund" in [row[0] for row in book["Summary"].values]


def test_a_cancelled_order_is_held_and_a_set_off_names_the_debt():
    open_accounts("EXCHANGE", "FUND")
    never_delivered("2026-02-10")
    load("trades", f"T2,2026-02-11,{OTHER_SHARE},B04,B02,1,10")
    load("settlements", "2026-02-13,T2,securities_fail", "2026-02-16,T2,settled")
    close("2026-02-12")
    cancel_order(order(), "Wrong account", None)
    caller = Caller("B02")
    assert cells([caller.get("payment-details/").json()], "held held_for_calls") == ["7500.000 0.000"]
    assert "The next close orders it again" in text("B02")
    close("2026-02-17")
    penalty = broker("B02").charges_owed.get(kind="penalty")
    assert cells(caller.rows("held-movements/"), "movement amount reference kind") == [
        "not_paid 7500.000",
        "released 7500.000",
        "withheld 100.000",
        f"set_off 100.000 {penalty} penalty",
    ]
    assert cells(caller.rows("payment-orders/"), "amount status") == [
        "7500.000 cancelled",
        "7400.000 proposed",
    ]
    assert statement("penalties", "B02").total("orders", "amount") == 7400
    assert "Set off against your debt" in text("B02")


def test_money_held_for_a_cash_fail_says_why():
    never_delivered("2026-02-05")
    load("trades", f"T2,2026-02-06,{OTHER_SHARE},B02,B04,100,10")
    load("settlements", "2026-02-10,T2,cash_fail")
    close("2026-02-12")
    details = Caller("B02").get("payment-details/").json()
    # Of its 7,500, its overdue penalty takes 100 and 1,000 waits for the call.
    assert cells([details], "held held_for_calls under_way") == ["1000.000 1000.000 6400.000"]
    assert "1000.000" in cells((each for each in details["to_pay"] if each["kind"] == "fund_call"), "unpaid")
    assert "may still lead to a liquidation" in text("B02")


def test_a_repayment_has_its_notice_everywhere_and_for_its_debtor_alone():
    repayment = corrected_after_payment()
    shown = Caller("B02").get(f"repayments/{repayment.number}/").json()
    assert cells([shown], "payee amount due_on") == ["FUND 500.000 2026-02-17"]
    assert shown["causes"] == [charge("indemnity").reference]
    assert find(shown["text"]) == [(Kind.REPAYMENT, repayment.number)]
    assert "17 février 2026" in shown["text"].replace("\xa0", " ")
    assert statement("penalties", "B02").lines("repayments", "amount days_to_pay payment_reference") == [
        f"500.000 2 {shown['payment_reference']}"
    ]
    book = load_workbook(io.BytesIO(drawn("penalties", "B02", "2026-02-13", "2026-02-13", "xlsx")))
    entries = {(row[1], row[5]) for row in book["Entries"].values}
    assert {
        ("Taken back: you owe it back", 7500),
        ("Met from what was already ordered to you", 7000),
    } <= entries
    assert "you must repay" in text("B02", "/portal/")

    message = compose(Mail.objects.get(key=f"repayment:{repayment.number}"))
    (pdf,) = (attachment[1] for attachment in message.attachments)
    assert (message.body, pdf[:5]) == (shown["text"], b"%PDF-")
    portal, console = f"{PAGE}repayments/{repayment.number}", f"/admin/repayment-notices/{repayment.number}"
    for who, address in (("B02", portal), (staff("auditor"), console)):
        assert shown["payment_reference"] in text(who, f"{address}/")
        assert client_of(who).get(f"{address}.pdf").getvalue() == pdf
    assert f"{console}/" in text(staff("auditor"), f"/admin/clearing/repayment/{repayment.pk}/change/")
    assert [client_of("B01").get(portal + end).status_code for end in ("/", ".pdf")] == [404, 404]
    assert Caller("B01").rows("repayments/") == []


def test_a_repayment_never_names_another_brokers_payment():
    never_delivered("2026-02-10")
    theirs, own = Payment.objects.get(broker__code="B01").reference, charge("indemnity").reference
    repayment = Repayment(broker=broker("B02"), causes=f"{theirs}, {charge('penalty')}, {own}, S-000001")
    assert own_causes(repayment) == [own, "S-000001"]


def test_only_the_defaulters_letters_give_references_and_older_ones_none(monkeypatch):
    cash_fail()
    close("2026-02-06")
    notices = Notice.objects.filter(step__name="fund_substituted")
    notice, damages = notices.get(recipient="defaulter"), charge("damages")
    assert find(letters.text_of(notice)) == [
        (Kind.CHARGE, charge("penalty").number),
        (Kind.CHARGE, damages.number),
        (Kind.BROKER_CHARGES, damages.payer_id),
        (Kind.FUND_CALL, damages.case.number),
    ]
    assert {tuple(find(letters.text_of(each))) for each in notices.exclude(pk=notice.pk)} == {()}
    monkeypatch.setattr(letters.Stationery, "of", lambda notice: None)
    del notice.step.facts["payment_references"]
    assert "RF" not in letters.text_of(notice)


def test_the_funds_call_gives_its_reference():
    never_delivered("2026-02-02")
    call = broker("B01").calls.earliest("number")
    assert (Kind.CALL, call.number) in find(Mail.objects.get(key=f"fund-call:{call.number}").body)
    assert call.payment_reference in text("B01", "/portal/fund/")
    assert find(Caller("B01").get(f"fund/calls/{call.number}/").json()["payment_reference"]) == [
        (Kind.CALL, call.number)
    ]


def test_a_loss_that_is_written_off_is_not_given_back():
    liquidated()
    # The others bear 1,010.403 of its loss, and it owes them that.
    assert "default fund_call 1010.403" in cells(
        Caller("B02").get("payment-details/").json()["to_pay"], "kind purpose unpaid"
    )
    write_off(broker("B02"), "Bankrupt", None)
    table = statement("fund", "B03")
    # A third of 1,010.403.
    assert (table.total("waterfall", "borne"), table.total("waterfall", "given_back")) == (D("336.801"), 0)
    assert table.lines("written_off", "amount") == ["336.801"]
