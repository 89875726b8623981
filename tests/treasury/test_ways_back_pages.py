import pytest
from django.core.exceptions import PermissionDenied
from django.urls import reverse

from bonnefin import verification
from bonnefin.approvals import decisions
from clearing.models import Case, Charge, FundCall, Payment, Repayment
from documents.problems import Refused
from fgm.models import Refund
from market.models import AccessClosure, Broker, Proposal, Security
from matching.models import Trade
from tests.controls.conftest import client_of, people  # noqa: F401
from tests.controls.test_four_eyes import opened, send, through_the_pages
from tests.story import BOND, SHARE, close, load
from tests.treasury.paying import (
    agreed,
    approved,
    exchange_owes,
    fund_owes,
    last_proposal,
    open_accounts,
    order_to,
    orders,
)
from treasury.batches import send_batch


@pytest.fixture
def staff(people):  # noqa: F811
    yield people
    assert not list(verification.faults())


def get(user, name, *args, **query):
    answer = client_of(user).get(reverse(f"admin:{name}", args=args), query)
    assert answer.status_code == 200
    return answer


def page_of(user, row):
    return get(user, f"{row._meta.app_label}_{row._meta.model_name}_change", row.pk)


def buttons(user, row):
    return {str(button.label): button.url for button in page_of(user, row).context["buttons"]}


def effect(staff, name, *columns):
    rows = page_of(staff.supervisor, last_proposal()).context["effect"][name]
    return [" ".join(str(row[column]) for column in columns) for row in rows]


def indemnity(code="B02"):
    return Charge.objects.get(kind="indemnity", payee__code=code, reverses=None, reversal=None)


def broker(code):
    return Broker.objects.get(code=code)


def owed_back(staff):
    """B02 has been sent 7,500, and its indemnity is then corrected to 7,000."""
    exchange_owes()
    open_accounts()
    send_batch(approved(staff), staff.operator)
    agreed(staff, "correct_charge", indemnity(), charge=indemnity().number, amount="7000")
    return Repayment.objects.get()


def test_the_approver_sees_an_order_shrink_or_go(staff):
    exchange_owes()
    send(staff.operator, "propose_correction", indemnity().pk, amount="7000")
    assert effect(staff, "orders", "payee", "what", "change", "left") == [
        "B02 Order reduced -500.000 7000.000"
    ]
    send(staff.operator, "propose_waiver", indemnity("B03").pk)
    assert effect(staff, "orders", "payee", "what", "change", "left") == ["B03 Cancelled -3000.000 0.000"]
    assert order_to("B03").reference in page_of(staff.supervisor, last_proposal()).text


def test_what_has_gone_is_shown_as_owed_back_and_can_be_found(staff):
    repayment = owed_back(staff)
    assert effect(staff, "repayments", "payer", "payee", "amount") == ["B02 The exchange 500.000"]
    assert repayment.reference in page_of(staff.supervisor, last_proposal()).text
    listed = client_of(staff.auditor).get(buttons(staff.auditor, broker("B02"))["Repayments"])
    assert list(listed.context["cl"].result_list) == [repayment]
    for row in (repayment, order_to("B03"), indemnity("B03")):
        name = f"{row._meta.app_label}_{row._meta.model_name}_changelist"
        assert list(get(staff.auditor, name, q=row.payment_reference.lower()).context["cl"].result_list) == [
            row
        ]


def test_an_effect_stored_before_there_were_orders_still_shows(staff):
    exchange_owes()
    proposal = agreed(staff, "waive_charge", indemnity(), charge=indemnity().number)
    del proposal.effect["orders"], proposal.effect["repayments"]
    proposal.save()
    assert "7,500.000" in page_of(staff.auditor, proposal).text


def test_the_preview_shows_tonights_orders(staff):
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    load("payments", "2026-02-02,P1,B04,provision,300000")
    preview = get(staff.operator, "preview")
    assert [(row["payee"], row["left"]) for row in preview.context["orders"]] == [("B04", 300000)]
    assert "New order" in preview.text and not orders()


def test_a_mistyped_provision_is_reversed_and_its_refund_goes_with_it(staff):
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    load("payments", "2026-02-02,P1,B04,provision,300000")
    payment = Payment.objects.get()
    assert "Propose a reversal" not in buttons(staff.fund, payment)
    close("2026-02-02")
    listed = client_of(staff.fund).get(buttons(staff.fund, Refund.objects.get())["Payment orders"])
    assert list(listed.context["cl"].result_list) == [order_to("B04")]
    assert "Propose a reversal" in buttons(staff.fund, payment)
    assert send(staff.auditor, "propose_reversal", payment.pk).status_code == 403
    through_the_pages(staff, "propose_reversal", payment.pk)
    assert (last_proposal().action, last_proposal().arguments) == ("reverse_payment", {"payment": payment.pk})
    assert orders() == ["B04 0.000 cancelled"] and "Propose a reversal" not in buttons(staff.fund, payment)
    listed = get(staff.auditor, "clearing_payment_changelist", kind="reversed")
    assert list(listed.context["cl"].result_list) == [payment]


