"""A client generated from the description, with no setting of its own, against a real server."""

import io
import json
import subprocess
import sys
from datetime import date
from importlib import import_module

import pytest
from openpyxl import load_workbook

from tests.api.callers import Caller
from tests.api.described import DESCRIPTION
from tests.shared_stories import example_closed, open_market
from tests.story import SHARE

PERIOD = {"date_from": date(2026, 2, 2), "date_to": date(2026, 2, 12)}


def generate(folder):
    (folder / "api.json").write_text(json.dumps(DESCRIPTION))
    (folder / "config.json").write_text('{"post_hooks": []}')  # They only format the code.
    options = ["--path", "api.json", "--config", "config.json", "--meta", "none", "--fail-on-warning"]
    command = [sys.executable, "-m", "openapi_python_client", "generate", *options]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def operation(name):
    return import_module(f"bonne_fin_client.api.{name}").sync


def test_every_document_is_first_of_all_plain_bytes():
    responses = [each["responses"] for path in DESCRIPTION["paths"].values() for each in path.values()]
    types = [list(each["200"]["content"]) for each in responses if "200" in each]
    documents = [each for each in types if each != ["application/json"]]
    # A statement's first address is JSON unless told otherwise, and `file/` serves generated clients.
    (statement,) = (each for each in documents if "application/json" in each)
    documents.remove(statement)
    assert statement[0] == "application/json"
    assert len(documents) >= 7 and {each[0] for each in documents} == {"application/octet-stream"}


def test_a_document_is_of_the_type_that_was_asked_for(market):
    example_closed("2026-02-12")
    client, address = Caller("B01").client, "/api/v1/statements/penalties/file/"
    for accepted, given in (("*/*", "application/pdf"), ("application/octet-stream",) * 2):
        answer = client.get(address, PERIOD | {"format": "pdf"}, headers={"Accept": accepted})
        assert answer["Content-Type"] == given


@pytest.mark.django_db(transaction=True)
def test_a_generated_client_lists_posts_and_downloads(live_server, tmp_path, monkeypatch):
    generate(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    package, models, types = (import_module(f"bonne_fin_client{part}") for part in ("", ".models", ".types"))
    open_market()
    example_closed("2026-02-12")

    def client_of(role):
        options = {"raise_on_unexpected_status": True, "httpx_args": {"trust_env": False}}
        return package.AuthenticatedClient(live_server.url, Caller(role).secret, **options)

    with client_of("engine") as engine, client_of("B01") as broker:
        file = f"trade_id,trade_date,isin,buyer,seller,quantity,price\nT2,2026-02-13,{SHARE},B01,B02,5,12.8"
        body = types.File(io.BytesIO(file.encode()))
        assert operation("engine.trades_file_create")(client=engine, body=body).added == 1
        trades = operation("broker.trades_list")(client=broker).results
        assert [(trade.trade_id, trade.amount) for trade in trades] == [("T1", "12500.000"), ("T2", "64.000")]

        changes = operation("broker.changes_list")(client=broker)
        charge = next(change.charge for change in changes.results if change.kind == "charge")
        terms = models.ContestTerms(charge=charge.number, reason="On time.")
        assert operation("broker.contests_create")(client=broker, body=terms).charge == charge.number
        assert operation("broker.changes_list")(client=broker, cursor=changes.cursor).results == []

        notice = operation("broker.notices_list")(client=broker).results[0]
        letter = operation("broker.notices_pdf_retrieve")(notice.number, client=broker)
        assert letter.payload.read().startswith(b"%PDF")
        download, formats = operation("broker.statements_file_retrieve"), models.StatementsFileRetrieveFormat
        kind = models.StatementsFileRetrieveKind("penalties")
        files = {
            each.value: download(kind, client=broker, format_=each, **PERIOD).payload for each in formats
        }
        assert files["pdf"].read().startswith(b"%PDF")
        assert charge.reference in files["csv"].read().decode()
        assert load_workbook(files["xlsx"]).sheetnames
        assert operation("broker.statements_retrieve")(kind, client=broker, **PERIOD)["statement"]
