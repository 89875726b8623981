from datetime import date, time
from decimal import Decimal
from random import Random
from unittest.mock import patch
from zoneinfo import ZoneInfo

import pytest
import simplefix
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from documents.problems import Problems
from matching.fix import framing
from matching.fix.reports import Action, ReportReader
from matching.fix.tags import Tag
from tests.messages.samples import ISIN, capture, execution, fix, published, side, terms

TERMS = terms(1000, "12.5", ISIN, "20260202-09:30:00")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("fix") / "engine.log"

    def read(content):
        path.write_bytes(content)
        problems = Problems("engine.log")
        return list(ReportReader(path, ZoneInfo("Africa/Tunis"), problems)), [str(p) for p in problems.kept]

    return read


@pytest.mark.parametrize(
    "log",
    [
        capture(),
        capture(version="FIXT.1.1"),
        capture().replace(b"\x01", b"|"),
        capture().replace(b"\x01", b"|")[:-1] + b"\r\n",
        b"20260202-09:30:00.123456 : " + capture() + b"\n",
        b"2026-02-02 10:30:00,120 INFO [ENGINE->BO] incoming (" + capture() + b")\nsession closed\n",
        fix("0", "112=PING") + capture() + fix("5", "58=bye"),
        capture().replace(b"\x01", b"|").decode().encode("utf-16"),
        capture() + b"\x00\xff",
    ],
)
def test_a_trade_reads_the_same_however_it_was_logged(read, log):
    (report,), problems = read(log)
    assert not problems
    assert (report.action, report.trade_id, report.security) == (Action.NEW, "T1", ISIN)
    assert (report.buyer, report.seller, report.quantity, report.price) == ("B1", "B2", 1000, Decimal("12.5"))
    assert (report.trade_date, report.time) == (date(2026, 2, 2), time(10, 30))


def test_without_a_trade_date_the_local_day_counts(read):
    (report,), _ = read(
        fix("8", f"150=F 17=X 48={ISIN} 32=5.0 31=1 60=20260202-23:30:00.123456789 {side(1, 'B1')}")
    )
    assert (report.trade_date, report.time) == (date(2026, 2, 3), time(0, 30, 0, 123456))
    assert (report.buyer, report.seller, report.quantity) == ("B1", "", 5)


@pytest.mark.parametrize(
    ("log", "action", "trade_id", "amends"),
    [
        (capture("571=R1 17=E1 880=M1 1003=T1"), "new", "T1", ()),
        (capture("571=R1 17=E1 880=M1"), "new", "M1", ()),
        (capture("571=R1"), "new", "R1", ()),
        (capture("571=R2 572=R1 487=1"), "cancel", "", ((571, "R1"),)),
        (capture("571=R2 17=T1 487=0 856=6"), "cancel", "T1", ()),
        (capture("571=R2 1003=T2 1126=T1 487=2"), "replace", "T2", ((1003, "T1"),)),
        (execution(1, "B1", "150=G 17=T9 19=T1"), "replace", "", ((17, "T1"),)),
        (execution(1, "B1", "150=H 17=T1"), "cancel", "T1", ()),
    ],
)
def test_what_a_message_does_and_to_which_trade(read, log, action, trade_id, amends):
    (report,), _ = read(log)
    assert (report.action, report.trade_id, report.amends) == (action, trade_id, amends)


@pytest.mark.parametrize(
    "log",
    [
        execution(1, "B1", "150=0 17=X"),
        execution(1, "B1", "150=4 17=X"),
        capture("571=R 939=1"),
        fix("A", "98=0"),
    ],
)
def test_messages_about_no_trade_are_skipped(read, log):
    assert read(log) == ([], [])


def test_one_sided_reports_crosses_blocks_and_fixings(read):
    log = fix("AE", f"571=R 828=1 {TERMS} 552=1 {side(2, 'B2')} 448=B1 452=17") + execution(
        8, "B3", "150=F 17=X 625=2"
    )
    (block, cross), _ = read(log)
    assert (block.buyer, block.seller, block.block, block.fixing) == ("B1", "B2", True, None)
    assert (cross.buyer, cross.seller, cross.block, cross.fixing) == ("B3", "B3", False, True)


def test_raw_data_cannot_pose_as_fields(read):
    message = simplefix.FixMessage()
    for tag, value in [(8, "FIX.4.4"), (35, "8"), (150, "F"), (17, "T1")]:
        message.append_pair(tag, value)
    message.append_data(354, 355, b"x\x0132=7\x01\n10=000\x01")
    message.append_strings(f"{TERMS} {side(1, 'B1')}".split())
    (report,), problems = read(message.encode())
    assert (report.quantity, problems) == (1000, [])


