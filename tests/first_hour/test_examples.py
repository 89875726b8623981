import csv
import io
import json
import subprocess

import pytest
from django.core.management import CommandError

from bonnefin.examples import EXAMPLES, FACTS, THROUGH
from portal.loading import KINDS
from rulebook.exchanges import EXCHANGES
from tests.program import COMMAND, environment
from tests.story import run

# The market is fixed when a process starts, so each of the others has one.
IN_ANOTHER_MARKET = """
import io, json
from django.core.management import call_command
from portal.loading import KINDS
call_command("migrate", verbosity=0)
said = {"kinds": list(KINDS)}
for command in (["examples", FOLDER], ["replay", FOLDER, "--through", THROUGH], ["verify"]):
    call_command(*command, stdout=io.StringIO())
for name in ("trades", "charges"):
    call_command("report", name, stdout=(output := io.StringIO()))
    said[name] = output.getvalue()
print(json.dumps(said))
"""


def rows(text, *columns):
    return [tuple(row[column] for column in columns) for row in csv.DictReader(io.StringIO(text))]


def test_every_kind_has_an_example_with_rows():
    assert set(KINDS) - set(EXAMPLES) == set(), "add its table to bonnefin/examples.py"
    assert set(FACTS) == set(EXCHANGES)
    for kind, table in EXAMPLES.items():
        assert any(table.text(market).count("\n") > 1 for market in FACTS), kind
        assert set(table.rows_of_market) <= set(FACTS), kind


def test_the_examples_replay_and_verify(db, tmp_path):
    assert f"--through {THROUGH}" in run("examples", tmp_path / "new")
    assert {path.name for path in (tmp_path / "new").iterdir()} == {f"{kind}.csv" for kind in KINDS}
    run("replay", tmp_path / "new", "--through", str(THROUGH))
    assert "agree" in run("verify")
    charges = rows(run("report", "charges"), "kind", "trade_id", "amount")
    # 300 × (15.000 − 12.500); 60% of 200 × 12.500; 80 × (12.900 − 12.500)
    assert {
        ("buy_in_difference", "T1", "750.000"),
        ("indemnity", "T1", "1500.000"),
        ("buy_in_difference", "T4", "32.000"),
    } <= set(charges)


@pytest.mark.parametrize(
    ("market", "charges"),
    [("brvm", [("buy_in_difference", "15000")]), ("algiers", [])],  # 300 × (2,550 − 2,500)
)
def test_the_examples_of_the_other_markets_replay_and_verify(tmp_path, market, charges):
    folder = tmp_path / "examples"
    code = f"FOLDER, THROUGH = {str(folder)!r}, '{THROUGH}'\n{IN_ANOTHER_MARKET}"
    variables = environment(tmp_path / "home", BONNEFIN_MARKET=market)
    done = subprocess.run(
        [*COMMAND, "shell", "-v0", "-c", code], env=variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    said = json.loads(done.stdout)
    assert {path.stem for path in folder.iterdir()} == set(said["kinds"])
    assert set(rows(said["trades"], "settlement_date")) == {("2026-02-04",)}
    assert rows(said["charges"], "kind", "amount") == charges


def test_a_file_of_the_users_is_never_overwritten(tmp_path):
    (tmp_path / "trades.csv").write_text("mine")
    with pytest.raises(CommandError, match=r"trades\.csv exists already"):
        run("examples", tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("trades.csv", "mine")]
    with pytest.raises(CommandError, match="cannot be written"):
        run("examples", tmp_path / "trades.csv")


def test_writing_them_twice_is_harmless(tmp_path):
    assert run("examples", tmp_path) == run("examples", tmp_path)
