from decimal import Decimal

import pytest
from django.contrib.auth.models import Permission, User

from clearing.models import Case
from tests.browser import browser, page, sign_in  # noqa: F401
from tests.console.conftest import PASSWORD, staff
from tests.portal.helpers import client_of
from tests.reporting.pages import a_week, asked, opened, sheets, texts
from tests.shared_stories import open_market, small_demo

PAGE, CASES = "/admin/efficiency/", "/admin/efficiency/cases/"
LISTED = "//*[@id='cases']//tbody/tr"


@pytest.fixture
def manager(market):
    a_week()
    return client_of(staff("auditor"))


def case_of(trade):
    return Case.objects.get(fails__trade__trade_id=trade).reference


def charted(shown):
    return texts(shown, "//*[@id='rates']/details[1]//tbody/tr")


def test_the_page_opens_on_the_closed_days_by_day(manager):
    shown = opened(manager, PAGE)
    assert texts(shown, "//*[@class='tiles']/a")[:3] == [
        "Fail rate by value 12.00% 12,000.000 of 100,000.000",
        "Fail rate by number 50.00% 3 of 6",
        # 10,000 for two days, 500 for three and 1,500 for one.
        "Average duration in days 1.92 Cases: 3",
    ]
    assert charted(shown) == ["2026-02-04 25.00% 50.00%", "2026-02-05 4.00% 66.67%", "2026-02-06 0.00% 0.00%"]
    assert shown.xpath("//input[@type='date']/@value") == ["2026-02-02", "2026-02-09"]


@pytest.mark.parametrize(
    ("query", "rows"),
    [
        ("by=month", ["February 2026 12.00% 50.00%"]),
        ("first=2026-02-05&last=2026-02-05", ["2026-02-05 4.00% 66.67%"]),
        ("first=0001-01-01&last=9999-12-31&venue=block", ["2026-02-05 100.00% 100.00%"]),
        ("side=cash&by=month", ["February 2026 1.50% 16.67%"]),
        ("kind=debt", []),
        # On the 5th, 500 of the central market's 48,500.
        ("split=venue", ["2026-02-04 25.00% –", "2026-02-05 1.03% 100.00%", "2026-02-06 0.00% –"]),
    ],
)
def test_a_period_is_filtered_and_split(manager, query, rows):
    assert charted(opened(manager, f"{PAGE}?{query}")) == rows


def test_a_point_of_a_split_line_leads_to_its_own_cases(manager):
    links = opened(manager, f"{PAGE}?split=side").xpath("//*[@id='rates']/figure//a/@href")
    behind = {
        (asked(link)["side"], asked(link)["row"]): texts(opened(manager, link), f"{LISTED}/th")
        for link in links
    }
    assert behind == {
        ("securities", "2026-02-04"): [case_of("T1")],
        ("securities", "2026-02-05"): [case_of("T3")],
        ("cash", "2026-02-05"): [case_of("T4")],
    }


def test_only_figures_of_fails_are_links(manager):
    days = opened(manager, PAGE).xpath("//*[@id='rates']/details[2]//tbody/tr")
    assert texts(days[0], ".//a") == ["1", "50.00%", "10,000.000", "25.00%", "2.00"]
    assert texts(days[2], ".//a") == []


def test_in_the_demo_each_figure_is_the_sum_of_the_cases_that_it_leads_to(db):
    small_demo()
    manager = client_of(User.objects.get(username="auditor"))
    shown = opened(manager, PAGE)
    assert len(charted(shown)) > 20
    links = {link.get("href"): link.text for link in shown.xpath("//table[@class='data figures']//a")}
    values = {link: text for link, text in links.items() if asked(link)["column"] == "value_failed"}
    # The last two rows of each table, of which one may be its total.
    tables = {asked(link)["table"] for link in values}
    assert tables == {"by_day", "by_venue", "by_kind", "by_side", "endings", "brokers", "securities"}
    for table in tables:
        for link in [link for link in values if asked(link)["table"] == table][-2:]:
            behind = sheets(manager.get(f"{link}&format=xlsx"))["Cases"][1:]
            assert sum(Decimal(str(row[-1])) for row in behind) == Decimal(values[link].replace(",", "")), (
                link
            )
    for table in {asked(link)["table"] for link in links} - tables:
        link = next(link for link in links if asked(link)["table"] == table)
        behind = opened(manager, link)
        assert (texts(behind, "//mark"), bool(behind.xpath(LISTED))) == ([links[link]], True), link
    count = texts(shown, "//*[@class='tiles']/a[3]/small")
    assert (
        texts(opened(manager, shown.xpath("//*[@class='tiles']/a[3]/@href")[0]), "//*[@id='cases']/h2")
        == count
    )


