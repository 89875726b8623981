"""The API against its own OpenAPI description."""

import json
import os

import pytest
from drf_spectacular.drainage import GENERATOR_STATS
from drf_spectacular.validation import validate_schema
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis import GenerationMode

from auctions.attachments import Attachment
from auctions.minutes import end_session
from auctions.sessions import record_outcome
from clearing.models import BuyIn, Charge
from matching.models import Trade
from tests.api.callers import Caller
from tests.api.described import DESCRIPTION, schema, send  # noqa: F401
from tests.auctions.story import a_pdf, announced, sell
from tests.story import BOND, SHARE, close, day, load

OPERATIONS = [(method.upper(), path) for path, methods in DESCRIPTION["paths"].items() for method in methods]
EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 6))  # For each operation, valid and invalid.


def test_the_description_is_valid_and_complete():
    validate_schema(DESCRIPTION)
    assert not GENERATOR_STATS, "drf-spectacular had to guess"
    assert all(DESCRIPTION["paths"][path][method.lower()]["x-roles"] for method, path in OPERATIONS)
    assert '"number"' not in {json.dumps(kind) for kind in types_in(DESCRIPTION)}, (
        "an amount must be a string"
    )


def types_in(node):
    if isinstance(node, dict):
        yield node.get("type")
    for inner in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from types_in(inner)


def sell_and_settle_off_market(today):
    rights = {"procedure": "subscription_rights", "kind": "right", "regulator_reference": "Visa 9"}
    papers = [Attachment("articles", "statuts.pdf", "application/pdf", a_pdf())]
    sell(announced("B02", None, papers, **rights, rights_end=today, sale_date=today), "B01")
    record_outcome(today, Trade.objects.get(trade_id="T5"), "settled", None, None)
    end_session(today, None)


@pytest.fixture
def callers(market, settings):
    """The broker has a case, a charge, a notice, an offer and a contest for requests to land on."""
    settings.API_REQUESTS_A_MINUTE = dict.fromkeys(settings.API_REQUESTS_A_MINUTE, 10**6)
    load(
        "trades",
        f"T1,2026-02-02,{SHARE},B02,B03,1000,12.500,central,10:00:00",
        f"T2,2026-02-02,{BOND},B01,B02,10,99.5",
        f"T3,2026-02-02,{SHARE},B04,B05,10,12.500",
        f"T4,2026-02-09,{SHARE},B02,B01,10,12.500",
        f"T5,2026-02-06,{SHARE},B02,B01,10,12.500,off_market",
    )
    load(
        "settlements",
        "2026-02-04,T1,securities_fail",
        "2026-02-04,T2,securities_fail",
        "2026-02-04,T3,cash_fail",
    )
    load("settlements", "2026-02-06,T2,settled")
    close("2026-02-09")
    sell_and_settle_off_market(day("2026-02-10"))
    broker = Caller("B02")
    offer = {"key": "1", "buy_in": BuyIn.objects.get().pk, "quantity": 5}
    contest = {"charge": Charge.objects.filter(payer__code="B02").first().number, "reason": "On time."}
    assert broker.post("offers/", offer).status_code == broker.post("contests/", contest).status_code == 201
    return {"broker": broker, "engine": Caller("engine"), "depository": Caller("depository")}


@pytest.mark.slow
def test_schemathesis_finds_no_server_error(schema, callers):  # noqa: F811
    for method, path in OPERATIONS:
        caller = callers[DESCRIPTION["paths"][path][method.lower()]["x-roles"][0]]
        fuzz(schema[path][method], caller)


def fuzz(operation, caller):
    takes_input = operation.query or operation.body or operation.path_parameters
    for mode in GenerationMode if takes_input else [GenerationMode.POSITIVE]:

        @settings(max_examples=EXAMPLES, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
        @given(operation.as_strategy(generation_mode=mode))
        def attempt(case):
            send(case, caller)

        attempt()
