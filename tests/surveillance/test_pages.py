"""What staff, brokers and their programs see and do."""

import struct

import pytest
from django.core import signing
from django.urls import reverse

from bonnefin.approvals.decisions import approve
from documents.problems import Refused
from market.head_traders import head_traders_on
from market.models import AccessClosure, HeadTrader, MarketNotice, Proposal, Security, Suspension
from matching.models import Trade
from matching.surveillance import announcing, suspending
from matching.surveillance.flagging import flagged_trades
from portal.feed import cursors
from tests.api.callers import Caller
from tests.api.following import Follower
from tests.portal.helpers import broker, client_of
from tests.shared_stories import small_demo
from tests.story import SHARE, close, day, load, worked_example
from tests.surveillance.conftest import at, suspend, trade


def propose(people, page, *pk, **fields):
    """Returns the proposal's page, as its approver reads it."""
    client, url = client_of(people.operator), reverse(f"admin:{page}", args=pk)
    assert client.get(url).status_code == 200
    answer = client.post(url, {"reason": "Decided this morning.", **fields})
    assert answer.status_code == 302, answer.context["form"].errors
    return client_of(people.supervisor).get(answer["Location"]).text


def approve_last(people):
    proposal = approve(Proposal.objects.latest("pk"), people.supervisor)
    assert client_of(people.auditor).get(f"/admin/market/proposal/{proposal.pk}/change/").status_code == 200


def test_a_suspension_takes_four_eyes_at_every_step(monday):
    load("trades", trade("T1", "2 11:00"))
    share, ground = Security.objects.get(isin=SHARE).pk, "Pending <b>news</b>."
    start = {"starts_on": "2026-02-02", "starts_at": "10:30", "ground": ground}
    page = propose(monday, "propose_suspension", security=share, initiative="exchange", **start)
    assert "2026-02-02 10:30" in page and "<b>news" not in page
    with pytest.raises(Refused, match="different person"):
        approve(Proposal.objects.get(), monday.operator)
    assert not Suspension.objects.exists()
    approve_last(monday)

    pk, staff = Suspension.objects.get().pk, client_of(monday.operator)
    for address in (f"market/suspension/{pk}/change/", "matching/trade/?status=suspended"):
        assert ">T1<" in (text := staff.get(f"/admin/{address}").text) and ">T0<" not in text
    assert (
        "Made in a suspension"
        in staff.get(f"/admin/matching/trade/{Trade.objects.latest('pk').pk}/change/").text
    )
    assert "Trades made in a suspension, and yet to settle: 1." in staff.get("/admin/").text
    for address in ("/portal/", "/portal/market-notices/"):
        assert "On further notice" in (text := client_of("B03").get(address).text) and "<b>news" not in text

    close("2026-02-03")
    assert "article 4.3.1.2" in propose(monday, "propose_resumption", pk, ends_on="2026-02-04")
    stale = Proposal.objects.latest("pk")
    assert "2026-02-02 is closed" in propose(
        monday, "propose_suspension_correction", pk, **start | {"starts_at": "12:00"}
    )
    approve_last(monday)
    with pytest.raises(Refused, match="has changed since"):
        approve(stale, monday.supervisor)
    assert not flagged_trades().exists()
    propose(monday, "propose_suspension_withdrawal", pk)
    approve_last(monday)
    assert list(MarketNotice.objects.order_by("pk").values_list("kind", flat=True)) == [
        "suspension",
        "correction",
        "annulment",
    ]


def test_a_time_without_its_day_is_not_taken_for_an_open_end(monday):
    fields = {"security": Security.objects.get(isin=SHARE).pk, "initiative": "issuer", "ground": "News."}
    fields |= {"starts_on": "2026-02-02", "ends_at": "11:00", "reason": "Asked."}
    assert (
        "A time needs its day"
        in client_of(monday.operator).post(reverse("admin:propose_suspension"), fields).text
    )


def test_a_notice_is_published_replaced_and_withdrawn(monday):
    propose(monday, "propose_notice", title="Hours", text="Opens at 9.")
    approve_last(monday)
    propose(monday, "propose_notice_replacement", MarketNotice.objects.get().pk, title="Hours", text="At 10.")
    approve_last(monday)
    propose(monday, "propose_notice_withdrawal", MarketNotice.objects.latest("pk").pk)
    approve_last(monday)
    text = client_of("B01").get("/portal/market-notices/").text
    assert "see notice A-00002" in text and "see notice A-00003" in text
    assert "A-00003" in client_of(monday.auditor).get("/admin/market/marketnotice/").text


