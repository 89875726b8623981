"""A trade that the depository did not settle is never taken as settled. B2 sells B1 1,000 shares."""

from decimal import Decimal

import pytest

from clearing.corrections import record_late_fail
from clearing.iso20022.answering import say_what_became
from clearing.iso20022.references import instruction_reference
from clearing.models import Fail, SettlementReport
from clearing.rescheduling import set_day
from clearing.undelivering import withdraw_delivery
from clearing.withdrawing import withdraw_row
from documents.problems import BadInput, Refused
from market.models import AuditEntry, Doubt
from matching.models import Trade
from tests.messages.samples import (
    ISIN,
    advice,
    confirmation,
    header,
    pending_report,
    reversal,
    status,
    status_advice,
)
from tests.messages.test_iso20022_books import rows
from tests.story import close, day, load, report, run

S, LATE = "2026-02-04", "2026-02-06"
REJECTED = advice(status("PrcgSts/Rjctd", "DSEC"))
CANCELLED = advice(status("PrcgSts/Canc"))
UNMATCHED = advice(status("MtchgSts/Umtchd", "CMIS"))
ACCEPTED = advice(status("PrcgSts/AckdAccptd"))
MATCHED = advice("<MtchgSts><Mtchd/></MtchgSts>")
UNCLEAR, LACK = status_advice("CYCL"), status_advice()
WHOLE, WHOLE_REVERSED = confirmation(1000, 0, S), reversal(1000, S)


@pytest.fixture
def tell(send):
    load("trades", f"T1,2026-02-02,{ISIN},B1,B2,1000,12.500")
    return lambda *messages, **options: send("settlements", *messages, **options)


def doubts():
    return [f"{doubt.date} {doubt.cause_key}" for doubt in Doubt.objects.open()]


def at(hour, message):
    return header(f"{S}T{hour:02}:00:00Z", f"M{hour}") + message


def say(answer, quantity=None):
    say_what_became(Doubt.objects.open().get(), answer, quantity, "By phone", None)


@pytest.mark.parametrize(
    ("message", "codes"),
    [
        (REJECTED, "Rjctd DSEC"),
        (UNMATCHED, "Umtchd CMIS"),
        (CANCELLED, "Canc NORE"),
        (UNCLEAR, "Flng CYCL"),
        (status_advice("PREA", state="Pdg"), "Pdg PREA"),
        (status_advice("MONY", "DELI"), "Flng MONY"),
        (WHOLE.replace("APMT", "FREE"), "Pmt FREE"),
        (WHOLE_REVERSED, "Rvsl C1"),
        (pending_report(status("MtchgSts/Umtchd", "DQUA")), "Umtchd DQUA"),
    ],
    ids=lambda value: value[:12],
)
def test_a_trouble_holds_up_the_settlement_date_even_if_confirmed(tell, message, codes):
    tell(message, confirm=True)
    close("2026-02-03")
    with pytest.raises(Refused, match=rf"T1 \(2026-02-02\) {ISIN}: .*\({codes}\)"):
        close(S)


def test_one_unclear_fail_does_not_keep_the_others_out(tell):
    load("trades", f"T2,2026-02-02,{ISIN},B1,B2,1000,12.500")
    tell(LACK, status_advice("CYCL", reference="T2"))
    assert (rows(), Doubt.objects.get().subject[:2]) == ([f"{S} securities_fail 1000"], "T2")
    load("settlements", f"{S},T2,cash_fail")
    close(S)
    assert sorted(report("cases", "defaulter fail")) == ["B1 cash", "B2 securities"]


