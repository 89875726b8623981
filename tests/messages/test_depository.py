import csv
import io
import zipfile

import pytest
from django.core.management import CommandError

from clearing.corrections import record_late_settlement, record_late_trade, withdraw_fail
from clearing.inputs import KINDS
from clearing.iso20022.references import trade_of
from clearing.models import Fail, SettlementReport
from fgm.deals import reverse_deal
from market.intake import load_records
from matching.cancelling import cancel_trade
from matching.models import Trade
from tests.fund.story import cash_fail, liquidation_opened, pay, sell
from tests.messages.samples import ISIN, capture, confirmation, envelope, status_advice, validate
from tests.messages.test_iso20022_writing import texts
from tests.portal.helpers import client_of, staff
from tests.shared_stories import example_closed
from tests.story import BOND, OTHER_SHARE, SHARE, close, day, load, report, run

pytestmark = pytest.mark.usefixtures("market")

TERMS = ("SfkpgAcct/Id", "SctiesMvmntTp", "Unit", "SttlmAmt/Amt", "SttlmAmt/CdtDbtInd")
CHANGE = "date action reason party quantity amount settled"


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        assert len(set(archive.namelist())) == len(archive.namelist())
        return [archive.read(name) for name in archive.namelist()]


@pytest.fixture
def instructed(tmp_path):
    def instructed(first, last=None, *broker):
        run(
            "iso20022",
            "sese.023",
            *broker,
            "--from",
            first,
            "--to",
            last or first,
            "--output",
            tmp_path / "out",
        )
        return unzipped((tmp_path / "out").read_bytes())

    return instructed


def terms(instructions, paths=TERMS):
    return [" ".join(text for path in paths for text in texts(each, path)) for each in instructions]


def takeovers():
    """B02, in liquidation, is to receive 100 and to deliver 40 on 12 February."""
    load(
        "trades",
        f"T2,2026-02-10,{OTHER_SHARE},B02,B03,100,20",
        f"T3,2026-02-10,{SHARE},B04,B02,40,11",
    )
    liquidation = liquidation_opened()
    sale = sell(liquidation, 60, "19", "S1", f"{OTHER_SHARE}-2026-02-12")
    sell(liquidation, 40, "12", "P1", f"{SHARE}-2026-02-12")
    sell(liquidation, 1000, "10", "S2")
    return sale


def test_a_fill_goes_through_the_exchange_and_names_no_defaulter(instructed):
    example_closed("2026-02-10")
    instructions = instructed("2026-02-10")
    assert terms(instructions) == [
        "B03 DELI 500 7725.000 CRDT",
        "EXCHANGE RECE 500 7725.000 DBIT",
        "EXCHANGE DELI 500 6250.000 CRDT",
        "B02 RECE 500 6250.000 DBIT",
    ]
    assert not any(b"B01" in each for each in instructions)
    assert set(terms(instructions, ["SctiesTxTp/Cd", "SttlmDt/Dt/Dt"])) == {"BYIY 2026-02-10"}
    assert texts(instructions[3], "SctiesSttlmTxId") == [f"260202{SHARE}R-T1"]
    assert instructed("2026-02-10", None, "B01") == []
    (offering,) = instructed("2026-02-10", None, "B03")
    assert b"B02" not in offering
    assert b"T1" not in offering


def test_a_fill_after_a_split_is_in_the_new_units_and_isin(instructed):
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    load("settlements", "2026-02-04,T1,securities_fail")
    dates = {"ex_date": "2026-02-05", "record_date": "2026-02-05"}
    split = {"isin": SHARE, "kind": "split", "new": "5", "old": "1", "new_isin": OTHER_SHARE}
    load_records(KINDS["corporate_actions"], [split | dates])
    load("offers", f"2026-02-10,09:00:00,{OTHER_SHARE},B03,2000,3.000")
    close("2026-02-10")
    assert terms(instructed("2026-02-10"), ["ISIN", "Unit", "SttlmAmt/Amt"])[::3] == [
        f"{OTHER_SHARE} 2000 6000.000",
        f"{OTHER_SHARE} 2000 5000.000",
    ]
    assert report("instruction_changes", "isin quantity amount")[0] == f"{SHARE} 600 7500.000"


