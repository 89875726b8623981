import zipfile

import pytest
from django.core.management import CommandError

from clearing.iso20022.references import instruction_reference
from clearing.models import SettlementReport
from documents.problems import BadInput, Refused
from tests.messages.samples import ISIN, confirmation, envelope, header, status_advice, validate
from tests.messages.test_iso20022_writing import texts
from tests.story import BOND, close, day, load, report, run

S = "2026-02-04"


@pytest.fixture
def tell(send):
    load("trades", f"T1,2026-02-02,{ISIN},B1,B2,1000,12.500")
    return lambda *messages: send("settlements", envelope(*messages) if messages[1:] else messages[0])


def rows():
    return [f"{r.date} {r.status} {r.quantity}" for r in SettlementReport.objects.order_by("date", "status")]


@pytest.mark.parametrize(
    ("reason", "movement", "defaulter"),
    [("LACK", "DELI", "B2"), ("CLAC", "RECE", "B2"), ("MONY", "RECE", "B1"), ("CMON", "DELI", "B1")],
)
def test_the_right_broker_is_blamed(tell, reason, movement, defaulter):
    tell(status_advice(reason, movement))
    close(S)
    assert report("charges", "payer amount") == [f"{defaulter} 100.000"]


def test_mirrors_resends_and_instalments_count_once(tell):
    assert tell(status_advice(), status_advice("CLAC", "RECE")).counts["held"] == 1
    close("2026-02-05")
    for message in [
        confirmation(100, 900),
        confirmation(100, 900, movement="RECE"),
        confirmation(100, 800),
    ] * 2:
        tell(message)
    tell(status_advice(quantity=800))
    assert rows() == [f"{S} securities_fail 1000", "2026-02-06 settled 200"]
    close("2026-02-06")
    tell(confirmation(100, 800, movement="RECE"))
    assert report("charges", "kind amount") == ["penalty 100.000", "damages 2.081"]


@pytest.mark.parametrize("step", [1, -1])
def test_what_settles_on_the_day_does_not_fail(tell, step):
    for message in [status_advice(), confirmation(200, 800, S)][::step]:
        tell(message)
    assert rows() == [f"{S} securities_fail 800"]


def test_a_shortage_made_good_on_the_day_is_no_fail(tell):
    tell(status_advice(state="Pdg"))
    tell(confirmation(1000, 0, S))
    close(S)
    tell(confirmation(1000, 0, S, "RECE"), status_advice(state="Pdg"))
    assert (report("charges", "kind"), report("trades", "status")) == ([], ["settled"])


def test_a_forecast_is_no_fail(tell):
    assert tell(header("2026-02-03T15:00:00Z"), status_advice(state="Pdg")).skipped == 1
    assert rows() == []


def test_a_partial_settlement_with_no_fail_stops_the_close(tell):
    tell(confirmation(200, 800, S))
    with pytest.raises(Refused, match=r"only part of these trades on 2026-02-04.*T1"):
        close(S)


def test_face_amounts_and_references_that_hold_a_digest(tell):
    load("trades", f"a/very/long/trade/id,2026-02-02,{BOND},B1,B2,10,100")
    reference = instruction_reference("a/very/long/trade/id", day("2026-02-02"), BOND, delivers=True)
    tell(status_advice(reference=reference, quantity=4000).replace(ISIN, BOND).replace("Unit", "FaceAmt"))
    assert rows() == [f"{S} securities_fail 4"]


@pytest.mark.parametrize(
    ("messages", "cause"),
    [
        ([status_advice(reference="T9")], "unknown trade"),
        ([status_advice(quantity=1001)], "from 1 to the trade's 1000"),
        ([confirmation()], "no fail was reported"),
        ([status_advice(quantity=100), confirmation()], "more than is missing"),
    ],
)
def test_messages_get_the_checks_of_a_table(tell, messages, cause):
    with pytest.raises(BadInput, match=cause):
        tell(*messages)
    assert rows() == []


@pytest.fixture
def written(tell, tmp_path):
    tell(status_advice(), confirmation())
    close("2026-02-06")
    load("trades", f"T2,2026-02-09,{BOND},B2,B3,10,101.5")

    def written(*arguments):
        run("iso20022", *arguments, "--output", tmp_path / "out")
        if arguments[0] != "sese.023":
            return [(tmp_path / "out").read_bytes()]
        with zipfile.ZipFile(tmp_path / "out") as archive:
            return [archive.read(name) for name in archive.namelist()]

    return written


def test_reports_show_the_books(written):
    (pending,) = written("semt.018", "B2")
    assert texts(pending, "Unit") == ["800", "10"]
    assert (texts(pending, "PstngAmt/Amt")[0], texts(pending, "Rsn/Cd/Cd")) == ("10000.000", ["LACK", "FUTU"])
    (penalties,) = written("semt.044", "B1", "--from", S, "--to", "2026-02-28")
    assert texts(penalties, "CmptdAmt/*") == ["2.081", "CRDT"]
    assert [texts(each, "TxId") for each in written("sese.023", "B3")] == [[f"260209{BOND}D-T2"]]


def test_exports_follow_the_schemas(written):
    period = ("--from", "2026-02-01", "--to", "2026-02-28")
    instructions = written("sese.023", *period)
    assert len(instructions) == 4
    for content in instructions:
        validate(content, "sese.023.001.11")
    validate(*written("semt.018", "B2"), "semt.018.001.15")
    validate(*written("semt.044", "B2", *period), "semt.044.001.01")


def test_a_refused_export_leaves_no_file(written, tmp_path):
    with pytest.raises(CommandError, match="name the broker"):
        written("semt.018")
    assert not (tmp_path / "out").exists()
