import re

import pytest

from clearing.models import Case
from tests.portal.helpers import client_of
from tests.reporting.pages import a_week, opened, sheets, texts

PAGE = "/portal/efficiency/"
LISTED = "//*[@id='cases']//tbody//a"


@pytest.fixture
def week(market):
    a_week()


def test_a_broker_sees_its_rates_beside_the_markets_and_its_rank(week):
    shown = opened(client_of("B01"), PAGE)
    assert texts(shown, "//*[@class='tiles']/*")[:3] == [
        # B02 and B04 caused no fail, and B03 1,500 of 31,500. B05 had no trade.
        "Your rank 4 of 4 The first fails least, by value.",
        # 10,500 of 58,500.
        "Fail rate by value 17.95% All brokers · 6.00% The market · 12.00%",
        "Fail rate by number 66.67% All brokers · 25.00% The market · 50.00%",
    ]
    assert texts(shown, "//*[@id='rates']//tbody/tr") == [
        "2026-02-04 100.00% 12.50%",
        "2026-02-05 1.03% 2.00%",
        "2026-02-06 – 0.00%",
    ]
    assert "marked as failing systematically" in texts(shown, "//p[@class='callout bad']")[0]


@pytest.mark.parametrize(("code", "rank"), [("B02", "1 of 4"), ("B04", "1 of 4"), ("B05", "–")])
def test_a_broker_with_no_fail_is_told_so(week, code, rank):
    shown = opened(client_of(code), PAGE)
    assert texts(shown, "//*[@class='tiles']/div/strong") == [rank]
    assert texts(shown, "//main/p") == ["You caused no fail in this period."]


@pytest.mark.parametrize(("by", "trades"), [("day", [["T1"], ["T3"]]), ("month", [["T3", "T1"]])])
def test_a_point_leads_to_the_brokers_own_cases_of_those_days(week, by, trades):
    client = client_of("B01")
    links = opened(client, f"{PAGE}?by={by}").xpath("//figure//a/@href")
    behind = [texts(opened(client, PAGE + link.removesuffix("#cases")), LISTED) for link in links]
    assert behind == [[Case.objects.get(fails__trade__trade_id=t).reference for t in own] for own in trades]


@pytest.mark.parametrize("query", ["", "broker=B01&venue=block&isin=TN8000000029&table=brokers&row=B01"])
def test_neither_page_nor_workbook_shows_another_broker(week, query):
    client = client_of("B03")
    page, book = client.get(f"{PAGE}?{query}").text, sheets(client.get(f"{PAGE}?{query}&format=xlsx"))
    for text in (re.sub(r'value="\w{64}"|name="next" value="[^"]*"', "", page), str(book)):
        assert set(re.findall(r"B0\d|Broker \d", text)) <= {"B03", "Broker 3"}
        # B01's value failed, and its value due.
        assert not re.search("10,?500|58,?500", text)
    assert re.findall(r"S-\d{6}", page) == [Case.objects.get(defaulter__code="B03").reference]
    assert book["Your figures against the market"][1][:7] == ("Your firm", 2, 1, 50, 31_500, 1_500, 4.76)
    assert ("Rank", 3) in book["About"]


def test_a_bad_period_says_what_is_wrong(week):
    shown = opened(client_of("B01"), f"{PAGE}?last=soon&format=xlsx")
    assert texts(shown, "//*[@role='alert']") == ["To · Enter a valid date."]


def test_books_with_no_close_say_so(market):
    assert "No day of this period has been closed." in client_of("B01").get(PAGE).text