def test_the_fund_takes_the_securities_and_releases_them_once_paid(instructed):
    cash_fail()
    pay("2026-02-09", "B02", "fund_call", 12500)
    close("2026-02-09")
    assert terms(instructed("2026-02-06")) == [
        "B01 DELI 1000 12500.000 CRDT",
        "FUND RECE 1000 12500.000 DBIT",
    ]
    assert terms(instructed("2026-02-09"), [*TERMS, "Pmt"]) == ["FUND DELI 1000 FREE", "B02 RECE 1000 FREE"]
    assert report("instruction_changes", CHANGE) == [
        "2026-02-06 cancel substitution B01 0 0.000 0",
        "2026-02-06 cancel substitution B02 0 0.000 0",
    ]


def test_a_takeover_is_at_the_positions_cost_until_it_is_reversed(instructed):
    sale = takeovers()
    instructions = instructed("2026-02-11")
    assert terms(instructions) == [
        "B02 DELI 60 1200.000 CRDT",
        "FUND RECE 60 1200.000 DBIT",
        "FUND DELI 40 440.000 CRDT",
        "B02 RECE 40 440.000 DBIT",
    ]
    assert set(terms(instructions, ["SttlmDt/Dt/Dt"])) == {"2026-02-12"}
    reverse_deal(sale, "Typed in error", None)
    assert instructed("2026-02-11") == instructions[2:]
    assert report("instruction_changes", "action reason reference")[2:] == [
        f"cancel reversal {reference}" for reference in terms(instructions[:2], ["TxId"])
    ]


def test_every_kind_follows_the_schema_and_names_the_place_of_settlement(instructed, settings):
    load("trades", f"T8,2026-02-02,{OTHER_SHARE},B04,B05,10,20", f"T9,2026-02-02,{BOND},B05,B03,10,100")
    load("settlements", "2026-02-04,T8,securities_fail", "2026-02-04,T9,cash_fail")
    load("offers", f"2026-02-10,09:00:00,{OTHER_SHARE},B03,10,24")
    pay("2026-02-09", "B05", "fund_call", 20000)
    takeovers()
    instructions = instructed("2026-02-01", "2026-02-28")
    references = terms(instructions, ["TxId"])
    kinds = {reference.partition("-")[0] for reference in references if not trade_of(reference)}
    assert kinds == {"FILL", "BUYIN", "SUBST", "RELEASE", "TAKEOVER"}
    place = terms(instructions, ["Dpstry/Id/NmAndAdr/Nm", "Dpstry/Id/NmAndAdr/Adr/Ctry"])
    assert set(place) == {"Tunisie Clearing Tunisie Clearing TN TN"}
    settings.DEPOSITORY_BIC = "TESTTNTTXXX"
    by_bic = instructed("2026-02-06")[0]
    assert texts(by_bic, "Dpstry/Id/AnyBIC") == ["TESTTNTTXXX"] * 2
    for content in [*instructions, by_bic]:
        validate(content, "sese.023.001.11")


def test_a_mistyped_bic_is_refused(instructed, settings):
    settings.DEPOSITORY_BIC = "TUNIS"
    with pytest.raises(CommandError, match="not a BIC"):
        instructed("2026-02-02")


def test_a_reply_about_an_operation_is_no_news_of_a_trade(instructed, send):
    example_closed("2026-02-10")
    held = SettlementReport.objects.count()
    fill, *_between, delivery = terms(instructed("2026-02-10"), ["TxId"])
    tally = send("settlements", envelope(confirmation(reference=delivery), status_advice(reference=fill)))
    assert (tally.added, tally.skipped, SettlementReport.objects.count()) == (0, 2, held)
    assert fill in tally.remarks[0]


def test_a_buy_in_amends_and_a_rescission_cancels_until_a_late_fact():
    example_closed("2026-02-10")
    record_late_settlement(Fail.objects.get(), day("2026-02-09"), 100, "Delivered", None)
    assert report("instruction_changes", CHANGE)[::2] == [
        "2026-02-10 amend buy_in B01 300 3750.000 200",
        "2026-02-10 cancel rescission B01 0 0.000 200",
        "2026-02-11 restore late_fact B01 0 0.000 300",
    ]
    assert report("instruction_changes", "reference previous_quantity previous_amount")[:2] == [
        f"260202{SHARE}{side}-T1 800 10000.000" for side in "DR"
    ]


