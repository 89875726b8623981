import io
import re

from django.urls import reverse
from pypdf import PdfReader

from clearing import daily_list, letters
from clearing.corrections import record_late_settlement
from clearing.interventions import reopen_access
from clearing.letters.wording import TITLES
from clearing.models import Fail, Notice
from clearing.rescheduling import set_day
from market.books import last_closed_day
from market.models import Broker, ClosedDay, Security
from rulebook.terms import StepName
from tests.controls.conftest import client_of
from tests.simulation import Simulation
from tests.story import OTHER_SHARE, SHARE, close, day, load


def letter(step, recipient="defaulter", **more):
    return letters.text_of(Notice.objects.get(step__name=step, recipient=recipient, **more), "en")


def assert_says(text, *phrases):
    assert [phrase for phrase in phrases if phrase not in text.replace("\u00a0", " ")] == [], text


def test_the_letters_of_the_worked_example(example):
    assert_says(
        letter("formal_notice"),
        "N-0000001",
        "11.1.2 of the rules of 2023",
        "100.000 TND, due on Friday 6 February 2026",
        "2026-02-09 · Step: A buy-in is announced",
        "2026-02-10 · Step: What is still missing is rescinded, with an indemnity of 60%",
        "must tell the exchange at once",
    )
    assert_says(letter("buy_in_announced"), "Tuesday 10 February 2026 at 15.450 TND", "10,000.000", "2.081")
    assert_says(letter("rescinded"), "1,475.000", "15.604", "2,250.000", "Total charged: 3,842.685 TND")
    assert_says(letter("rescinded", "counterparty"), "pass the indemnity on to its clients", "2,267.685 TND")
    assert "2,250.000" not in letter("rescinded", "depository")


def test_a_buy_in_announcement_names_no_case(example):
    text = letters.text_of(Notice.objects.get(step=None, broker__code="B04"), "en")
    assert_says(text, SHARE, "Quantity sought: 800", "15.450 TND", "Premium: 20%", "Tuesday 10 February 2026")
    assert not re.search(r"S-0|B01|B02|Broker 1|T1", text)


def test_a_counterparty_sees_only_its_own_trades_and_amounts(market):
    load(
        "trades", f"MINE,2026-02-02,{SHARE},B01,B02,100,10", f"THEIRS,2026-02-02,{OTHER_SHARE},B01,B03,70,11"
    )
    load("settlements", "2026-02-04,MINE,cash_fail", "2026-02-04,THEIRS,cash_fail")
    close("2026-02-10")
    record_late_settlement(
        Fail.objects.get(trade__trade_id="MINE"), day("2026-02-05"), 1, "As for B03.", None
    )
    for notice in Notice.objects.filter(broker__code="B02"):
        text = letters.text_of(notice, "en")
        assert_says(text, "MINE", "may sanction a cash fail even once it is cured")
        assert not re.search(rf"THEIRS|B03|{OTHER_SHARE}|770|Penalty", text), text
    assert_says(letter("fund_substituted", "counterparty", broker__code="B02"), "pays 1,000.000 TND")
    assert_says(
        letter("fund_substituted"), "pays 1,770.000 TND", "2026-02-10 · Step: The defaulter's positions"
    )
    assert_says(letter("liquidation"), "1,770.000 TND of the fund's call is unpaid")


def test_off_market_letters_give_their_windows_and_bar_the_floor(market):
    load(
        "trades",
        f"S,2026-02-02,{SHARE},B02,B01,100,10,off_market",
        f"C,2026-02-02,{SHARE},B03,B04,100,10,off_market",
    )
    load("settlements", "2026-02-04,S,securities_fail", "2026-02-04,C,cash_fail")
    close("2026-02-16")
    assert_says(
        letter("buy_in_authorised", "association"), "Wednesday 11 February 2026 to Thursday 12 February"
    )
    assert_says(
        letter("resale_authorised", "counterparty"), "resell the securities from Thursday 12 February"
    )
    assert_says(letter("access_closed"), "barred from the floor")
    assert_says(letter("access_closed_unpaid"), "barred from the floor")
    assert_says(letter("rescinded"), "indemnity of 10%")
    assert "B04" not in letter("cancelled", "bulletin")


def test_a_pdf_is_in_the_recipients_language_and_the_same_whenever_drawn(people):
    Broker.objects.filter(code="B01").update(language="en")
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    load("settlements", "2026-02-04,T1,securities_fail")
    close("2026-02-09")
    notices = list(Notice.objects.filter(broker__code="B01").order_by("number"))
    drawn = [letters.pdf_of(notice) for notice in notices]
    assert_says(PdfReader(io.BytesIO(drawn[0])).pages[0].extract_text(), "Formal notice", "12,500.000")

    Broker.objects.update(name="Renamed", language="ar")
    Security.objects.update(name="Renamed")
    set_day(day("2026-02-10"), False)
    close("2026-02-12")
    client = client_of(people.auditor)
    client.cookies["django_language"] = "fr"
    again = [client.get(reverse("admin:clearing_notice_pdf", args=[notice.pk])) for notice in notices]
    assert [answer.getvalue() for answer in again] == drawn


def test_every_step_has_its_letter():
    assert set(TITLES) == set(StepName)


def test_no_later_event_changes_a_letter_or_a_daily_list(market):
    first_read, lists = {}, {}

    def read():
        for notice in Notice.objects.filter(pk__gt=max(first_read, default=0)).exclude(recipient="regulator"):
            first_read[notice.pk] = letters.text_of(notice)
        lists[last_closed_day()] = daily_list.draw(last_closed_day(), "csv")

    Simulation(0).run(12, read)
    assert len(first_read) > 50
    assert {
        pk: letters.text_of(notice) for pk, notice in Notice.objects.in_bulk(first_read).items()
    } == first_read
    assert {when: daily_list.draw(when, "csv") for when in lists} == lists


def test_the_regulators_list_is_as_of_its_day(people):
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500", f"T2,2026-02-02,{SHARE},B03,B04,10,12")
    load(
        "settlements", "2026-02-04,T1,securities_fail", "2026-02-06,T1,settled,200", "2026-02-04,T2,cash_fail"
    )
    close("2026-02-09")
    reopen_access(Broker.objects.get(code="B03"), "Paid.", None)
    close("2026-02-11")

    def listed(when):
        fails, closures = daily_list.daily_list(day(when)).sections
        return [(row[4], row[-2], row[-1]) for row in fails.rows], [
            (row[0], row[-1]) for row in closures.rows
        ]

    assert listed("2026-02-03") == ([], [])
    assert listed("2026-02-05") == ([("T1", 1000, 12500), ("T2", 10, 120)], [])
    assert listed("2026-02-09") == ([("T1", 800, 10000)], [("B03", None)])
    assert listed("2026-02-10") == ([], [("B03", day("2026-02-10"))])
    assert listed("2026-02-11") == ([], [])

    client = client_of(people.auditor)
    page = client.get(reverse("admin:market_closedday_change", args=[ClosedDay.objects.last().pk]))
    assert reverse("admin:daily_list", args=["2026-02-11", "pdf"]) in page.text
    for when, status in (("2026-02-09", 200), ("2026-02-12", 404), ("soon", 404)):
        assert client.get(reverse("admin:daily_list", args=[when, "xlsx"])).status_code == status
