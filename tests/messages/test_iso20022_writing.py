from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest
from lxml import etree

from clearing.iso20022 import writing
from clearing.iso20022.references import trade_of
from clearing.iso20022.writing import Exchange, Leg, Penalty, Pending
from tests.messages.samples import ISIN, validate

EXCHANGE = Exchange("XTUN", "TND")
DAY = date(2026, 2, 4)
SALE = Leg("T1", date(2026, 2, 2), DAY, ISIN, "B1", "B2", True, 1000, Decimal("12.500"), Decimal("12500.000"))
PURCHASE = replace(SALE, delivers=False)
AWKWARD = replace(SALE, trade_id="<é&\x07>" * 12, in_percent=True, on_exchange=False)
PENDING = [
    Pending(SALE),
    *(Pending(leg, fail) for fail in ("securities", "cash") for leg in (SALE, PURCHASE)),
]
PENALTIES = [
    Penalty("1", DAY, "B2", "EXCHANGE", Decimal("100.000"), "penalty"),
    Penalty("2", DAY, "B2", "B1", Decimal("2.081"), "damages", leg=SALE),
    Penalty("3", DAY, "B1", "B2", Decimal("5.000"), "damages", leg=AWKWARD),
    Penalty("4", DAY, "B2", "B1", Decimal("-9.000"), "reversal"),
]


def texts(content, path):
    return [e.text for e in etree.fromstring(content).iterfind(".//{*}" + path.replace("/", "/{*}"))]


@pytest.mark.parametrize(
    ("content", "definition"),
    [
        *((writing.instruction(EXCHANGE, leg), "sese.023.001.11") for leg in (SALE, PURCHASE, AWKWARD)),
        (writing.pending_report(EXCHANGE, "B2", DAY, [*PENDING, Pending(AWKWARD)]), "semt.018.001.15"),
        (writing.pending_report(EXCHANGE, "B2", DAY, []), "semt.018.001.15"),
        (writing.penalty_report(EXCHANGE, "B2", DAY, DAY, PENALTIES), "semt.044.001.01"),
        (writing.penalty_report(EXCHANGE, "B2", DAY, DAY, []), "semt.044.001.01"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_written_follows_the_schema(content, definition):
    validate(content, definition)


def test_the_seller_delivers_and_is_credited():
    paths = ("TxId", "SctiesMvmntTp", "SfkpgAcct/Id", "SttlmAmt/Amt", "SttlmAmt/CdtDbtInd")
    assert [
        [texts(writing.instruction(EXCHANGE, leg), path)[0] for path in paths] for leg in (SALE, PURCHASE)
    ] == [
        [f"260202{ISIN}D-T1", "DELI", "B2", "12500.000", "CRDT"],
        [f"260202{ISIN}R-T1", "RECE", "B1", "12500.000", "DBIT"],
    ]


def test_each_broker_is_told_the_reason_from_its_own_side():
    report = writing.pending_report(EXCHANGE, "B2", DAY, PENDING)
    assert texts(report, "Rsn/Cd/Cd") == ["FUTU", "LACK", "CLAC", "CMON", "MONY"]


def test_penalties_net_by_counterparty_and_a_reversal_runs_the_other_way():
    report = writing.penalty_report(EXCHANGE, "B2", DAY, DAY, PENALTIES)
    assert texts(report, "AggtdNetAmt/*") == ["11.919", "CRDT", "100.000", "DBIT"]
    assert texts(report, "GblNetAmt/*") == ["88.081", "DBIT"]


def test_a_security_with_no_isin_goes_under_the_exchanges_own_identifier():
    leg = replace(SALE, isin="LOCAL-000001")
    content = writing.instruction(EXCHANGE, leg)
    assert (texts(content, "ISIN"), texts(content, "OthrId/Id")) == ([], ["LOCAL-000001"])
    assert trade_of(leg.reference).isin == "LOCAL-000001"
    validate(content, "sese.023.001.11")
    validate(writing.pending_report(EXCHANGE, "B2", DAY, [Pending(leg)]), "semt.018.001.15")
