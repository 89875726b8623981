from decimal import Decimal

import pytest
from django.contrib.auth.models import User
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext

from clearing.models import Notice
from portal.contests import contest_charge
from portal.menu import menu_for
from portal.models import Acknowledgement
from tests.portal.helpers import broker, charge, client_of, staff
from tests.shared_stories import example_closed
from tests.story import OTHER_SHARE, SHARE, close, load

pytestmark = pytest.mark.usefixtures("market")

LISTS = [
    f"/portal/{path}"
    for path in (
        "",
        "settlement/",
        "settlement/2026-02-04/",
        "fails/",
        "fails/?view=mine",
        "fails/1/",
        "charges/",
        "buy-ins/",
        "notices/",
        "statements/",
    )
]


def notice_to(code):
    return Notice.objects.filter(broker__code=code).earliest("number")


def test_each_kind_of_user_has_a_home():
    assert client_of("B01").get("/").url == "/portal/"
    assert client_of(staff("operator")).get("/").url == "/admin/"
    assert Client().get("/portal/").url.startswith("/sign-in/")
    assert client_of(User.objects.create_superuser("root")).get("/portal/").status_code == 403


def test_pages_open_before_the_first_trade():
    client = client_of("B01")
    assert {client.get(path).status_code for path in LISTS if path != "/portal/fails/1/"} == {200}


def test_coming_days_keep_off_market_trades_out_of_the_net():
    load(
        "trades",
        f"T1,2026-02-02,{SHARE},B01,B02,10,10",
        f"T2,2026-02-02,{SHARE},B03,B01,4,10",
        f"T3,2026-02-03,{SHARE},B03,B01,2,10,off_market",
        f"T4,2026-02-04,{SHARE},B03,B02,1,10",
    )
    days = client_of("B01").get("/portal/").context["days"]
    assert [(d.date.day, d.netted.net, d.off_market.net, d.to_receive, d.to_deliver) for d in days] == [
        (4, -60, 0, 10, 4),
        (5, 0, 20, 0, 2),
    ]


def test_a_fail_shows_its_deadline_and_what_a_day_costs():
    example_closed("2026-02-06")
    for code in ("B01", "B02"):
        page = client_of(code).get("/portal/fails/")
        [fail] = page.context["fails"]
        # 800 shares are worth 10,000. At 14.98% that is 4.161 a day, and Monday is the fifth day.
        assert (fail.damages_a_day, fail.damages_so_far) == (Decimal("4.161"), Decimal("20.806"))
        assert "2026-02-09<small>Buy-in announced" in page.text


def test_a_counterparty_sees_only_its_own_part_of_a_case():
    load("trades", f"MINE,2026-02-02,{SHARE},B02,B01,10,10", f"THEIRS,2026-02-02,{SHARE},B04,B01,7777,11")
    load("settlements", "2026-02-04,MINE,securities_fail", "2026-02-04,THEIRS,securities_fail")
    load("settlements", "2026-02-05,MINE,settled")
    close("2026-02-06")
    client = client_of("B02")
    for path in (*LISTS, "/portal/fails/?view=against", f"/portal/notices/{notice_to('B02').number}/"):
        page = client.get(path)
        assert page.status_code == 200
        for secret in ("THEIRS", ">B04", " B04", "7,777", "Penalty<", "Buy-in announced", "Rescinded"):
            assert secret not in page.text, path
    own = client_of("B01").get("/portal/fails/1/").text
    assert all(
        each in own for each in ("THEIRS", " B04", "7,777", "Penalty<", "Buy-in announced", "Rescinded")
    )

    theirs = notice_to("B01").number
    for path in (f"charges/{charge('penalty').number}/", f"notices/{theirs}/", f"notices/{theirs}.pdf"):
        assert client.get(f"/portal/{path}").status_code == 404
        assert client.post(f"/portal/{path}", {"reason": "x"}).status_code == 404
        assert client_of("B01").get(f"/portal/{path}").status_code == 200
    assert client_of("B03").get("/portal/fails/1/").status_code == 404