STORIES = {
    "matched": ([UNMATCHED, MATCHED], None),
    "instructed again": ([REJECTED, ACCEPTED], None),
    "blamed": ([UNCLEAR, LACK], None),
    "blamed first": ([LACK, UNCLEAR], None),
    "confirmed": ([CANCELLED, WHOLE], None),
    "stale after settling": ([WHOLE, UNMATCHED], None),
    "accepted is not matched": ([UNMATCHED, ACCEPTED], "unmatched"),
    "matched is not settled": ([UNCLEAR, MATCHED], "blameless"),
    "a part is not the whole": ([UNCLEAR, confirmation(200, 800, S)], "blameless"),
    "cancelled after matching": ([MATCHED, CANCELLED], "cancelled"),
    "cancelled after failing": ([LACK, CANCELLED], "cancelled"),
    "the latest trouble": ([UNMATCHED, CANCELLED], "cancelled"),
    "older good news": ([at(15, CANCELLED), at(9, MATCHED)], "cancelled"),
    "older bad news": ([at(15, MATCHED), at(9, UNMATCHED)], None),
    "the other side accepted": (
        [
            REJECTED.replace("T1", instruction_reference("T1", day("2026-02-02"), ISIN, delivers=True)),
            ACCEPTED.replace("T1", instruction_reference("T1", day("2026-02-02"), ISIN, delivers=False)),
        ],
        "rejected",
    ),
    "a resend under a new header": (
        [
            at(9, MATCHED),
            at(10, CANCELLED),
            at(11, MATCHED).replace("</CreDt>", "</CreDt><CpyDplct>DUPL</CpyDplct>"),
        ],
        "cancelled",
    ),
    "reversed": ([WHOLE, WHOLE_REVERSED, MATCHED], "reversed"),
    "reversed, then failing": ([WHOLE, WHOLE_REVERSED, LACK], None),
    "reversed, then settled": ([at(9, WHOLE), at(10, WHOLE_REVERSED), at(11, WHOLE)], None),
    "the reversal comes last": ([at(9, WHOLE), at(11, WHOLE), at(10, WHOLE_REVERSED)], None),
    "the reversal comes first": ([at(10, WHOLE_REVERSED), at(9, WHOLE)], "reversed"),
    "the buyer's copy comes late": ([WHOLE, WHOLE_REVERSED, confirmation(1000, 0, S, "RECE")], "reversed"),
    "reversed twice": (
        [at(9, WHOLE), at(10, WHOLE_REVERSED), at(11, WHOLE), at(12, WHOLE_REVERSED)],
        "reversed",
    ),
}


@pytest.mark.parametrize("story", STORIES)
@pytest.mark.parametrize("in_one_file", [True, False])
def test_the_last_word_counts_and_old_files_change_nothing(tell, story, in_one_file):
    messages, cause = STORIES[story]
    files = [messages] if in_one_file else [[message] for message in messages]
    for file in files:
        tell(*file)
    assert doubts() == ([f"{S} {cause}"] if cause else [])
    before = (list(Doubt.objects.values()), rows())
    for file in reversed(files):
        tell(*file)
        assert (list(Doubt.objects.values()), rows()) == before


@pytest.mark.parametrize("answer", ["settled", "securities_fail", LACK], ids=lambda value: value[:15])
def test_a_withdrawn_answer_opens_the_doubt_again(tell, answer):
    tell(REJECTED)
    tell(answer) if answer == LACK else load("settlements", f"{S},T1,{answer}")
    tell(REJECTED)
    assert Doubt.objects.get().status == "corrected"
    withdraw_row(SettlementReport.objects.get(), "A slip", None)
    assert (doubts(), Doubt.objects.count()) == ([f"{S} rejected"], 1)


def test_withdrawing_the_fail_leaves_nobody_to_blame(tell):
    tell(LACK, UNCLEAR)
    withdraw_row(SettlementReport.objects.get(), "A slip", None)
    assert doubts() == [f"{S} blameless"]


@pytest.mark.parametrize(
    ("answer", "quantity", "cases"),
    [("settled", None, []), ("securities_fail", 400, ["B2 securities"]), ("cash_fail", None, ["B1 cash"])],
)
def test_staff_say_what_became_of_it(tell, answer, quantity, cases):
    tell(UNMATCHED)
    say(answer, quantity)
    close(S)
    assert (report("cases", "defaulter fail"), Doubt.objects.get().reason) == (cases, "By phone")


def test_an_answer_takes_the_place_of_a_waiting_fail(tell):
    tell(LACK, CANCELLED)
    say("settled")
    assert (rows(), doubts()) == ([f"{S} settled None"], [])


