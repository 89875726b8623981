"""What a letter says of the exchange, of paying, of waivers and of moved dates."""

import hashlib
import io
import re
from decimal import Decimal

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext
from django.utils import timezone, translation
from PIL import Image
from pypdf import PdfReader

from bonnefin.replay import replay
from bonnefin.start import identity
from clearing import daily_list, letters
from clearing.corrections import correct_charge, waive_charge
from clearing.dispatching import issue
from clearing.letters.plain import as_text
from clearing.letters.stationery import Stationery
from clearing.models import Charge, Debt, Dispatch, Notice, Repayment
from clearing.notices import for_overruled
from clearing.rescheduling import set_day
from documents.columns import ReadOptions
from documents.problems import Refused
from market.books import last_closed_day
from market.identity import current_identity
from market.inputs.brokers import BROKERS
from market.intake import load_records
from market.models import Broker, Logo, Mail
from tests.controls.test_letters import assert_says
from tests.simulation import Simulation
from tests.story import OTHER_SHARE, SHARE, close, day, load, run, worked_example
from treasury.accounts import add_account
from treasury.models import BankAccount, House
from treasury.night import order_payouts
from treasury.repayment_letter import repayment_letter

EXCHANGE_IBAN, FUND_IBAN = "TN59 1000 6035 1835 9847 8831", "TN59 1420 7207 1007 0712 9648"


def enter_identity(signatory="First Signatory", colour="navy"):
    png = io.BytesIO()
    Image.new("RGB", (60, 60), colour).save(png, "PNG")
    values = {
        "address": "1 rue du Port\n1000 Tunis",
        "signatory_1_name": signatory,
        "signatory_1_title_fr": "Le directeur des opérations",
        "signatory_1_title_ar": "مدير العمليات",
        "regulator_address": "2 avenue du Lac\n1082 Tunis",
    }
    logo = Logo.objects.create(sha256=hashlib.sha256(png.getvalue()).hexdigest(), content=png.getvalue())
    identity.enter_identity(values, logo.pk, None, replaces=current_identity().row_id)


def give_address(code, address, **options):
    name = Broker.objects.get(code=code).name
    load_records(BROKERS, [{"code": code, "name": name, "address": address}], replace=True, **options)


@pytest.fixture
def house(market):
    enter_identity()
    give_address("B01", "3 rue des Oliviers | 2080 Ariana")
    for name, iban in (("EXCHANGE", EXCHANGE_IBAN), ("FUND", FUND_IBAN)):
        add_account(House(name), iban.replace(" ", ""), "Banque du Port", None)


def text(**which):
    return letters.text_of(Notice.objects.get(**which), "en").replace("\u00a0", " ")


def to_defaulter(step):
    return text(step__name=step, recipient="defaulter")


def moved():
    notices = Notice.objects.filter(kind="dates_moved").order_by("number")
    return [
        (each.broker.code if each.broker else each.recipient, letters.text_of(each, "en")) for each in notices
    ]


def cash_fail():
    load("trades", f"C1,2026-02-02,{SHARE},B01,B02,100,10")
    load("settlements", "2026-02-04,C1,cash_fail")


def test_a_letter_names_the_rules_the_parties_and_where_to_pay_for_good(house):
    worked_example()
    close("2026-02-04")
    assert_says(
        to_defaulter("formal_notice"),
        "Règlements de parquet de la Bourse de Tunis · version 2023",
        "1 rue du Port\n1000 Tunis",
        "3 rue des Oliviers\n2080 Ariana",
        f"IBAN {EXCHANGE_IBAN} · Banque du Port",
        "100.000 TND, due on Friday 6 February 2026",
        "For the exchange\nLe directeur des opérations\nFirst Signatory",
    )
    assert_says(text(recipient="regulator"), "Conseil du Marché Financier (CMF)\n2 avenue du Lac")
    assert "IBAN" not in text(recipient="counterparty")

    def drawn():
        return letters.pdf_of(Notice.objects.get(number=1)), daily_list.draw(day("2026-02-04"), "pdf")

    first = drawn()
    assert [len(PdfReader(io.BytesIO(pdf)).pages[0].images) for pdf in first] == [1, 1]
    enter_identity("Second Signatory", "red")
    give_address("B01", "Elsewhere")
    BankAccount.objects.update(replaced_at=timezone.now())
    close("2026-02-10")
    assert drawn() == first
    assert_says(to_defaulter("rescinded"), "Second Signatory", "Elsewhere", "gives no account number")


