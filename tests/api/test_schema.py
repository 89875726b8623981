"""The API against its own OpenAPI description."""

import json
import os

import pytest
import schemathesis
from django.core.signals import request_finished, request_started
from django.core.wsgi import get_wsgi_application
from django.db import close_old_connections, transaction
from drf_spectacular.drainage import GENERATOR_STATS
from drf_spectacular.validation import validate_schema
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from auctions.attachments import Attachment
from auctions.minutes import end_session
from auctions.models import SaleDocument
from auctions.sessions import record_outcome
from clearing.models import BuyIn, Charge, Notice
from matching.models import Trade
from portal.api.docs import description
from portal.api.exact_json import encode
from tests.api.callers import Caller
from tests.auctions.story import a_pdf, announced, sell
from tests.story import BOND, SHARE, close, day, load

DESCRIPTION = json.loads(encode(description()))
OPERATIONS = [(method.upper(), path) for path, methods in DESCRIPTION["paths"].items() for method in methods]
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]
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
def api(market, settings):
    """Through WSGI, with a row in each of the broker's lists so that its shape is checked."""
    settings.ALLOWED_HOSTS = ["localhost", "testserver"]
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
    # As Django's own test client does, or each request would end the test's transaction.
    for signal in (request_started, request_finished):
        signal.disconnect(close_old_connections)
    schema = schemathesis.openapi.from_dict(DESCRIPTION)
    schema.app = get_wsgi_application()
    schema.config.generation.update(with_security_parameters=False)
    yield schema, {"broker": broker, "engine": Caller("engine"), "depository": Caller("depository")}
    for signal in (request_started, request_finished):
        signal.connect(close_old_connections)


def send(case, caller):
    with transaction.atomic():
        answer = case.call_and_validate(headers={"Authorization": f"Bearer {caller.secret}"}, checks=CHECKS)
        transaction.set_rollback(True)
    assert answer.status_code not in (401, 403, 429)
    return answer


def test_real_answers_match_the_description(api):
    schema, callers = api
    numbers = {
        "/api/v1/charges/": Charge.objects.filter(payer__code="B02").first().number,
        "/api/v1/notices/": Notice.objects.filter(broker__code="B02").first().number,
    }
    for method, path in OPERATIONS:
        if method == "GET":
            values = {
                "number": numbers.get(path.partition("{")[0], 1),
                "date": "2026-02-04",
                "kind": "penalties",
                "document_id": SaleDocument.objects.get().pk,
            }
            query = {"date_from": "2026-02-01", "date_to": "2026-02-28"} if "{kind}" in path else {}
            case = schema[path][method].Case(
                path_parameters={name: value for name, value in values.items() if f"{{{name}}}" in path},
                query=query,
            )
            assert send(case, callers[DESCRIPTION["paths"][path]["get"]["x-roles"][0]]).status_code == 200, (
                path
            )


def test_schemathesis_finds_no_server_error(api):
    schema, callers = api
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