def test_a_trouble_repeated_after_staff_named_the_defaulter_is_no_new_doubt(tell):
    tell(at(9, UNMATCHED))
    say("securities_fail")
    tell(at(15, UNMATCHED))
    assert doubts() == []


def test_the_doubt_follows_its_trade_over_holidays(tell):
    tell(REJECTED)
    set_day(day("2026-02-03"), False)
    close(S)
    assert doubts() == ["2026-02-05 rejected"]


def test_the_doubt_does_not_slip_when_a_holiday_is_called_off(tell):
    set_day(day("2026-02-03"), False)
    tell(REJECTED)
    set_day(day("2026-02-03"), True)
    assert doubts() == [f"{S} rejected"]


def test_a_rejection_is_read_though_its_terms_are_wrong(tell):
    reference = instruction_reference("T1", day("2026-02-02"), ISIN, delivers=True)
    wrong = status_advice(reference=reference, quantity=5000).replace(f"<ISIN>{ISIN}", "<ISIN>TN0000000000")
    tell(wrong.replace(status("SttlmSts/Flng", "LACK"), status("PrcgSts/Rjctd", "DSEC")))
    assert doubts() == [f"{S} rejected"]


def test_an_instruction_cancelled_after_rescission_is_expected(tell):
    tell(LACK)
    close("2026-02-10")
    tell(CANCELLED)
    assert doubts() == []


def test_an_instruction_for_another_day_is_noticed(tell):
    tell(status_advice("FUTU", state="Pdg").replace(S, "2026-02-09"))
    assert (
        "gives 2026-02-09 as the settlement date, and the rules give 2026-02-04" in Doubt.objects.get().cause
    )


def test_what_changes_nothing_is_named(tell):
    penalties = '<Document xmlns="urn:iso:std:iso:20022:tech:xsd:semt.044.001.01"><Pnlts/></Document>'
    tally = tell(LACK, MATCHED, MATCHED.replace("T1", "T9"), penalties, penalties)
    assert (tally.added, tally.skipped) == (1, 4)
    assert AuditEntry.objects.get(action="load_settlements").after["unread_messages"] == [
        "semt.044 (Pnlts) × 2",
        "sese.024 (unknown trade) × 1",
        "sese.024 (Mtchd) × 1",
    ]


@pytest.mark.parametrize(
    ("message", "codes"),
    [(REJECTED, "Rjctd DSEC"), (WHOLE_REVERSED, "Rvsl C1")],
    ids=["rejected", "reversed"],
)
def test_trouble_with_the_funds_own_instruction_is_told(tell, message, codes):
    assert f"SUBST-260206-1-R ({codes})" in tell(message.replace("T1", "SUBST-260206-1-R")).remarks[0]


def test_a_whole_trade_cannot_leave_some_to_settle(tell):
    with pytest.raises(BadInput, match="some remains"):
        tell(confirmation(1000, 200, S))


def test_a_reversed_instalment_is_taken_back_once_for_both_sides(tell):
    tell(LACK)
    close("2026-02-05")
    deliveries = [
        confirmation(*sizes, movement=to) for sizes in [(200, 800), (100, 700)] for to in ("DELI", "RECE")
    ]
    assert [tell(message).replaced for message in deliveries] == [0] * 4
    assert [tell(reversal(200, LATE, to)).replaced for to in ("DELI", "RECE")] == [1, 0]
    tell(*deliveries)
    assert (rows()[1:], doubts()) == ([f"{LATE} settled 100"], [f"{LATE} reversed"])
    say("securities_fail")
    close(LATE)


@pytest.mark.parametrize("stated", [LATE, "2026-02-09"])
def test_a_delivery_from_a_table_is_reversed_too(tell, stated):
    load("settlements", f"{S},T1,securities_fail", f"{LATE},T1,settled,200")
    assert (tell(reversal(200, stated)).replaced, rows()) == (1, [f"{S} securities_fail 1000"])


