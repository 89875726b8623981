"""The manual's example, on the console and through `bonnefin report`."""

import html
import io
import re
from decimal import Decimal as D
from pathlib import Path

import openpyxl
import pytest
from django.core.management import CommandError

from bonnefin.approvals.decisions import approve
from bonnefin.report_tables.fund import FUND_ADEQUACY
from fgm.policy import policy_on
from market.models import Proposal
from tests.fund.story import broker
from tests.portal.helpers import client_of, staff
from tests.reporting.fund.story import example, purchase
from tests.story import SHARE, close, day, run

pytestmark = pytest.mark.usefixtures("market")
FUND = "/admin/fund/"


def page(client, path, language="en"):
    answer = client.get(path, headers={"Accept-Language": language})
    assert answer.status_code == 200, path
    return html.unescape(answer.content.decode())


def rows(name, *options):
    return run("report", name, *options).splitlines()[1:]


def administrator():
    return client_of(staff("fund administrator"))


def test_empty_books_give_headers_and_pages_that_say_so():
    assert [rows(name) for name in FUND_ADEQUACY] == [[]] * 6
    client = administrator()
    for path in (
        "back-test/",
        f"back-test/{broker('B01').pk}/",
        "reverse-stress/",
        "what-if/?adverse_move=7",
    ):
        assert "No day of this period has been closed." in page(client, FUND + path)


def test_the_reports():
    example()
    assert rows("fund_back_test") == [
        "B01,Broker 1,2,0,100.00,0,0",
        "B02,Broker 2,2,1,50.00,0,0",
        ",,4,1,75.00,0,0",
    ]
    assert rows("fund_breaches") == ["2026-02-03,B02,600.000,1000.000,400.000,1000.000"]
    assert rows("fund_breaches", "--to", "2026-02-02") == []
    assert rows("fund_reverse_stress", "--to", "2026-02-03") == [
        "2026-02-03,1,B01,30.01,10.01,3000.000,3001.000,600.000,400.000,2001.000",
        "2026-02-03,2,B01 B02,15.01,10.01,3000.000,3002.000,1200.000,800.000,1002.000",
    ]
    tried = rows(
        "fund_what_if", "--policy", "adverse_move=10,0", "--from", "2026-02-03", "--to", "2026-02-03"
    )
    assert tried[1] == "B02,600.000,1000.000,0.000,0.000,600.000,1000.000,600.000,1000.000,1,0,0.00,100.00"


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("adverse_move", "as in adverse_move=7"),
        ("adverse_move=NaN", "a number"),
        ("adverse_move=60", "between 0 and 50"),
        ("move=7", "adverse_move, contribution_move, contribution_months"),
    ],
)
def test_a_bad_policy_is_refused(option, cause):
    with pytest.raises(CommandError, match=cause):
        run("report", "fund_what_if", "--policy", option)


def test_the_manual_works_out_what_the_reports_give():
    example()
    manual = (Path(__file__).parents[3] / "docs/fund.md").read_text().partition("### A worked example")[2]
    lines = [line.replace(",", "").strip("| ").split(" | ") for line in manual.splitlines()]
    tested = [
        (d, code, *map(D, figures), outcome)
        for d, code, *figures, outcome in (x for x in lines if x[0].startswith("2026"))
    ]
    tried = {
        row[1]: row for row in (line.split(",") for line in rows("fund_reverse_stress", "--to", "2026-02-03"))
    }
    days = [line.split(",") for line in rows("fund_broker_days")]
    assert tested == [(row[0], row[1], D(row[2]), D(row[3]), row[6]) for row in days]
    market = rows("fund_what_if", "--policy", "adverse_move=10")[-1].split(",")
    for percent in (tried["1"][3], tried["1"][4], tried["2"][3], *market[-2:]):
        assert f"**{percent}%**" in manual


def test_a_breach_leads_to_the_positions_behind_it():
    example()
    client = administrator()
    shown = page(client, FUND + "back-test/")
    assert "75.00%" in shown and "Below the target of 99%" in shown
    behind = page(client, re.search(r'href="([^"]+)#positions">400.000<', shown)[1])
    assert "B02" in behind and "Positions · 2026-02-03" in behind and "9,000.000" in behind


def test_missing_prices_are_named_and_no_coverage_is_claimed():
    purchase()
    close("2026-02-04")
    assert rows("fund_missing_prices") == [f"2026-02-04,{SHARE},Palmeraie,4"]
    shown = page(administrator(), FUND + "back-test/")
    assert SHARE in shown and "Nothing could be tested" in shown


def test_the_reverse_test_gives_the_move_or_says_that_there_is_none():
    example()
    client = administrator()
    assert "No move of prices exhausts the fund" in page(client, FUND + "reverse-stress/")
    earlier = page(client, FUND + "reverse-stress/?day=2026-02-03")
    assert "30.01%" in earlier and "15.01%" in earlier and "begin to pay at 10.01%" in earlier


def test_a_trial_in_french_leads_to_a_proposal_of_the_same_figure():
    example()
    client, french = administrator(), {"Accept-Language": "fr"}
    shown = page(client, FUND + "what-if/?adverse_move=10,125", "fr")
    (address,) = re.findall(r'href="(/admin/fund/policy/change/[^"]+)"', shown)
    value = re.search(r'name="value" value="([^"]+)"', page(client, address, "fr"))[1]
    asked = {"name": "adverse_move", "value": value, "from": "2026-02-05", "reason": "Back-test"}
    client.post(address, asked, headers=french)
    assert policy_on(day("2026-02-05")).adverse_move == 6
    approve(Proposal.objects.get(), staff("supervisor"))
    assert policy_on(day("2026-02-05")).adverse_move == D("10.125")
    assert 'name="adverse_move" value="10,125"' in page(client, FUND + "what-if/", "fr")


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("what-if/?adverse_move=51", "between 0 and 50"),
        ("what-if/?contribution_months=x", "Enter a number"),
        ("back-test/?first=2026-02-04&last=2026-02-02", "callout bad"),
        ("back-test/?last=0001-01-01", "No day of this period"),
        ("reverse-stress/?day=soon", "valid date"),
    ],
)
def test_a_bad_question_is_explained(path, cause):
    example()
    assert cause in page(administrator(), FUND + path)


@pytest.mark.parametrize(
    ("path", "sheet", "figure"),
    [
        ("back-test/?", "Breaches", 400),
        ("reverse-stress/?day=2026-02-03&", "Reverse stress test", 30.01),
        ("what-if/?adverse_move=10&", "Required of all brokers", 4000),
    ],
)
def test_each_page_is_a_workbook_too(path, sheet, figure):
    example()
    answer = administrator().get(f"{FUND}{path}format=xlsx", headers={"Accept-Language": "en"})
    book = openpyxl.load_workbook(io.BytesIO(b"".join(answer.streaming_content)))
    assert figure in next(book[sheet].iter_rows(min_row=2, values_only=True))