def test_a_late_payment_shrinks_the_substitution_and_a_withdrawal_cancels_it(instructed):
    cash_fail()
    close("2026-02-06")
    record_late_settlement(Fail.objects.get(), day("2026-02-05"), 400, "Paid", None)
    assert terms(instructed("2026-02-06"))[0] == "B01 DELI 600 7500.000 CRDT"
    withdraw_fail(Fail.objects.get(), "Never failed", None)
    assert instructed("2026-02-06") == []
    rows = report("instruction_changes", "party action previous_quantity quantity amount settled")
    assert [row for row in rows if not row.startswith("B01")] == [
        "B02 cancel 1000 0 0.000 0",
        "B02 restore 0 0 0.000 400",
        "B02 restore 0 0 0.000 1000",
        "FUND amend 1000 600 7500.000 0",
        "FUND cancel 600 0 0.000 0",
    ]


def test_corrections_by_the_engine_and_a_cancellation(send):
    send("trades", capture())
    send("trades", capture("571=R2 572=R1 487=2", 900))
    send("trades", capture("571=R3 572=R2 487=2", 800, "12.6", seller="B3"))
    close("2026-02-02")
    cancel_trade(Trade.objects.get(security__isin=ISIN), "Error", None)
    assert report(
        "instruction_changes", "date action reason party counterparty previous_quantity quantity amount"
    ) == [
        "2026-02-02 amend correction B2 B1 1000 900 11250.000",
        "2026-02-02 amend correction B1 B2 1000 900 11250.000",
        "2026-02-02 cancel correction B2 B1 900 0 0.000",
        "2026-02-02 instruct correction B3 B1 0 800 10080.000",
        "2026-02-02 amend correction B1 B3 900 800 10080.000",
        "2026-02-03 cancel cancellation B3 B1 800 0 0.000",
        "2026-02-03 cancel cancellation B1 B3 800 0 0.000",
    ]


def test_a_repricing_and_a_late_trade_are_listed_on_their_business_date(tmp_path):
    load("trades", f"T (1),2026-02-02,{BOND},B02,B01,10,100")
    close("2026-02-02")
    load("securities", f"{BOND},OB65,Bond 6.5%,debt,percent,1000,7.3,2000-03-10", replace=True)
    close("2026-02-03")
    late = {"trade_id": "T2", "trade_date": "2026-02-03", "isin": SHARE, "buyer": "B02", "seller": "B03"}
    record_late_trade(late | {"quantity": "5", "price": "10"}, "Lost", None)
    # 331 days of 365 from 10 March: 589.452 of interest at 6.5%, and 662.000 at 7.3%.
    assert report("instruction_changes", "date action reason party previous_amount amount")[1::2] == [
        "2026-02-03 amend repricing B02 10589.452 10662.000",
        "2026-02-04 instruct late_fact B02 0.000 50.000",
    ]
    for when, reasons in (("2026-02-02", []), ("2026-02-03", ["repricing"]), ("2026-02-04", ["late_fact"])):
        run("iso20022", "changes", "B02", "--from", when, "--output", tmp_path / "out")
        rows = csv.DictReader((tmp_path / "out").read_text("utf-8-sig").splitlines())
        assert [row["reason"] for row in rows] == reasons


def test_a_broker_downloads_its_own_sides_and_staff_all():
    example_closed("2026-02-10")

    def download(who, address, message):
        asked = {"message": message, "first": "2026-02-10", "last": "2026-02-10"}
        return client_of(who).post(address, asked).getvalue()

    def parties(who, address):
        rows = csv.DictReader(download(who, address, "changes").decode("utf-8-sig").splitlines())
        return {row["party"] for row in rows}

    assert parties(staff("auditor"), "/admin/iso20022/") == {"B01", "B02"}
    assert [parties(code, "/portal/iso20022/") for code in ("B02", "B03")] == [{"B02"}, set()]
    assert terms(unzipped(download("B02", "/portal/iso20022/", "sese.023"))) == ["B02 RECE 500 6250.000 DBIT"]
    assert len(unzipped(download(staff("auditor"), "/admin/iso20022/", "sese.023"))) == 4