def test_a_credit_is_refunded_once(staff):
    repayment = owed_back(staff)
    assert "Propose a refund" in buttons(staff.operator, broker("B01"))
    assert "Propose a refund" not in buttons(staff.operator, repayment.broker)
    assert "only" in send(staff.operator, "propose_refund", broker("B01").pk, amount="500.001").text
    through_the_pages(staff, "propose_refund", broker("B01").pk, amount="500")
    assert orders()[-1] == "B01 500.000 proposed"
    assert "Propose a refund" not in buttons(staff.operator, broker("B01"))


def test_a_repayment_is_written_off_for_the_amount_that_was_proposed(staff):
    repayment = owed_back(staff)
    close("2026-02-16")
    send(staff.operator, "propose_write_off", "repayment", repayment.pk)
    stale = last_proposal()
    with pytest.raises(PermissionDenied):
        decisions.approve(stale, staff.fund)
    load("payments", "2026-02-17,PART,B02,charges,200")
    close("2026-02-17")
    with pytest.raises(Refused, match="has changed"):
        decisions.approve(stale, staff.supervisor)
    through_the_pages(staff, "propose_write_off", "repayment", repayment.pk)
    assert Repayment.objects.get().written_off == 300
    assert "Propose a write-off" not in buttons(staff.operator, repayment)


def test_what_is_owed_to_the_fund_is_written_off_by_its_approvers(staff):
    fund_owes()
    charge = indemnity()
    assert {"Propose a write-off", "Propose a waiver"} <= set(buttons(staff.operator, charge))
    listed = client_of(staff.fund).get(buttons(staff.fund, charge)["Payment orders"])
    assert list(listed.context["cl"].result_list) == [order_to("B02")]
    send(staff.operator, "propose_write_off", "charge", charge.pk)
    assert "has taken effect" in opened(staff.fund, last_proposal())("approve").text
    assert not [label for label in buttons(staff.operator, charge) if label.startswith("Propose")]
    assert send(staff.operator, "propose_write_off", "trade", charge.pk).status_code == 404


def test_a_broker_leaves_once_nothing_stands_in_its_way_and_can_come_back(staff):
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,10,12.500")
    load("payments", "2026-02-02,C1,B02,contribution,20000")
    close("2026-02-02")
    leaver = broker("B02")
    assert "trades that have not settled" in get(staff.operator, "propose_leaving", leaver.pk).text
    send(staff.operator, "propose_leaving", leaver.pk)
    assert not Proposal.objects.exists()
    close("2026-02-04")
    through_the_pages(staff, "propose_leaving", leaver.pk)
    assert effect(staff, "orders", "payee", "left") == ["B02 20000.000"]
    assert "Propose to wind it up" not in buttons(staff.operator, leaver)
    for text in (
        page_of(staff.operator, leaver).text,
        page_of(staff.operator, AccessClosure.objects.get()).text,
    ):
        assert "Left the market" in text and "S-000000" not in text
    through_the_pages(staff, "propose_reopening", leaver.pk)
    assert broker("B02").left_on is None


def test_a_settled_bond_trade_is_priced_again_from_its_page(staff):
    load("trades", f"T1,2026-02-02,{BOND},B02,B01,365,100")
    close("2026-02-04")
    trade, bond = Trade.objects.get(), Security.objects.get(isin=BOND)
    assert "Propose to price it again" not in buttons(staff.operator, trade)
    load("securities", f"{BOND},OB65,Bond 6.5%,debt,percent,1000,7.5,2000-03-10", replace=True)
    assert buttons(staff.operator, trade)["Propose to price it again"] in page_of(staff.operator, bond).text
    through_the_pages(staff, "propose_repricing", trade.pk)
    # One more point on 365 bonds of 1,000, for the 331 days from 10 March to 4 February.
    assert effect(staff, "repayments", "payer", "payee", "amount") == ["B02 B01 3310.000"]
    assert "Propose to price it again" not in buttons(staff.operator, trade)
    assert "Already claimed" in page_of(staff.operator, bond).text


def test_a_cash_case_takes_a_payment_while_the_funds_call_is_unpaid(staff):
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    load("payments", "2026-02-02,C1,B04,contribution,50000")
    load("settlements", "2026-02-04,T1,cash_fail")
    close("2026-02-06")
    case = Case.objects.get()
    assert "Record a payment" in buttons(staff.operator, case)
    assert "Propose a write-off" in buttons(staff.operator, FundCall.objects.get())
    answer = send(
        staff.operator, "clearing_case_arrival", case.pk, trade_id=case.fails.get().pk, date="2026-02-09"
    )
    assert answer.status_code == 302
    close("2026-02-09")
    assert FundCall.objects.get().unpaid == 0 and "Record a payment" not in buttons(staff.operator, case)
    assert "At the depository" in page_of(staff.operator, Payment.objects.get(purpose="fund_call")).text


def test_the_menu_has_one_entry_for_all_of_it(staff):
    menu = {
        link.title
        for group in get(staff.admin, "payment_orders").wsgi_request.console_menu
        for link in group.links
    }
    assert "Payment orders" in menu and not menu & {"Batches of orders", "Bank accounts", "Repayments"}
    groups = get(staff.admin, "treasury_batch_changelist").wsgi_request.console_menu
    assert [link.title for group in groups for link in group.links if link.current] == ["Payment orders"]
