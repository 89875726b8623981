from datetime import date
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from clearing.iso20022.reading import AdviceReader, Quantity, is_iso20022
from clearing.iso20022.references import TradeKey, instruction_reference, trade_of
from documents.problems import Problems
from tests.messages.samples import (
    ISIN,
    advice,
    confirmation,
    envelope,
    header,
    pending_report,
    reversal,
    status,
    status_advice,
    validate,
)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("iso") / "depository.xml"

    def read(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        problems = Problems("depository.xml")
        return list(AdviceReader(path, ZoneInfo("Africa/Tunis"), problems)), [str(p) for p in problems.kept]

    return read


@pytest.mark.parametrize(
    ("sample", "definition"),
    [
        (status_advice(version="12"), "sese.024.001.12"),
        (status_advice(), "sese.024.001.14"),
        (confirmation(version="11"), "sese.025.001.11"),
        (confirmation(), "sese.025.001.13"),
        (header(), "head.001.001.02"),
        (reversal(), "sese.026.001.12"),
        (advice(status("PrcgSts/Rjctd", "DSEC")), "sese.024.001.14"),
        (pending_report(status("SttlmSts/Flng", "LACK")), "semt.018.001.15"),
    ],
)
def test_the_samples_are_valid_messages(sample, definition):
    validate(sample, definition)


@pytest.mark.parametrize(
    ("reason", "movement", "statuses"),
    [
        ("LACK", "DELI", ["securities_fail"]),
        ("CLAC", "RECE", ["securities_fail"]),
        ("MONY", "RECE", ["cash_fail"]),
        ("CMON", "DELI", ["cash_fail"]),
        ("CMON LACK", "DELI", ["securities_fail", "cash_fail"]),
    ],
)
@pytest.mark.parametrize("wrap", [str, lambda message: envelope(header(), message)])
def test_a_reason_says_which_side_failed(read, reason, movement, statuses, wrap):
    advices, problems = read(wrap(status_advice(reason, movement)))
    assert ([each.status for each in advices], problems) == (statuses, [])
    assert (advices[0].trade, advices[0].day) == (TradeKey("T1", date(2026, 2, 2), ISIN), date(2026, 2, 4))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("start", ["", "\r\n", '<?xml version="1.0" encoding="UTF-8"?>\n'])
def test_files_joined_end_to_end_are_read(read, start, encoding):
    parts = [header(), status_advice(), "<!-- dénoué -->", header(), confirmation()]
    advices, problems = read(b"".join((start + part).encode(encoding) for part in parts))
    assert ([each.status for each in advices], problems) == (["securities_fail", "settled"], [])


def test_partial_settlements_in_one_envelope(read):
    late = confirmation(800, 0).replace("<Dt>2026-02-06</Dt>", "<DtTm>2026-02-08T23:30:00Z</DtTm>")
    advices, _ = read(
        envelope(header(), confirmation(version="11"), status_advice("FUTU", state="Pdg"), late)
    )
    assert [(each.day, each.quantity) for each in advices] == [
        (date(2026, 2, 6), Quantity(Decimal(200), "Unit")),
        (date(2026, 2, 9), Quantity(Decimal(800), "Unit")),
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (status_advice(movement="BOTH"), "must be one of: DELI, RECE"),
        (confirmation().replace("APMT", "CASH"), "must be one of: APMT, FREE"),
        (confirmation().replace("PAIN", "HALF"), "must be one of: PAIN, PARC"),
        ("{1:F01AAAATNTTAXXX0000000000}{2:I548BBBBTNTTXXXXN}{4:\r\n:16R:GENL\r\n-}", "MT548"),
        (":16R:GENL\n:23G:INST\n", "ISO 15022"),
        (advice("") + header(), "no document follows"),
        (advice("") + "T2 failed too", "text outside the messages"),
        (envelope(advice(""), f"<Body><![CDATA[{status_advice()}]]></Body>"), "as text"),
        ('<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.053.001.02"><Stmt/></Document>', "camt.053"),
        (status_advice(reference="NONREF"), "names no trade"),
        (status_advice(reference=f"260203{ISIN}D-T1"), "another security or trade date"),
        (status_advice(quantity="1,000"), "SttlmQty"),
        (confirmation(day="06/02/2026"), "FctvSttlmDt"),
        (confirmation()[:-30], "not well-formed"),
        ("", "not well-formed"),
        (envelope(header()), "no sese.024 or sese.025"),
    ],
)
def test_bad_messages_are_refused_with_the_cause(read, content, cause):
    advices, (problem,) = read(content)
    assert not advices and cause in problem


@pytest.mark.parametrize(
    "doctype", ['[<!ENTITY id SYSTEM "{text}">]', 'SYSTEM "{dtd}"', '[<!ENTITY id "PRIVATE">]']
)
def test_entities_are_never_resolved(read, tmp_path, doctype):
    (tmp_path / "text").write_text("PRIVATE")
    (tmp_path / "dtd").write_text('<!ENTITY id "PRIVATE">')
    doctype = doctype.format(text=(tmp_path / "text").as_uri(), dtd=(tmp_path / "dtd").as_uri())
    assert read(f"<!DOCTYPE Document {doctype}>{status_advice(reference='&id;')}") == (
        [],
        ["an ISO 20022 message may not have a DOCTYPE"],
    )


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (confirmation().encode("utf-16"), True),
        (confirmation().encode("utf-8-sig"), True),
        (b"{1:F01AAAATNTTAXXX0000000000}{2:O545", True),
        (b"date,trade_id,status\n", False),
        (b'<?xml version="1.0"?><Workbook/>', False),
    ],
)
def test_messages_are_told_from_tables(tmp_path, content, expected):
    (tmp_path / "file").write_bytes(content)
    assert is_iso20022(tmp_path / "file") is expected


@given(st.text(min_size=1, max_size=64), st.booleans())
def test_a_reference_fits_and_leads_back_to_its_trade(trade_id, delivers):
    reference = instruction_reference(trade_id, date(2026, 2, 2), ISIN, delivers=delivers)
    assert len(reference) <= 35
    assert trade_of(reference) in [TradeKey(name, date(2026, 2, 2), ISIN) for name in (trade_id, "")]


@given(
    st.sampled_from([status_advice(), confirmation()]),
    st.integers(0, 700),
    st.integers(0, 9),
    st.binary(max_size=9),
)
def test_any_damage_gives_advices_or_problems(read, sample, place, length, filling):
    content = sample.encode()
    advices, problems = read(content[:place] + filling + content[place + length :])
    assert len(problems) <= 2
    assert all(each.trade.trade_id and each.quantity.value > 0 for each in advices if each.quantity)


@given(st.binary())
def test_any_bytes_give_a_problem(read, content):
    advices, problems = read(content)
    assert problems and not advices
