"""Articles 4.3.1 to 4.3.5."""

from datetime import datetime, time
from random import Random

import pytest
from django.db import transaction

from bonnefin.console.surveillance.cautions import cautions
from bonnefin.verification import surveillance as checks
from documents.problems import Refused
from market.models import Mail, MarketNotice, Security, Suspension
from market.notice_wording import heading, paragraphs
from market.surveillance import notices_of, resumptions_on, suspension_at, suspensions_on
from matching.models import Trade
from matching.surveillance import announcing, suspending
from matching.surveillance.flagging import flagged_trades
from portal import loading
from tests.story import HEADERS, OTHER_SHARE, SHARE, close, day, load, report, run, worked_example
from tests.surveillance.conftest import at, suspend, terms, trade
from treasury.rebooking import rebook

pytestmark = pytest.mark.usefixtures("monday")


def flagged():
    return sorted(flagged_trades().values_list("trade_id", flat=True))


def remarks(*lines):
    records = [dict(zip(HEADERS["trades"].split(","), line.split(","), strict=True)) for line in lines]
    return loading.load_records(loading.KINDS["trades"], records).remarks


def test_it_holds_from_its_start_until_just_before_its_end():
    suspend("2 10:30", "4 11:00")
    said = remarks(
        trade("before", "2 10:29:59"),
        trade("first", "2 10:30"),
        trade("middle", "3 09:00"),
        trade("last", "4 10:59:59"),
        trade("resumed", "4 11:00"),
        trade("other", "3 09:00", isin=OTHER_SHARE),
    )
    assert said == ["Trades flagged because their security is suspended: 3 (first, middle, last)."]
    assert Trade.objects.count() == 7
    assert report("suspended_trades", "trade_id") == ["first", "middle", "last"]
    assert remarks(trade("later", "5 09:00")) == []


def test_a_trade_with_no_time_is_flagged_if_any_of_its_day_is_suspended():
    suspend("2 13:00", "4")
    load("trades", trade("monday", "2"), trade("tuesday", "3"), trade("wednesday", "4"))
    assert flagged() == ["monday", "tuesday"]
    assert (len(suspensions_on(day("2026-02-04"))), len(resumptions_on(day("2026-02-04")))) == (0, 1)


def test_the_flag_agrees_with_plain_comparison_of_instants():
    random, security = Random(431), Security.objects.get(isin=SHARE)
    instants = [
        at(f"{d} {clock}") for d in (2, 3, 4, 5) for clock in ("00:00", "09:00", "09:00:00.5", "14:00")
    ]
    load("trades", *(trade(n, f"{each.day} {each.time()}") for n, each in enumerate(instants)))
    for _round in range(15):
        with transaction.atomic():
            edges = sorted(random.sample(instants, random.randint(1, 5)))
            spans = list(zip(edges[::2], [*edges[1::2], None], strict=False))
            for start, end in spans:
                suspending.suspend(security, suspending.Terms(start, end, "News."), "issuer", "Test", None)
            within = [any(a <= each < (b or datetime.max) for a, b in spans) for each in instants]
            assert sorted(map(int, flagged())) == [n for n, inside in enumerate(within) if inside]
            assert [bool(suspension_at(security, each.date(), each.time())) for each in instants] == within
            transaction.set_rollback(True)


def test_one_entered_after_the_close_flags_the_day_and_changes_nothing_in_it():
    load("trades", trade("T1", "2 11:00"))
    close("2026-02-02")
    before = run("report", "trades")
    suspension = suspend("2 10:00")
    assert flagged() == ["T1"]
    assert [len(notices_of(day(each))) for each in ("2026-02-02", "2026-02-03")] == [0, 1]
    suspending.withdraw_suspension(suspension, "Wrong share.", None)
    assert (flagged(), run("report", "trades")) == ([], before)
    assert "agree" in run("verify")


def test_each_step_has_its_notice_and_an_earlier_one_keeps_its_words():
    suspension = suspend("2 10:30", bars_orders=True)
    close("2026-02-02")
    suspending.lift_suspension(suspension, at("4"), "Published.", None)
    suspending.correct_suspension(suspension, terms("2 10:30", "5 09:30:15", "Delayed."), "Slip.", None)
    suspending.withdraw_suspension(suspension, "Slip.", None)
    name = f"Palmeraie ({SHARE})"
    assert [
        (str(each), each.published_on.day, paragraphs(each)) for each in MarketNotice.objects.order_by("pk")
    ] == [
        (
            "A-00001",
            2,
            [
                f"Trading in {name} is suspended from 2026-02-02 10:30.",
                "A further notice will say when it resumes.",
                "Meanwhile no order may be entered, changed or cancelled.",
                "Pending a statement.",
            ],
        ),
        ("A-00002", 3, [f"Trading in {name} resumes on 2026-02-04."]),
        (
            "A-00003",
            3,
            [
                f"Trading in {name} is suspended from 2026-02-02 10:30.",
                "It resumes on 2026-02-05 09:30:15.",
                "Delayed.",
            ],
        ),
        ("A-00004", 3, [f"The suspension of {name} from 2026-02-02 10:30 was announced by mistake."]),
    ]
    close("2026-02-03")
    assert "agree" in run("verify")