def test_the_workbook_has_each_table_and_says_what_was_selected(manager):
    answer = manager.get(f"{PAGE}?venue=central&format=xlsx")
    assert "efficiency_2026-02-02_2026-02-09.xlsx" in answer["Content-Disposition"]
    book = sheets(answer)
    assert book["Fails by venue"][1][:7] == ("Central market", 5, 2, 40, 98_500, 10_500, 10.66)
    assert ("Venue", "Central market") in book["About"]
    assert {"Fails by day", "Fails by month", "How fails ended", "Charges raised and collected"} < set(book)


@pytest.mark.parametrize(
    ("address", "error"),
    [
        (f"{PAGE}?first=2026-02-30", "From · Enter a valid date."),
        (f"{PAGE}?first=2026-02-06&last=2026-02-05&format=xlsx", "before it begins"),
        (f"{PAGE}?venue=<b>", "Venue · Select a valid choice. <b> is not"),
        (f"{PAGE}?by=week&split=%00", "Detail · Select a valid choice."),
        (f"{PAGE}?format=pdf", "Format · Select a valid choice."),
        (f"{CASES}?table=nothing", "Table · Select a valid choice."),
        (f"{CASES}?table=by_day&row=2026-13-01", "no such figure"),
        (f"{CASES}?table=brokers", "no such figure"),
        (f"{CASES}?column=nothing", "no such figure"),
        (f"{CASES}?row=%00", "Row · Null characters"),
    ],
)
def test_a_bad_query_says_what_is_wrong(manager, address, error):
    shown = opened(manager, address)
    assert error in texts(shown, "//*[@role='alert']")[0]
    assert not shown.xpath("//*[@id='content']//table")


@pytest.mark.parametrize("query", ["first=2026-03-01", "last=0001-01-01", "first=9999-12-31&format=xlsx"])
def test_a_period_with_no_closed_day_says_so(manager, query):
    for address in (PAGE, CASES):
        assert "No day of this period has been closed." in manager.get(f"{address}?{query}").text


def test_books_with_no_close_say_so(market):
    assert "No day of this period has been closed." in client_of(staff("auditor")).get(PAGE).text


def test_the_usual_periods_keep_the_filters(manager):
    links = opened(manager, f"{PAGE}?side=cash").xpath("//*[@class='asking']//a")
    assert [(link.text, *asked(link.get("href")).values()) for link in links] == [
        ("February 2026", "2026-02-01", "2026-02-28", "cash"),
        ("2026", "2026-01-01", "2026-02-09", "cash"),
        ("Twelve months", "2026-02-02", "2026-02-09", "cash"),
    ]


def test_charges_are_for_those_who_may_read_them(manager):
    user = User.objects.create_user("reader", is_staff=True)
    reader = client_of(user)
    assert reader.get(PAGE).status_code == 403
    user.user_permissions.add(Permission.objects.get(codename="view_case"))
    assert [bool(opened(each, PAGE).xpath("//*[@id='charges']")) for each in (manager, reader)] == [
        True,
        False,
    ]
    assert "Charges raised and collected" not in sheets(reader.get(f"{PAGE}?format=xlsx"))
    assert reader.get(f"{CASES}?table=charges").status_code == 403


def test_a_manager_goes_from_the_charts_peak_to_a_case(page):  # noqa: F811
    open_market()
    a_week()
    sign_in(page, staff("auditor").username, PASSWORD)
    with page.expect_navigation():
        page.locator(".menu").get_by_role("link", name="Settlement efficiency").click()
    with page.expect_navigation():
        page.locator("#rates .series-1 circle").first.click()
    assert page.inner_text("mark") == "25.00%"
    (case,) = page.locator("#cases tbody a").all()
    with page.expect_navigation():
        case.click()
    assert "S-000001" in page.inner_text("h1")