def test_a_protective_closure_takes_four_eyes_and_warns_if_the_regulator_has_no_address(monday, settings):
    settings.OFFICIAL_ADDRESSES = {}
    fields = {"broker": broker("B01").pk, "starts_on": "2026-02-02", "starts_at": "10:30"}
    for ending, more in (("withdrawal", {}), ("lifting", {"ends_on": "2026-02-02", "ends_at": "12:00"})):
        assert "no email address is held" in propose(monday, "propose_closure", **fields)
        approve_last(monday)
        pk = AccessClosure.objects.get(reopened_on=None).pk
        reopening = client_of(monday.operator).get(
            reverse("admin:propose_reopening", args=[fields["broker"]])
        )
        assert reopening["Location"] == reverse("admin:propose_closure_lifting", args=[pk])
        propose(monday, f"propose_closure_{ending}", pk, **more)
        approve_last(monday)
    assert [each.end for each in AccessClosure.objects.order_by("pk")] == [at("2 10:30"), at("2 12:00")]
    assert "Left the market" not in client_of(monday.auditor).get("/admin/market/accessclosure/").text


def test_three_pages_warn_of_a_buy_in_in_a_suspension(monday):
    worked_example()
    close("2026-02-09")
    suspend("10 09:00")
    for page in ("index", "preview", "buy_in_desk"):
        assert "falls in its suspension" in client_of(monday.operator).get(reverse(f"admin:{page}")).text


def test_head_traders_are_dated_and_a_slip_is_corrected(monday):
    def enter(page, *pk, code="B01", user=monday.operator, **fields):
        url = reverse(f"admin:{page}", args=pk)
        return client_of(user).post(url, {"broker": broker(code).pk, **fields}).status_code

    def named(on):
        return {member.code: head.name for member, head in head_traders_on(day(on)) if head}

    assert enter("enter_head_trader", since="2026-01-05", name="First", user=monday.auditor) == 403
    assert enter("enter_head_trader", since="2026-01-05", name="First") == 302
    assert enter("enter_head_trader", since="2026-01-05", name="First") == 200
    assert enter("enter_head_trader", since="2026-02-01", name="Second") == 302
    assert [named(on) for on in ("2026-01-04", "2026-01-31", "2026-02-01")] == [
        {},
        {"B01": "First"},
        {"B01": "Second"},
    ]
    slip = HeadTrader.objects.latest("pk").pk
    assert enter("correct_head_trader", slip, code="B02", since="2026-02-01", name="Second") == 302
    assert enter("correct_head_trader", slip, code="B03", since="2026-02-01", name="Second") == 200
    assert named("2026-02-01") == {"B01": "First", "B02": "Second"}
    assert enter("enter_head_trader", since="2026-02-02") == 302
    assert named("2026-02-02") == {"B02": "Second"}
    assert "Second" in client_of("B05").get("/portal/head-traders/").text


def test_programs_read_suspensions_and_follow_notices(monday):
    follower = Follower("B01")
    follower.catch_up()
    suspension = suspend("2 10:30")
    suspending.lift_suspension(suspension, at("4"), "Published.", None)
    assert follower.news("market_notice", "reference", "kind", "isin") == [
        f"A-00001 suspension {SHARE}",
        f"A-00002 resumption {SHARE}",
    ]
    follower.assert_in_step()
    engine = Caller("engine")
    assert [len(engine.rows("suspensions/", on=f"2026-02-0{n}")) for n in (1, 2, 3, 4)] == [0, 1, 1, 0]
    posted = {"trade_id": "T1", "trade_date": "2026-02-03", "isin": SHARE, "buyer": "B01", "seller": "B02"}
    answer = engine.post("trades/", posted | {"quantity": 1, "price": "12.5"})
    assert "security is suspended: 1 (T1)" in answer.text


def test_a_cursor_of_the_release_before_notices_reads_on(monday):
    kinds = "trade cancellation_request block case fail charge notice payment payment_order repayment"
    load("trades", trade("T1", "2 09:00"))
    follower = Follower("B01")
    follower.catch_up()
    held = cursors.unseal(follower.cursor, broker("B01")).until.numbers()
    numbers, nonce = (*held[:12], *held[13:]) * 2 + (0, 0, 0), bytes(16)
    sealed = nonce + cursors._masked(struct.pack(f">{len(numbers)}q", *numbers), nonce)
    signer = signing.Signer(salt=f"feed B01 {kinds} fund_call fund_advance", sep=".")
    follower.cursor = signer.sign(signing.b64_encode(sealed).decode())
    announcing.publish_notice("Hours", "Opens at 9.", None, "Board.", None)
    load("trades", trade("T2", "2 09:30"))
    assert [change["kind"] for change in follower.catch_up()] == ["trade", "market_notice"]
    follower.assert_in_step()


def test_the_demo_respects_its_suspensions_but_for_one_trade(db):
    small_demo()
    assert [each.ends_on is None for each in Suspension.objects.order_by("pk")] == [False, True]
    assert [each.trade_id for each in flagged_trades()] == ["T970001"]
    assert MarketNotice.objects.filter(kind="general").count() == 1
