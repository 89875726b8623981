"""Run with BONNEFIN_MARKET=brvm or algiers."""

import html
import re
from collections import Counter
from datetime import date

import pytest
from django.core.management import CommandError
from django.test import Client
from django.urls import Resolver404, resolve
from pypdf import PdfReader

from auctions.models import Bulletin
from bonnefin.demo.build import build_demo
from bonnefin.efficiency import period_tables
from bonnefin.regulator.command import write_report
from bonnefin.verification import faults
from clearing.inputs.late_rows import late_kind
from clearing.models import Case
from documents.problems import BadInput
from market.exchange import EXCHANGE
from market.intake import load_records
from market.models import Books
from matching.models import Trade
from portal.loading import KINDS
from reporting.efficiency import Selection
from tests.api.callers import Caller
from tests.console.test_menu import (  # noqa: F401
    test_forty_entries_at_most_lead_to_every_list,
    test_no_list_has_a_column_in_english,
)
from tests.markets.staff import opened  # noqa: F401
from tests.portal.helpers import client_of, staff
from tests.story import SHARE, close, load, run


@pytest.mark.usefixtures("opened")
def test_the_books_of_another_market_are_refused():
    Books.objects.update(market="tunis")
    with pytest.raises(CommandError, match="holds the books of “tunis”"):
        run("report", "trades")
    assert Client().get("/register/").status_code == 503


@pytest.mark.usefixtures("opened")
def test_there_is_no_off_market_venue():
    load("calendar", "2026-02-02,yes")
    with pytest.raises(BadInput, match="no such venue"):
        load("trades", f"T1,2026-02-02,{SHARE},B01,B02,1,500,off_market")


@pytest.mark.usefixtures("opened")
def test_late_fails_join_their_case_whether_it_is_open_or_has_ended():
    def late(*rows):
        records = [dict(zip(("date", "trade_id", "status"), row, strict=True)) for row in rows]
        load_records(late_kind("settlements", "Found"), records)
        assert list(faults()) == []

    load("calendar", "2026-02-02,yes")
    load("trades", *(f"T{n},2026-02-02,{SHARE},B01,B02,3,500" for n in (1, 2, 3)))
    close("2026-02-06")
    due = Trade.objects.earliest("id").settlement_date
    late((due, "T1", "securities_fail"))
    close("2026-02-11")
    late((due, "T2", "securities_fail"), ("2026-02-11", "T1", "settled"), ("2026-02-11", "T2", "settled"))
    close("2026-02-13")
    late((due, "T3", "securities_fail"))
    close("2026-02-20")
    case = Case.objects.get()
    assert case.steps.filter(name__in=("formal_notice", "notified")).count() == 2
    assert (case.ended_on, list(faults())) == (None, [])


TUNIS_ONLY = (
    r"the fund|fund call|off-market|auction|money-market|CMF|Tunis|TND|rescind|indemnit|Ramadan|\d\.000\b"
)
FOREIGN = re.compile(
    TUNIS_ONLY + (r"|buy-in|charge|penalt" if EXCHANGE.code == "algiers" else ""), re.IGNORECASE
)


@pytest.mark.usefixtures("opened")
def test_there_is_a_bulletin_but_no_auction(client):
    load("calendar", "2026-02-02,yes")
    load("trades", f"T1,2026-02-02,{SHARE},B01,B02,3,500")
    close("2026-02-02")
    page = client.get("/bulletin/2026-02-02/").text
    assert ("1,500" in page, FOREIGN.findall(page)) == (True, [])
    for address in ("/portal/auctions/", "/portal/clearing-sessions/"):
        with pytest.raises(Resolver404):
            resolve(address)


def pages(client, start):
    """Each kind of page that links lead to, and a few of each case."""
    ahead, kinds = [start], Counter()
    while ahead:
        response = client.get(address := ahead.pop(), follow=True)
        assert response.status_code == 200, address
        if "html" in response["Content-Type"]:
            yield address, re.sub(r"<[^>]*>", " ", response.text)
            for link in map(html.unescape, re.findall(r'href="(/(?:admin|portal)/[^"#?]*)', response.text)):
                kind = re.sub(r"\d+", "0", link)
                # Rights and the audit log are the same in every market.
                if kinds[kind] < (4 if "/case/0/change" in kind else 1) and not re.search(
                    "auth/|export|audit|history", link
                ):
                    kinds[kind] += 1
                    ahead.append(link)