def test_a_notice_is_acknowledged_once_and_not_by_opening_it():
    example_closed("2026-02-04")
    client, path = client_of("B01"), f"/portal/notices/{notice_to('B01').number}/"
    assert "Formal notice" in client.get(path).text
    assert client.get("/portal/").context["unread"] == 1
    client.post(path)
    client.post(path)
    assert Acknowledgement.objects.get().made_by.username == "b01"
    assert client.get("/portal/").context["unread"] == 0


def test_pages_are_paged_and_make_no_query_per_row():
    ids = [f"T{n}" for n in range(60)]
    load("trades", *(f"{each},2026-02-02,{SHARE},B02,B01,10,10" for each in ids))
    load("trades", f"U,2026-02-02,{OTHER_SHARE},B02,B01,10,10")
    load("settlements", *(f"2026-02-04,{each},securities_fail" for each in (*ids, "U")))
    load("settlements", *(f"2026-02-05,{each},settled,5" for each in ids))
    load("offers", *(f"2026-02-06,09:{n:02}:00,{SHARE},B01,1,10" for n in range(60)))
    load("payments", *(f"2026-02-06,V{n},B01,charges,0.001" for n in range(60)))
    close("2026-02-09")
    for each in broker("B01").charges_owed.all():
        contest_charge(broker("B01"), each, "No.", None)
    client = client_of("B01")
    for path in LISTS:
        with CaptureQueriesContext(connection) as queries:
            assert client.get(path).status_code == 200
        assert len(queries) < (60 if path == "/portal/" else 50), path
    pages = [client.get("/portal/fails/", {"page": page}).context["page"] for page in (1, 2, "²", 10**9 - 1)]
    assert [(len(page.rows), bool(page.next)) for page in pages] == [
        (50, True),
        (11, False),
        (50, True),
        (0, False),
    ]


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("settlement/2026-02-30/", 404),
        ("settlement/0001-01-01/", 200),
        ("settlement/9999-12-31/", 200),
        (f"fails/{10**30}/", 404),
        (f"buy-ins/{10**30}/", 404),
        ("statements/?kind=x&first=%00&last=&format=doc", 200),
        ("statements/?kind=penalties&first=2026-02-02&last=2026-02-01&format=csv", 200),
    ],
)
def test_a_mistyped_address_is_no_server_error(path, status):
    answer = client_of("B01").get(f"/portal/{path}")
    assert (answer.status_code, answer.streaming) == (status, False)


def test_each_address_lights_one_of_six_tabs_and_one_page_in_it():
    def lit(path):
        return [
            (str(tab.title), page.url)
            for tab in menu_for(path)
            for page in tab.pages
            if tab.current and page.current
        ]

    assert len(menu_for("/portal/")) == 6
    tabs = {
        "Settlement": "settlement iso20022",
        "Fails": "fails buy-ins",
        "Money": "payments charges fund",
        "Market": "blocks cancellations auctions clearing-sessions",
        "Documents": "notices statements",
    }
    client = client_of("B01")
    for tab, names in tabs.items():
        for path in (f"/portal/{name}/" for name in names.split()):
            assert lit(path) == lit(f"{path}12/") == [(tab, path)]
            assert f'href="{path}" aria-current="page"' in client.get(path).text
    assert lit("/portal/") == [("Today", "/portal/")]


def test_a_notice_with_no_step_is_listed_and_stands_on_its_case():
    example_closed("2026-02-04")
    first = notice_to("B01")
    copied = {name: getattr(first, name) for name in ("date", "broker", "recipient", "language")}
    Notice.objects.create(number=99, kind=Notice.Kind.WAIVER, case=first.step.case, **copied)
    for path in ("notices/", "fails/1/"):
        assert "Notice of waiver" in client_of("B01").get(f"/portal/{path}").text
        assert "Notice of waiver" not in client_of("B02").get(f"/portal/{path}").text