def test_a_notice_from_before_dispatches_is_drawn_as_it_was(house, monkeypatch):
    cash_fail()
    load("payments", "2026-02-04,P1,B01,charges,100")
    close("2026-02-04")
    monkeypatch.setattr(Stationery, "of", lambda notice: None)
    letter = to_defaulter("formal_notice")
    assert_says(letter, "Charged today: 100.000 TND, due on Friday 6", "The regulator may sanction")
    assert not re.search("IBAN|Rulebook|Signatory|rue d", letter)


@pytest.mark.parametrize("language", ["fr", "ar"])
def test_a_rescission_stays_on_one_page(house, language):
    worked_example()
    close("2026-02-10")
    notice = Notice.objects.get(step__name="rescinded", recipient="defaulter")
    assert len(PdfReader(io.BytesIO(letters.pdf_of(notice, language))).pages) == 1


@pytest.mark.parametrize(("paid", "left"), [(40, "60.000 TND, due on"), (100, "0.000 TND")])
def test_what_was_paid_by_that_night_is_not_asked_for(house, paid, left):
    worked_example()
    load("payments", f"2026-02-04,P1,B01,charges,{paid}", "2026-02-05,P2,B01,charges,10")
    close("2026-02-05")
    letter = to_defaulter("formal_notice")
    assert_says(letter, f"Already settled: {paid}.000 TND", f"Left to pay: {left}")
    assert ("IBAN" in letter) == (paid < 100)


def test_what_the_fund_paid_is_owed_to_the_fund(house):
    worked_example()
    close("2026-02-10")
    # The penalty fell due on the 6th, and the first damages that very night.
    assert_says(
        to_defaulter("rescinded"), "owed to it: 102.081 TND", "Left to pay: 3,740.604 TND, due on Thursday"
    )
    to_buyer = text(step__name="rescinded", recipient="counterparty")
    assert_says(to_buyer, "Paid by the fund: 2.081 TND", "Left to pay: 2,265.604 TND")


def test_the_funds_call_is_asked_for_net_of_a_credit(house):
    cash_fail()
    load("payments", "2026-02-05,P1,B01,fund_call,300")
    close("2026-02-06")
    assert_says(
        to_defaulter("fund_substituted"),
        "Pay 700.000 TND into the Guarantee Fund's bank account by Tuesday 10 February 2026",
        FUND_IBAN,
        "The Conseil du Marché Financier (CMF) may sanction",
    )
    call = Mail.objects.filter(key__startswith="fund-call", to="b01@broker.example").earliest("id")
    assert_says(call.body, FUND_IBAN, "First Signatory", "2080 Ariana")


def test_each_nights_letters_agree_with_the_debts(market):
    seen = []

    def compare():
        steps = Notice.objects.filter(date=last_closed_day(), recipient="defaulter", step__isnull=False)
        for notice in steps:
            if (stationery := Stationery.of(notice)).dispatch.last_transfer is None:
                for owed in letters.reading.Reading(notice, stationery).debts:
                    debt = Debt.objects.get(charge=owed.charge)
                    assert (owed.unpaid, owed.to_fund) == (debt.unpaid, debt.owed_to_fund)
                    assert owed.due_on == (debt.due_on if debt.due_on > notice.date else None)
                    seen.append(owed)

    Simulation(1).run(12, compare)
    assert any(owed.unpaid < owed.charge.amount for owed in seen)


def test_a_dispatch_costs_the_same_however_many_letters(house):
    worked_example()
    close("2026-02-04")

    def cost(count):
        charge = Charge.objects.select_related("payer").get()
        notices = [each for _ in range(count) for each in for_overruled(day("2026-02-05"), charge)]
        with CaptureQueriesContext(connection) as queries:
            issue(notices)
        return len(queries), Dispatch.objects.latest("id").facts

    assert cost(1) == cost(500)


def test_a_waiver_is_told_to_the_payer_and_the_payee(house):
    worked_example()
    close("2026-02-10")
    indemnity = Charge.objects.get(kind="indemnity")
    waive_charge(indemnity, "Agreed with B03.", None)
    assert_says(
        text(kind="waiver", broker__code="B01"), f"waives charge {indemnity} of 2,250.000 TND", "B03."
    )
    to_payee = text(kind="waiver", broker__code="B02")
    assert_says(to_payee, "Notice of waiver", "2,250.000 TND")
    assert not re.search("B03|1,475", to_payee)
    waive_charge(Charge.objects.get(kind="penalty"), "First fail.", None)
    assert Notice.objects.filter(kind="waiver").count() == 3
    run("verify")