def test_the_demo_is_sound_and_its_pages_show_only_what_applies(db, client):
    stage = build_demo(date(2026, 2, 12), trades_a_day=20)
    assert "agree" in run("verify")
    assert client.get("/bulletin/", follow=True).status_code == 200
    for user, start, least in (("admin", "/admin/", 50), ("b01", "/portal/", 10)):
        client.force_login(stage.users[user])
        seen = dict(pages(client, start))
        assert len(seen) > least
        assert {address: found for address, text in seen.items() if (found := FOREIGN.findall(text))} == {}
    client.force_login(stage.users["admin"])
    assert client.get("/admin/clearing/fundcall/").status_code == 403


@pytest.mark.usefixtures("opened")
def test_money_pages_exist_only_where_there_are_charges_and_never_speak_of_a_fund():
    has_charges = EXCHANGE.has_charges
    payments = client_of("B01").get("/portal/payments/")
    assert payments.status_code == (200 if has_charges else 404)
    assert "Guarantee Fund" not in payments.text
    assert Caller("B01").get("payment-details/").status_code == payments.status_code
    auditor, period = client_of(staff("auditor")), "?first=2026-02-01&last=2026-02-28"
    for address in (f"/admin/journal/{period}", "/admin/journal/chart/"):
        answer = auditor.get(address)
        assert answer.status_code == (200 if has_charges else 403)
        assert not any(words in answer.text for words in ("Fund ·", "Link with the fund"))
    asked = {"message": "changes", "first": "2026-02-02"}
    assert b"previous_quantity" in auditor.post("/admin/iso20022/", asked).getvalue()


@pytest.mark.usefixtures("opened")
def test_the_portal_opens_on_what_this_market_asks_of_a_defaulter():
    load("calendar", "2026-02-02,yes")
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,30,500", f"T2,2026-02-02,{SHARE},B01,B03,4,500")
    due = Trade.objects.earliest("id").settlement_date
    load("settlements", f"{due},T1,securities_fail", f"{due},T2,cash_fail")
    close(str(due))
    page = client_of("B01").get("/portal/")
    asked = {item.kind: item for item in page.context["page"].rows}
    assert (asked["deliver"].quantity, asked["pay_trades"].amount) == (30, 2000)
    risks = [{each.risk for each in asked[kind].consequences} for kind in ("deliver", "pay_trades")]
    # Abidjan suspends and buys in (2641, 2643). The text of Algiers does not cover settlement.
    assert risks == ([{"access", "buy_in"}, {"access"}] if EXCHANGE.code == "brvm" else [set(), set()])
    assert FOREIGN.findall(re.sub(r"<[^>]*>", " ", page.text)) == []
    assert len(page.context["tabs"]) == (6 if EXCHANGE.has_charges else 5)


@pytest.mark.usefixtures("opened")
def test_settlement_efficiency_has_the_tables_that_apply(tmp_path):
    load("calendar", "2026-02-02,yes")
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,30,500", f"T2,2026-02-02,{SHARE},B01,B03,50,500")
    due = Trade.objects.earliest("id").settlement_date
    load("settlements", f"{due},T1,securities_fail,20")
    close(str(due))
    tables = period_tables(Selection())
    summary = tables["summary"].rows[0]
    assert [summary[key] for key in ("value_due", "value_failed", "rate_by_value")] == [40_000, 10_000, 25]
    assert ("charges" in tables, "buy_ins" in tables) == (EXCHANGE.code == "brvm",) * 2
    words = [
        f"{each.title} {each.note} {column.title}" for each in tables.values() for column in each.columns
    ]
    assert FOREIGN.findall(" ".join(words)) == []
    for name in ("report.pdf", "report.xlsx"):
        write_report(due, due, tmp_path / name, "en")
    text = " ".join(page.extract_text() for page in PdfReader(tmp_path / "report.pdf").pages)
    assert "Trades due: 2," in text
    assert FOREIGN.findall(text) == []


@pytest.mark.usefixtures("opened")
def test_the_bulletin_has_indices_and_only_abidjan_has_thresholds():
    load("calendar", "2026-02-02,yes")
    load("prices", f"2026-01-30,{SHARE},1010")
    load("trades", f"T1,2026-02-02,{SHARE},B01,B02,3,1010")
    load_records(KINDS["indices"], [{"date": "2026-02-02", "code": "MAIN", "level": "250.5"}])
    close("2026-02-02")
    content = Bulletin.objects.get().content
    (line,) = (line for line in content["quotations"] if line["isin"] == SHARE)
    # II-B: 7.5% of 1,010 is 75.75, rounded inwards to 5 francs.
    expected = ("935", "1085") if EXCHANGE.code == "brvm" else (None, None)
    assert (line["low_threshold"], line["high_threshold"]) == expected
    assert content["indices"][0]["level"] == "250.50"
