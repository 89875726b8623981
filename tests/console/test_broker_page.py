"""The manual's worked example, as staff see it when a broker telephones."""

import re
from decimal import Decimal

from django.contrib.auth.models import Permission, User
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from market.models import Broker, BrokerUser
from tests.console.conftest import signed_in
from tests.fund.story import liquidation_opened
from tests.shared_stories import example_closed
from tests.story import OTHER_SHARE, SHARE, close, load


def page_of(client, code):
    return client.get(reverse("admin:market_broker_change", args=[Broker.objects.get(code=code).pk]))


def parts(page):
    return set(re.findall(r'<section class="panel" id="(\w+)"', page.text))


def test_the_defaulter_and_its_buyer_each_have_their_side(operator):
    example_closed("2026-02-06")
    load("payments", "2026-02-09,V1,B01,charges,60")
    seller, buyer = (page_of(operator, code).context for code in ("B01", "B02"))
    ((case, _state),) = seller["cases"].rows
    assert (case.missing, str(case.next_deadline), seller["suffered"].count) == (800, "2026-02-09", 0)
    assert [fail.missing for fail in buyer["suffered"].rows] == [800] and not buyer["cases"]
    # A penalty of 100.000 for the exchange and damages of 2.081 for the buyer.
    charges = [owed for owed, _name in seller["debts"].rows if owed.purpose == "charges"]
    assert sum(owed.left for owed in charges) == Decimal("42.081") and seller["received"] == 60
    assert (seller["total_due_to_it"], buyer["total_due_to_it"]) == (0, Decimal("2.081"))
    assert {notice.broker.code for notice, _title in seller["letters"]} == {"B01"}


def test_a_closed_access_says_why_and_deposits_are_shown(operator):
    liquidation_opened()
    page = page_of(operator, "B02")
    assert "Its liquidation is still open." in page.text and "Propose to reopen access" in page.text
    assert page_of(operator, "B03").context["standing"].contribution == 10_000


def test_contacts_are_its_own_and_stay_text(operator):
    Broker.objects.filter(code="B01").update(address="1 <b>rue</b>\nTunis")
    for name, code, is_active in (("ours", "B01", True), ("gone", "B01", False), ("theirs", "B02", True)):
        user = User.objects.create_user(name, f"{name}@broker.example", is_active=is_active)
        BrokerUser.objects.create(user=user, broker=Broker.objects.get(code=code))
    text = page_of(operator, "B01").text
    assert "1 &lt;b&gt;rue&lt;/b&gt;<br>Tunis" in text
    assert re.findall(r"(\w+)@broker.example", text) == ["b01", "ours"]


def test_each_part_is_for_those_who_may_see_it(market):
    example_closed("2026-02-06")
    auditor = page_of(signed_in("auditor"), "B01")
    assert parts(auditor) == {"cases", "debts", "letters", "contacts", "due", "deposits"}
    assert "Record a payment" not in auditor.text
    clerk, client = User.objects.create_user("clerk", is_staff=True), Client()
    client.force_login(clerk)
    clerk.user_permissions.add(Permission.objects.get(codename="view_broker"))
    page = page_of(client, "B01")
    assert parts(page) == {"contacts"} and "S-000001" not in page.text
    clerk.user_permissions.add(Permission.objects.get(codename="view_charge"))
    assert {owed.purpose for owed, _name in page_of(client, "B01").context["debts"].rows} == {"charges"}


def test_the_queries_do_not_grow_with_its_business(operator):
    def queries_after(made, due, count):
        sides = [("B02", "B01", SHARE), ("B01", "B03", OTHER_SHARE)] * count
        ids = [f"{made}-{n}" for n in range(len(sides))]
        rows = zip(ids, sides, strict=True)
        load(
            "trades",
            *(f"{key},{made},{isin},{buyer},{seller},100,12.500" for key, (buyer, seller, isin) in rows),
        )
        load("settlements", *(f"{due},{key},securities_fail" for key in ids))
        load("payments", *(f"{due},{key},B01,charges,1" for key in ids))
        close(due)
        with CaptureQueriesContext(connection) as queries:
            assert "S-000001" in page_of(operator, "B01").text
        return len(queries)

    assert queries_after("2026-02-02", "2026-02-04", 1) >= queries_after("2026-02-05", "2026-02-09", 6)
