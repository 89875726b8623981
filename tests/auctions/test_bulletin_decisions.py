"""What the exchange decides reaches the bulletin: suspensions, notices, groups and market makers."""

from datetime import datetime
from decimal import Decimal

from auctions.models import Bulletin
from market.models import Security
from matching.models import FirstQuotation, GroupChange, MarketMakerContract, MarketMakerPause
from matching.surveillance.announcing import publish_notice, withdraw_notice
from matching.surveillance.suspending import Terms, lift_suspension, suspend
from tests.api.callers import Caller
from tests.auctions.story import broker, go_to, text_of
from tests.auctions.test_bulletin import table
from tests.doubts.story import judged
from tests.story import OTHER_SHARE, SHARE, day, load


def security(isin=SHARE):
    return Security.objects.get(isin=isin)


def thresholds(on, isin=OTHER_SHARE):
    lines = table(on, "quotations", "isin group low_threshold high_threshold reserved")
    return next(line[1:] for line in lines if line[0] == isin)


def test_a_suspension_is_listed_from_its_decision_to_its_end_as_it_then_stood(monday):
    terms = Terms(datetime(2026, 2, 3, 10, 30), None, "Pending a statement")
    suspension = suspend(security(), terms, "regulator", "A private reason", None)
    go_to("2026-02-04")
    lift_suspension(suspension, datetime(2026, 2, 5), "A private reason", None)
    go_to("2026-02-06")
    days, columns = [f"2026-02-0{n}" for n in (2, 3, 4, 5)], "starts_on starts_at ends_on ends_at"
    assert [table(each, "suspensions", columns) for each in days] == [
        *[[("2026-02-03", "10:30:00", None, None)]] * 2,
        [("2026-02-03", "10:30:00", "2026-02-05", None)],
        [],
    ]
    assert [table(each, "notices", "kind") for each in days] == [[("suspension",)], [], [("resumption",)], []]
    assert "private" not in str([each.content for each in Bulletin.objects.all()])


def test_a_notice_is_worded_for_each_reader_and_what_staff_typed_stays_text(monday, client):
    notice = publish_notice("<b>Ticks</b>", "=1+1\nSecond line", None, "Decided", None)
    go_to("2026-02-03")
    withdraw_notice(notice, "A slip", None)
    go_to("2026-02-04")
    assert "&lt;b&gt;Ticks" in client.get("/bulletin/2026-02-02/").text
    assert "A-00001 · <b>Ticks</b> =1+1 Second line" in text_of(client.get("/bulletin/2026-02-02.pdf"))
    assert "Notice A-00001 is withdrawn." in client.get("/bulletin/2026-02-03/").text
    content = Caller("B01").get("bulletins/1/").json()["content"]
    assert content["notices"] == [
        {"notice": "A-00001", "kind": "general", "title": "<b>Ticks</b>", "text": "=1+1\nSecond line"}
    ]
    assert "levels_told" not in content


def test_a_change_of_group_is_announced_with_both_lists_and_moves_the_thresholds_on_its_day(monday, client):
    Security.objects.filter(kind="equity").update(group="G11")
    load("prices", f"2026-01-30,{OTHER_SHARE},20.000")
    dates = {"date": day("2026-02-02"), "first_day": day("2026-02-03")}
    GroupChange.objects.create(security=security(OTHER_SHARE), previous="G11", group="12", **dates)
    go_to("2026-02-04")
    assert table("2026-02-02", "group_changes", "isin previous group first_day") == [
        (OTHER_SHARE, "11", "12", "2026-02-03")
    ]
    assert table("2026-02-02", "group_lists", "group securities") == [
        ("11", ["Palmeraie"]),
        ("12", ["Corail"]),
    ]
    assert table("2026-02-03", "group_changes", "isin") == []
    # The 2023 annex: 6% in group 11, and 4.5% in group 12.
    assert thresholds("2026-02-02") == ("11", "18.800", "21.200", None)
    assert thresholds("2026-02-03") == ("12", "19.100", "20.900", None)
    assert "New lists of the groups" in client.get("/bulletin/2026-02-02/").text


def test_thresholds_of_a_new_listing_of_a_reserved_share_and_of_one_that_traded_beyond_them(monday):
    Security.objects.filter(isin=OTHER_SHARE).update(group="11")
    FirstQuotation.objects.create(security=security(OTHER_SHARE), day=day("2026-02-02"))
    prices = ("2026-01-30,10.000", "2026-02-02,13.000", "2026-02-04,30.000")
    lines = (f"{OTHER_SHARE},{each},indicative" for each in prices)
    judged("prices", *lines, names="isin,date,price,kind")
    load("trades", f"T1,2026-02-03,{OTHER_SHARE},B02,B01,10,15.000")
    go_to("2026-02-05")
    assert thresholds("2026-02-02") == ("11", "7.000", "13.000", "up")  # 8.4.2: 30%
    assert thresholds("2026-02-03") == ("11", None, None, None)
    assert thresholds("2026-02-04") == ("11", "14.100", "15.900", None)  # such as a takeover bid's price


def test_market_makers_are_listed_while_their_contract_runs(monday, client):
    terms = {"least_quantity": 200, "spread_percent": Decimal("1.5")}
    days = {"first_day": day("2026-02-03"), "last_day": day("2026-02-04")}
    contract = MarketMakerContract.objects.create(security=security(), broker=broker("B03"), **days, **terms)
    MarketMakerPause.objects.create(contract=contract, ground="relief", first_day=day("2026-02-04"))
    go_to("2026-02-06")
    columns = "broker least_quantity spread_percent suspended"
    assert [table(f"2026-02-0{n}", "market_makers", columns) for n in (2, 3, 4, 5)] == [
        [],
        [("Broker 3", 200, "1.5", False)],
        [("Broker 3", 200, "1.5", True)],
        [],
    ]
    assert "Broker 3" in text_of(client.get("/bulletin/2026-02-03.pdf"))


def test_a_dividend_in_doubt_is_not_announced(monday):
    load("prices", f"2026-01-30,{SHARE},12.000", f"2026-01-30,{OTHER_SHARE},12.000")
    dividends = ((SHARE, "400"), (OTHER_SHARE, "0.4125"))
    judged(
        "corporate_actions", *(f"{isin},dividend,2026-05-11,2026-05-12,{each}" for isin, each in dividends)
    )
    go_to("2026-02-03")
    assert table("2026-02-02", "corporate_actions", "isin value") == [(OTHER_SHARE, "0.4125")]
