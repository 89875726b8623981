"""Every value of every status, reason and type has a meaning, and only a confirmation means "settled"."""

import random
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from lxml import etree

from clearing.iso20022 import meanings
from clearing.iso20022.meanings import ENDS, FAILS, PROGRESS, STATUSES, TROUBLES, Meaning, meanings_of
from clearing.iso20022.reading import AdviceReader
from clearing.iso20022.standing import standing_troubles
from clearing.models import StatusRecord
from documents.problems import Problems
from market.doubt_causes import CAUSES
from tests.messages.samples import advice, confirmation, pending_report, published, status, status_advice

BLAMELESS = " ".join(meanings.BLAMELESS_REASONS.values()).split()
REASONS = [*meanings.BLAMING_REASONS, *meanings.HARMLESS_REASONS, *BLAMELESS]
OWN = "<Id>LACK</Id><Issr>CSD</Issr>"


def values_under(definition, *path):
    """The branches or the codes that a published schema allows at this place of its message."""
    schema = etree.parse(published(f"{definition}.xsd")).getroot()
    types = {each.get("name"): each for each in schema if not each.tag.endswith("element")}
    found = types[types["Document"].find(".//{*}element").get("type")]
    for name in path:
        found = types[found.find(f".//{{*}}element[@name='{name}']").get("type")]
    return {each.get("name") or each.get("value") for each in found.iter("{*}element", "{*}enumeration")}


def test_each_meaning_is_a_trouble_with_a_cause_or_says_what_it_ends():
    assert sorted([*TROUBLES, *ENDS]) == sorted(Meaning)
    assert set(TROUBLES.values()) <= set(CAUSES)
    assert len(REASONS) == len(set(REASONS))


@pytest.mark.parametrize("side", [True, False, None])
def test_no_status_means_settled_and_nothing_failing_is_good_news(side):
    for reason in [*REASONS, "ZZZZ"]:
        for field, branches in STATUSES.items():
            for branch in [*branches, "New"]:
                (meaning,) = meanings_of(field, branch, [reason], stated=side, side=side)
                good = branch in ("AckdAccptd", "Gnrtd", "Mtchd") or (branch, reason) in [
                    ("Pdg", "FUTU"),
                    ("Pdg", "NMAS"),
                ]
                assert meaning in (PROGRESS if good else {*TROUBLES, *FAILS})


@pytest.mark.parametrize(
    "definition", ["sese.024.001.12", "sese.024.001.14", "semt.018.001.13", "semt.018.001.15"]
)
def test_the_tables_cover_the_published_statuses(definition):
    start = ("Txs", "StsAndRsn") if definition.startswith("semt") else ()
    fields = values_under(definition, *start) - {"TxId", "Lnkgs", "TxDtls", "SplmtryData"}
    assert fields <= set(STATUSES)
    for field in fields - {"Prtry"}:
        assert values_under(definition, *start, field) <= set(STATUSES[field])
    for branch in ("Pdg", "Flng"):
        assert values_under(definition, *start, "SttlmSts", branch, "Rsn", "Cd", "Cd") <= set(REASONS)


@pytest.mark.parametrize("definition", ["sese.025.001.11", "sese.025.001.13", "sese.026.001.12"])
def test_the_tables_cover_the_published_types(definition):
    assert values_under(definition, "TxIdDtls", "SctiesMvmntTp") == set(meanings.MOVEMENTS)
    assert values_under(definition, "TxIdDtls", "Pmt") == set(meanings.PAYMENTS)
    assert values_under(definition, "AddtlParams", "PreConf") == set(meanings.PRE_CONFIRMATIONS)
    assert values_under(definition, "AddtlParams", "PrtlSttlm") == set(meanings.PARTIAL_SETTLEMENTS)


CASES = {
    "money awaited": (status_advice("AWMO", "DELI"), "cash_fail"),
    "securities awaited": (status_advice("AWSH", "RECE"), "securities_fail"),
    "on loan": (status_advice("LALO", "DELI"), "securities_fail"),
    "the buyer is told it lacks securities": (status_advice("LACK", "RECE"), "blameless"),
    "the seller awaits securities": (status_advice("AWSH", "DELI"), "blameless"),
    "no side is given": (advice(status("SttlmSts/Flng", "MONY")), "cash_fail"),
    "no reason": (advice(status("SttlmSts/Flng")), "blameless"),
    "a reason of its own": (
        advice(f"<SttlmSts><Flng><Rsn><Cd><Prtry>{OWN}</Prtry></Cd></Rsn></Flng></SttlmSts>"),
        "blameless",
    ),
    "a status of its own": (
        advice(f"<SttlmSts><Prtry><PrtrySts>{OWN}</PrtrySts></Prtry></SttlmSts>"),
        "unknown_settlement",
    ),
    "no status": (advice(""), "unknown_processing"),
    "not yet due, but on hold": (status_advice("FUTU PRCY", state="Pdg"), "pending"),
    "matched, and cancelled": (advice(status("PrcgSts/Canc") + "<MtchgSts><Mtchd/></MtchgSts>"), "cancelled"),
    "matched, whatever was inferred": (
        advice(status("IfrrdMtchgSts/Umtchd") + "<MtchgSts><Mtchd/></MtchgSts>"),
        "matched",
    ),
    "a claim": (confirmation().replace("TRAD<", "CLAI<"), "other_terms"),
    "in euros": (
        confirmation().replace("</SttlmParams>", '</SttlmParams><SttldAmt><Amt Ccy="EUR">1</Amt></SttldAmt>'),
        "other_terms",
    ),
    "in dinars": (
        confirmation().replace("</SttlmParams>", '</SttlmParams><SttldAmt><Amt Ccy="TND">1</Amt></SttldAmt>'),
        "settled",
    ),
    "a pre-confirmation": (
        confirmation().replace("<PrtlSttlm>PAIN</PrtlSttlm>", "<PreConf>PRCA</PreConf>"),
        "pending",
    ),
    "a pending report": (pending_report(status("SttlmSts/Flng", "LACK")), "securities_fail"),
}


@pytest.mark.parametrize("case", CASES)
def test_what_a_message_means(tmp_path, case):
    message, meaning = CASES[case]
    (tmp_path / "file").write_text(message)
    reader = AdviceReader(tmp_path / "file", ZoneInfo("Africa/Tunis"), Problems("file"), "TND")
    assert [each.status for each in reader.every_advice()] == [meaning]


@pytest.mark.parametrize("seed", range(3))
def test_dated_messages_give_the_same_troubles_in_any_order_of_arrival(seed):
    chance = random.Random(seed)
    for _story in range(200):
        sent = [
            StatusRecord(
                meaning=chance.choice(list(Meaning)),
                to_seller=chance.choice([True, False, None]),
                sent_at=datetime(2026, 2, 4, hour, tzinfo=UTC),
                digest=str(hour),
            )
            for hour in range(6)
        ]
        standing = [each.digest for each in standing_troubles(sent)]
        assert [each.digest for each in standing_troubles(chance.sample(sent, 6))] == standing
        assert "5" in standing or sent[-1].meaning not in meanings.REVERSALS
