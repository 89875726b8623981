from dataclasses import replace
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from lxml import etree

from rulebook.money import Currency
from tests.messages.samples import validate
from tests.treasury.bank_files import tunisian_iban
from treasury.pain import Party, Transfer, write_batch

FIRST = Transfer("P1", Decimal("7500.5"), Party("Sud & Nord <Bourse>", tunisian_iban(2)), "P1 indemnité")
AWKWARD = Transfer("P2", Decimal("1E+3"), Party("وسيط\x00\n\ud800" + "é" * 200, tunisian_iban(3)), "\x07")


def batch(*transfers, currency=Currency("TND", 3)):  # noqa: B008
    return write_batch(
        message_id="BATCH-1",
        created=datetime(2026, 2, 4, 18, 0, 0, 123, tzinfo=UTC),
        execution_date=date(2026, 2, 5),
        currency=currency,
        debtor=Party("Exchange", tunisian_iban(1)),
        transfers=transfers,
    )


def texts(content, path):
    return [e.text for e in etree.fromstring(content).iterfind(".//{*}" + path.replace("/", "/{*}"))]


def test_a_batch_follows_the_schema():
    validate(batch(FIRST, AWKWARD), "pain.001.001.09")
    validate(batch(AWKWARD, currency=Currency("XOF", 0)), "pain.001.001.09")


def test_a_batch_says_who_pays_whom_and_how_much():
    content = batch(FIRST, AWKWARD)
    assert content == batch(FIRST, AWKWARD)
    assert texts(content, "InstdAmt") == ["7500.500", "1000.000"]
    assert texts(content, "CtrlSum") == ["8500.500"] * 2
    assert texts(content, "NbOfTxs") == ["2"] * 2
    assert texts(content, "IBAN") == [tunisian_iban(n) for n in (1, 2, 3)]
    assert texts(content, "Cdtr/Nm") == ["Sud & Nord <Bourse>", "وسيط " + "é" * 135]
    assert texts(content, "EndToEndId") == ["P1", "P2"]
    assert texts(content, "Ustrd") == ["P1 indemnité"]
    assert texts(content, "ReqdExctnDt/Dt") == ["2026-02-05"]


@pytest.mark.parametrize(
    ("transfers", "cause"),
    [
        ([], "needs transfers"),
        ([FIRST, FIRST], "same end-to-end id"),
        ([replace(FIRST, amount=Decimal(0))], "more than zero"),
        ([replace(FIRST, amount=Decimal("1.0005"))], "decimals"),
        ([replace(FIRST, end_to_end="P" * 36)], "cannot be written"),
        ([replace(FIRST, creditor=Party("B1", ""))], "cannot be written"),
    ],
)
def test_what_cannot_be_sent_as_it_is_is_refused(transfers, cause):
    with pytest.raises(ValueError, match=cause):
        batch(*transfers)