def test_a_corrected_charge_counts_what_was_paid_on_the_old_one(house):
    worked_example()
    load("payments", "2026-02-04,P1,B01,charges,30", "2026-02-05,P2,B01,charges,5")
    close("2026-02-04")
    correct_charge(Charge.objects.get(), Decimal(80), "Reduced.", None)
    letter = text(kind="charge_corrected")
    assert_says(
        letter, "C-0000003 of 80.000 TND", "Left to pay: 50.000 TND, due on Monday 9 February", "IBAN"
    )
    close("2026-02-05")
    assert text(kind="charge_corrected") == letter


def test_a_repayment_keeps_its_letter_when_a_holiday_moves_it(house):
    worked_example()
    close("2026-02-12")
    BankAccount.objects.filter(house="FUND").update(replaced_at=timezone.now())
    for order in Broker.objects.get(code="B02").payment_orders.all():
        type(order).objects.filter(pk=order.pk).update(status="executed")
    load("payments", "2026-02-13,P1,B02,charges,250")
    close("2026-02-13")
    waive_charge(Charge.objects.get(kind="indemnity"), "Agreed.", None)
    order_payouts(day("2026-02-16"))

    def letter():
        with translation.override("en"):
            return as_text(repayment_letter(Repayment.objects.get(), "Broker 2"))

    first = letter()
    assert_says(first, "pay 2,000.000 TND", "by Wednesday 18 February", EXCHANGE_IBAN, "First Signatory")
    set_day(day("2026-02-17"), False)
    assert letter() == first
    assert_says(dict(moved())["B02"], "RB-000001", "Former date: 2026-02-18 · New date: 2026-02-19")


def test_a_holiday_sends_each_party_one_letter_with_its_own_dates(house):
    worked_example()
    load("trades", f"T2,2026-02-02,{OTHER_SHARE},B04,B01,10,10")
    load("settlements", "2026-02-04,T2,securities_fail")
    close("2026-02-04")
    set_day(day("2026-02-06"), False, dry_run=True)
    set_day(day("2026-06-10"), False)
    assert not moved()
    set_day(day("2026-02-06"), False)
    told = {party: letter for party, letter in moved() if "S-0" in letter}
    assert list(told) == ["B01", "B02", "B04", "regulator"]
    assert len(moved()) == len(dict(moved()))
    assert_says(
        told["B01"], "Market closed on: Friday 6 February 2026", "S-000001", "S-000002", EXCHANGE_IBAN
    )
    assert_says(told["B01"], "Former date: 2026-02-06 · New date: 2026-02-09 · Left to pay (TND): 100.000")
    assert_says(told["B02"], "Former date: 2026-02-10 · New date: 2026-02-11")
    assert not re.search("S-000002|C-0", told["B02"])
    close("2026-02-12")
    run("verify")


def test_a_later_step_may_move_alone_and_move_back(market):
    worked_example()
    close("2026-02-04")
    load("calendar", "2026-02-10,no")
    assert re.findall("Step: ([^·]+) ·", dict(moved())["B02"]) == ["Rescinded"]
    set_day(day("2026-02-10"), True)
    assert_says(dict(moved())["B02"], "Market open on", "Former date: 2026-02-11 · New date: 2026-02-10")


def test_a_moved_buy_in_is_told_to_every_broker_without_its_case(market):
    worked_example()
    close("2026-02-09")
    set_day(day("2026-02-10"), False)
    letter = dict(moved())["B05"]
    assert_says(letter, f"{SHARE} · Former date: 2026-02-10 · New date: 2026-02-11")
    assert not re.search("S-0|B01", letter)


def test_a_due_date_that_no_letter_gave_is_not_written_about(market):
    worked_example()
    close("2026-02-06")  # Damages are charged that night, with no step.
    set_day(day("2026-02-09"), False)
    assert "C-0000002" not in dict(moved())["B01"]


def test_a_replayed_holiday_sends_nothing(market, tmp_path):
    worked_example()
    close("2026-02-04")
    (tmp_path / "calendar.csv").write_text("date,open\n2026-02-06,no\n")
    replay(tmp_path, day("2026-02-04"), ReadOptions(), lambda closed: None)
    assert Debt.objects.get().due_on == day("2026-02-09")
    assert not moved()


def test_an_address_is_kept_by_a_file_without_one_and_must_fit_a_letter(house):
    load("brokers", "B01,Renamed", replace=True)
    assert Broker.objects.get(code="B01").address == "3 rue des Oliviers\n2080 Ariana"
    with pytest.raises(Refused, match="at most 6 lines"), transaction.atomic():
        give_address("B01", "a|b|c|d|e|f|g")