def test_a_fail_grows_by_what_is_reversed_on_the_day(tell):
    tell(status_advice(quantity=800), confirmation(200, 800, S))
    tell(reversal(200, S))
    tell(LACK)
    assert (rows(), doubts()) == ([f"{S} securities_fail 1000"], [])


def test_a_confirmation_that_removes_a_fail_counts_as_replacing_it(tell):
    tell(LACK)
    assert tell(WHOLE).replaced == 1


def test_a_reversal_of_a_closed_day_leads_to_the_late_fact(tell):
    close(S)
    tell(WHOLE_REVERSED)
    with pytest.raises(Refused, match="Fail reported late"):
        close("2026-02-05")
    with pytest.raises(Refused, match="Fail reported late"):
        say("securities_fail")
    record_late_fail(Trade.objects.get(), "securities_fail", None, "Reversed", None)
    close("2026-02-05")
    assert report("trades", "status") == ["failing"]


def test_a_counted_delivery_that_is_reversed_stays_until_two_people_act(tell):
    tell(LACK, confirmation())
    close(LATE)
    tell(reversal(200, LATE), at(15, LACK))
    assert (rows()[1:], doubts()) == ([f"{LATE} settled 200"], ["2026-02-09 reversed_counted"])
    with pytest.raises(Refused, match="Delivery reported in error"):
        say("securities_fail")
    say("settled")
    assert (rows()[1:], doubts()) == ([f"{LATE} settled 200"], [])


def test_a_counted_fail_does_not_grow_in_silence(tell):
    tell(status_advice(quantity=800), confirmation(200, 800, S))
    close(S)
    tell(reversal(200, S), LACK)
    with pytest.raises(Refused, match="cannot grow"):
        say("securities_fail")
    assert doubts() == ["2026-02-05 reversed_counted"]


def test_what_is_taken_back_is_rescinded_with_the_rest(tell):
    tell(LACK, confirmation())
    close(LATE)
    tell(reversal(200, LATE))
    with pytest.raises(Refused, match=f"Counted as settled on {LATE}: 200"):
        withdraw_delivery(Fail.objects.get(), day(LATE), 201, "Reversed", None)
    withdraw_delivery(Fail.objects.get(), day(LATE), None, "Reversed", None)
    close("2026-02-10")
    # 60% of 12,500, and no damages for a delivery that was not made.
    charged = [Decimal(amount) for amount in report("charges", "amount")]
    assert sum(charged) == Decimal("100.000") + Decimal("7500.000")
    run("verify")


def test_a_case_that_a_reversed_delivery_had_ended_starts_again(tell):
    tell(LACK, confirmation(1000, 0))
    close("2026-02-11")
    tell(reversal(1000, LATE))
    withdraw_delivery(Fail.objects.get(), day(LATE), None, "Reversed", None)
    close("2026-02-12")
    tell(confirmation(1000, 0, "2026-02-13"))
    close("2026-02-13")
    assert report("steps", "date step")[-2:] == ["2026-02-12 formal_notice", "2026-02-13 resolved"]
    # 12,500 × 14.98% × 9/360
    assert sum(map(Decimal, report("charges", "amount"))) == Decimal("100.000") + Decimal("46.813")
    run("verify")


def test_a_status_with_a_reused_id_is_of_the_trade_still_to_settle(tell):
    close(S)
    load("trades", f"T1,2026-02-05,{ISIN},B1,B2,1000,12.500")
    tell(REJECTED)
    assert doubts() == ["2026-02-09 rejected"]


@pytest.mark.parametrize(("cash", "is_named"), [("2500", False), ("2499.999", False), ("250.000", True)])
def test_a_cash_amount_that_is_not_the_trades_is_named(tell, cash, is_named):
    paid = f'<SttldAmt><Amt Ccy="TND">{cash}</Amt><CdtDbtInd>CRDT</CdtDbtInd></SttldAmt>'
    tally = tell(LACK, confirmation(200).replace("</SttlmParams>", f"</SttlmParams>{paid}"))
    assert any(f"{cash} ≠ 2500.000" in remark for remark in tally.remarks) == is_named
