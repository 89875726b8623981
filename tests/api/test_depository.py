from datetime import timedelta

import pytest
from django.utils import timezone

from clearing.completeness import missing_reports
from clearing.models import SettlementReport
from tests.api.callers import Caller, problems
from tests.messages import samples
from tests.story import SHARE, day, load

FAIL = {"date": "2026-02-04", "trade_id": "T1", "status": "securities_fail", "quantity": 400}


@pytest.fixture
def depository(market):
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    return Caller("depository")


def test_reports_are_idempotent_as_json_and_as_a_file(depository):
    assert depository.post("settlement-reports/", FAIL).status_code == 201
    french = "Date de dénouement;N° transaction;Statut;Quantité\n04/02/2026;T1;Défaut titres;400\n"
    assert (
        depository.post("settlement-reports/file/", french.encode("cp1252"), "text/csv").json()["held"] == 1
    )
    assert depository.post("settlement-reports/", [FAIL | {"quantity": 500}]).status_code == 409
    assert SettlementReport.objects.get().quantity == 400


def test_a_misspelt_quantity_is_not_taken_for_the_whole_trade(depository):
    row = {"date": "2026-02-04", "trade_id": "T1", "status": "securities_fail", "qty": 400}
    assert problems(depository.post("settlement-reports/", row)) == [(1, "qty")]


def test_a_declaration_leaves_off_market_outcomes_to_the_clearing_session(depository):
    load("trades", f"M1,2026-02-02,{SHARE},B02,B01,10,12.500,off_market")
    assert len(missing_reports(day("2026-02-04"))) == 2
    assert depository.post("declarations/", {"through": "2026-02-04"}).status_code == 201
    assert [blocker.code for blocker in missing_reports(day("2026-02-04"))] == ["off_market_outcome"]
    earlier = depository.post("declarations/", {"through": "2026-02-03"})
    assert (earlier.status_code, earlier.json()) == (200, {"through": "2026-02-04"})
    assert depository.rows("declarations/") == [{"through": "2026-02-04"}]


def test_a_day_to_come_cannot_be_declared(depository):
    today = timezone.localdate()
    for through in (str(today + timedelta(days=1)), "20260204", "04/02/2026", None):
        assert problems(depository.post("declarations/", {"through": through})) == [(None, "through")]
    assert problems(depository.post("declarations/", {"through": str(today), "off_market": True})) == [
        (None, "off_market")
    ]
    assert depository.post("declarations/", {"through": str(today)}).status_code == 201


def test_iso_20022_messages_are_taken_as_files(depository):
    for message in (samples.status_advice(), samples.confirmation()):
        body = message.replace(samples.ISIN, SHARE)
        assert depository.post("settlement-reports/file/", body, "application/xml").status_code == 201
    held = SettlementReport.objects.order_by("date").values_list("status", "quantity")
    assert list(held) == [("securities_fail", 1000), ("settled", 200)]