@pytest.mark.parametrize(("initiative", "told"), [("exchange", 1), ("regulator", 0), ("issuer", 0)])
def test_every_broker_is_told_and_the_regulator_of_the_exchange_s_own_decision(initiative, told):
    suspend("2 10:30", initiative=initiative)
    assert Mail.objects.filter(to__endswith="@broker.example").count() == 5
    assert Mail.objects.filter(to="cmf@regulator.example", body__contains="article 4.3.1").count() == told
    assert not Mail.objects.filter(body__contains="For staff alone").exists()


def test_what_cannot_be_is_refused():
    held = suspend("3", "5")
    for start, end, cause in [("4", None, "overlaps"), ("2", "3 00:00:01", "overlaps"), ("9", "9", "after")]:
        with pytest.raises(Refused, match=cause):
            suspend(start, end)
    suspend("5", "6")
    with pytest.raises(Refused, match="already ends"):
        suspending.lift_suspension(held, at("6"), "Later.", None)
    with pytest.raises(Refused, match="already what is held"):
        suspending.correct_suspension(held, terms("3", "5"), "Same.", None)
    with pytest.raises(Refused, match="first rulebook"):
        suspending.correct_suspension(
            held, suspending.Terms(datetime(26, 2, 3), None, "News."), "Year.", None
        )
    with pytest.raises(Refused, match="suspension itself"):
        announcing.withdraw_notice(held.notices.get(), "Slip.", None)
    assert MarketNotice.objects.count() == 2


def test_a_notice_is_replaced_or_withdrawn_by_another_and_only_once():
    first = announcing.publish_notice("Hours", "Opens at 9.\r\nCloses at 2.", None, "Board.", None)
    with pytest.raises(Refused, match="already says"):
        announcing.publish_notice("Hours", "Opens at 9.\nCloses at 2.", None, "Again.", None)
    close("2026-02-02")
    second = announcing.publish_notice("Hours", "Opens at 10.", None, "Slip.", None, replaces=first)
    with pytest.raises(Refused, match="no longer stands"):
        announcing.withdraw_notice(first, "Slip.", None)
    announcing.withdraw_notice(second, "Dropped.", None)
    assert [paragraphs(each) for each in notices_of(day("2026-02-02"))] == [["Opens at 9.", "Closes at 2."]]
    assert [(heading(each), paragraphs(each)) for each in notices_of(day("2026-02-03"))] == [
        ("Hours", ["This notice replaces notice A-00001.", "Opens at 10."]),
        ("Withdrawal of a notice — A-00002", ["Notice A-00002 is withdrawn."]),
    ]


def test_a_notice_of_a_day_that_becomes_a_holiday_goes_into_the_next_bulletin():
    close("2026-02-02")
    announcing.publish_notice("Closed", "No session today.", None, "Eid.", None)
    load("calendar", "2026-02-03,no,Holiday")
    assert [each.title for each in notices_of(day("2026-02-04"))] == ["Closed"]


def test_staff_are_warned_of_a_buy_in_in_a_suspension_and_the_ladder_does_not_move():
    def warnings(on):
        return [message for message, _link in cautions(day(on))]

    warning = (
        "The buy-in of Palmeraie on 2026-02-10 falls in its suspension from 2026-02-09. "
        "The deadlines do not move."
    )
    worked_example()
    close("2026-02-06")
    suspension = suspend("9", "10")
    assert warnings("2026-02-09") == []
    suspending.correct_suspension(suspension, terms("9"), "Extended.", None)
    assert warnings("2026-02-09") == [warning]  # it is announced tonight
    close("2026-02-09")
    assert warnings("2026-02-10") == [warning]
    close("2026-02-10")
    assert report("steps", "date step")[-2:] == ["2026-02-09 buy_in_announced", "2026-02-10 rescinded"]
    assert warnings("2026-02-11") == []


@pytest.mark.parametrize(
    ("change", "found"),
    [
        ({"starts_at": time(11)}, "announced is"),
        ({"ends_on": None}, "overlaps"),
        ({"ground": "Another."}, "ground is"),
        ({"withdrawn_on": day("2026-02-03")}, "withdrawn_on is"),
    ],
)
def test_verify_finds_a_suspension_that_is_not_as_announced(change, found):
    suspension = suspend("2 10:30", "3")
    suspend("4")
    assert list(checks.faults()) == []
    Suspension.objects.filter(pk=suspension.pk).update(**change)
    assert found in " ".join(checks.faults())


def test_the_entry_that_reverses_a_mistyped_block_is_not_flagged():
    load("trades", trade("block", "2 14:20").replace("central", "block"))
    suspend("2", "3")
    close("2026-02-04")
    assert rebook(Trade.objects.get(trade_id="block"), None, "Never made.", None).reversal
    assert flagged() == ["block"]


def test_seals_hold_when_a_suspension_of_closed_days_is_corrected_lifted_and_withdrawn():
    suspension = suspend("2 10:30")
    close("2026-02-02")
    suspending.correct_suspension(suspension, terms("2 10:00:30", ground="بلاغ\nà venir"), "Slip.", None)
    suspending.lift_suspension(suspension, at("3 11:00"), "Published.", None)
    close("2026-02-03")
    suspending.withdraw_suspension(suspension, "Wrong share.", None)
    assert "agree" in run("verify")
