"""Every value of every status, reason and type field has a meaning, a counted skip or a refusal."""

from zoneinfo import ZoneInfo

import pytest
from lxml import etree

from documents.problems import Problems
from matching.fix import meanings
from matching.fix.message_types import MESSAGE_TYPES
from matching.fix.reports import ReportReader
from matching.fix.tags import Tag
from tests.messages.samples import capture, execution, fix, published

TABLES = meanings.STATUSES | meanings.KINDS
SIDES = meanings.BUYING_SIDES | meanings.SELLING_SIDES | meanings.CROSS_SIDES | meanings.REFUSED_SIDES
LOGON = fix("A", "98=0 108=30 553=office 554=long-secret")


@pytest.fixture
def outcome(tmp_path):
    """What became of each message, in words."""

    def outcome(*messages):
        path, problems = tmp_path / "engine.log", Problems("engine.log")
        path.write_bytes(b"\n".join(messages))
        done = [r.action + " block" * r.block for r in ReportReader(path, ZoneInfo("UTC"), problems)]
        done += [f"skipped {name} × {count}" for name, count in problems.unread.messages.items()]
        return "; ".join(done + [f"refused {problem}" for problem in problems.kept])

    return outcome


def numbers(last, *missing):
    return {str(n) for n in range(last + 1) if n not in missing}


@pytest.mark.parametrize(
    ("tag", "values"),
    [
        (Tag.ExecType, set("0123456789ABCDEFGHIJKLMN")),
        (Tag.OrdStatus, set("0123456789ABCDE")),
        (Tag.TradeReportTransType, numbers(5)),
        (Tag.TradeReportType, numbers(18)),
        (Tag.TrdRptStatus, numbers(11)),
        (Tag.MatchStatus, numbers(3)),
        (Tag.TradeHandlingInstr, numbers(8)),
        (Tag.TrdType, numbers(66, 21)),
        (Tag.TrdSubType, numbers(54, 12, 13, 49)),
        (Tag.PriceType, numbers(25, 0)),
        (Tag.QtyType, numbers(2)),
        (Tag.MultiLegReportingType, numbers(3, 0)),
    ],
)
def test_no_value_lacks_a_meaning(tag, values):
    assert set(TABLES[tag]) == values
    assert set(meanings.ORDER_EXEC_TYPES) == set(TABLES[Tag.ExecType])


def test_no_value_of_the_published_dictionaries_lacks_one():
    known = TABLES | {
        Tag.MsgType: MESSAGE_TYPES,
        Tag.Side: SIDES,
        Tag.SecurityIDSource: {*meanings.FOREIGN_SOURCES, "4", "8", "H", "M"},
    }
    for name in ("FIX44.xml", "FIXT11.xml", "FIX50SP2.xml"):
        for field in etree.parse(published(name)).iterfind("fields/field"):
            if (tag := int(field.get("number"))) in known:
                assert {value.get("enum") for value in field} <= set(known[tag]), field.get("name")


@pytest.mark.parametrize("tag", [tag for tag in TABLES if tag is not Tag.TradingSessionSubID], ids=str)
def test_an_unknown_value_is_refused(outcome, tag):
    assert outcome(capture(f"571=R1 {tag.value}=777")).startswith(f"refused line 1, column {tag.label}")


@pytest.mark.parametrize(
    ("expected", "cases"),
    [
        ("new", "573=0,939=0,939=3,939=10,856=2,487=3,150=K,828=0,828=00,442=2,570=Y,43=Y,97=Y,1123=2 573=0"),
        ("new block", "828=1,828=38,855=1,828=1 1430=O"),
        ("replace", "487=2,856=5,856=4,150=G,150=5"),
        ("cancel", "487=1,487=4,856=7,939=2,150=H,487=1 573=1,487=1 828=24"),
        ("skipped", "573=1,573=2,573=3,939=4,939=8,939=11,856=1,856=17,150=J,150=8,150=A,39=8,442=3,1123=2"),
        ("skipped", "487=1 939=5,487=1 939=1,856=14,487=2 573=3,751=2,150=I"),
        ("refused", "828=53,828=3,828=24,828=54,828=48,829=40,423=9,854=2,939=7,856=8,63=6,1128=4,20=1"),
    ],
)
def test_what_a_capture_report_comes_to(outcome, expected, cases):
    for case in cases.split(","):
        found = outcome(capture(f"571=R1 17=T1 {case}"))
        assert (found.split()[0] if expected in ("skipped", "refused") else found) == expected, case


def test_each_message_left_out_is_named_with_why(outcome):
    log = [fix("0", "112=A"), fix("0", "112=B"), fix("U7", "58=x"), capture("571=R 573=1")]
    assert outcome(*log, execution(1, "B1", "150=4 17=X")).split("; ") == [
        "skipped Heartbeat (0) × 2",
        "skipped unknown type (U7) × 1",
        "skipped TradeCaptureReport (AE): unmatched (MatchStatus 573=1) × 1",
        "skipped ExecutionReport (8): not an execution (ExecType 150=4) × 1",
    ]


@pytest.mark.parametrize(
    ("message", "named"),
    [
        (fix("DC", "880=M1"), "TradeMatchReport"),
        (execution("F", "B1"), "Side (54)"),
        (execution(1, "B1", "150=Z 17=X"), "ExecType (150)"),
        (capture("571=R 1009=400"), "SideLastQty (1009)"),
        (fix("8", "150=F 17=X 48=725001 22=2 32=1 31=1 75=20260202 54=1 448=B1 452=1"), "SecurityIDSource"),
    ],
)
def test_what_cannot_be_a_trade_of_this_market_is_refused(outcome, message, named):
    assert outcome(message).startswith("refused") and named in outcome(message)


@pytest.mark.parametrize(
    "mark", ["^A", "<SOH>", "[SOH]", "\\x01", "\\001", "\\u0001", "␁", "#001", ";", "^", " ", "\t", " | "]
)
def test_a_visible_separator_is_read_and_damage_is_still_seen(outcome, mark):
    def shown(message):
        return b"09:30:01,004 INFO <in> " + message.replace(b"\x01", mark.encode())

    sound = capture("571=R1 58=a^Ab;c")
    assert outcome(shown(sound), shown(LOGON.replace(b"long-secret", b"***"))) == "new; skipped Logon (A) × 1"
    assert "checksum" in outcome(shown(sound.replace(b"32=1000", b"32=9000")))
    assert "cut short" in outcome(shown(sound[:-20]), shown(sound))
    assert "lost its beginning" in outcome(shown(sound[30:]), shown(sound))


@pytest.mark.parametrize(
    "damaged",
    [
        capture("571=R1 554=secret").replace(b"secret", b"***"),
        capture("571=R1 554=secret").replace(b"35=AE", b"35=A"),
        LOGON[:-12] + capture()[40:],
    ],
)
def test_only_a_logon_may_be_masked(outcome, damaged):
    assert outcome(damaged).startswith("refused")