@pytest.mark.parametrize(
    ("log", "cause"),
    [
        (capture().replace(b"32=1000", b"32=9000"), "checksum (tag 10)"),
        (capture().replace(b"32=1000", b"32=100"), "length (tag 9)"),
        (capture()[:-20], "cut short"),
        (capture()[30:], "lost its beginning"),
        (b"8=FIX.4.4|9=999999999|35=AE|", "at most"),
        (capture(version="FIX.4.2"), "only FIX 4.4 and 5.0 SP2"),
        (execution(1, "B1", "150=2 17=X"), "150=F"),
        (capture(quantity="10.5"), "LastQty (32)"),
        (capture(price="12,5"), "LastPx (31)"),
        (capture(price="0"), "LastPx (31)"),
        (capture(at="20260230-09:00:00"), "TransactTime (60)"),
        (capture("570=N"), "no id"),
        (fix("AE", f"571=R {TERMS}"), "names no parties"),
        (fix("AE", f"571=R {TERMS} 552=2 {side(1, 'B1')} {side(1, 'B2')}"), "one buyer and one seller"),
        (fix("AE", f"571=R {TERMS} 552=2 {side(1, 'B1')}"), "NoSides (552)"),
    ],
)
def test_a_bad_message_is_named_by_its_line_and_the_rest_are_read(read, log, cause):
    reports, (problem,) = read(b"\n".join([capture(), log, capture("571=R3")]))
    assert problem.startswith("line 2") and cause in problem
    assert [report.line for report in reports] == [1, 3]


def test_no_message_is_lost_at_the_edge_of_a_chunk(read, monkeypatch):
    monkeypatch.setattr(framing, "CHUNK_BYTES", 997)
    monkeypatch.setattr(framing, "LONGEST_BODY_BYTES", 400)
    reports, problems = read(b"".join(b"." * n + capture(f"571=R{n}") + b"\n" for n in range(700)))
    assert not problems
    assert [(report.line, report.trade_id) for report in reports] == [(n + 1, f"R{n}") for n in range(700)]


def test_published_reports_without_sides_are_refused(read):
    reports, problems = read(published("trade-capture-without-sides.fix").read_bytes())
    assert not reports
    assert len(problems) == 7 and all("names no parties" in problem for problem in problems)


def test_tags_are_those_of_the_published_dictionaries():
    fields = {}
    for name in ("FIX44.xml", "FIXT11.xml", "FIX50SP2.xml"):
        fields |= {int(f.get("number")): f for f in etree.parse(published(name)).iterfind("fields/field")}
    assert {tag.value: tag.name for tag in Tag} == {tag.value: fields[tag].get("name") for tag in Tag}
    for length, data in framing.RAW_DATA.items():
        assert (fields[length].get("type"), fields[data].get("type")[-4:]) == ("LENGTH", "DATA")


@given(st.integers(0, len(capture()) - 2), st.integers(0, 255))
def test_a_changed_byte_never_changes_or_hides_a_trade(read, place, byte):
    log = bytearray(capture())
    log[place] = byte
    reports, problems = read(bytes(log))
    assert problems or reports == read(capture())[0]


@given(st.lists(st.binary(max_size=30) | st.sampled_from([capture(), b"8=FIX.4.4|9=", b"5|", b"|10=000|"])))
def test_any_bytes_give_reports_or_problems(read, pieces):
    reports, problems = read(b"".join(pieces))
    assert problems or len(reports) == pieces.count(capture())


@given(
    st.sampled_from(list(Tag)), st.text(st.characters(codec="utf-8", exclude_characters=" \x01"), min_size=1)
)
def test_any_value_gives_a_sound_report_or_a_problem(read, tag, value):
    reports, problems = read(capture(f"{tag.value}={value} 571=R1"))
    assert len(reports) + len(problems) <= 1
    assert all(r.action is Action.CANCEL or (r.quantity > 0 and r.price > 0) for r in reports)


@pytest.mark.parametrize("separator", [framing.SOH, b"|"])
def test_the_quick_way_of_splitting_a_body_gives_the_fields_of_the_careful_one(separator):
    random, quick = Random(1), 0
    tags = [b"17", b"55", b"448"] * 10 + [b"", b"0", b"017", b" 17", b"+17", b"9001", b"95", b"96", b"x"]
    values = [b"A", b"3", b"", b" a b "] * 10 + [b"=", b"1=2", b"|", b"\x01", b"\n", b"\x1c", b"\xff"]
    values += ["é\u00a0".encode(), b"a|55=b", b"a\x0155=b"]
    for _ in range(2000):
        pieces = [
            random.choice(tags) + random.choice([b"="] * 20 + [b""]) + random.choice(values)
            for _ in range(random.randrange(6))
        ]
        message = framing.Message(1, "FIX.4.4", separator, separator.join([b"35=AE", *pieces, b""]))
        careful = message._unusual_fields()
        with patch.object(framing.Message, "_unusual_fields", lambda _self: None):
            fields = message.fields()
        assert fields in (None, careful), message.body
        quick += fields is not None
    assert 500 < quick < 1500
