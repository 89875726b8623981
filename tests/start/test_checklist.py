from io import BytesIO

import pytest

from bonnefin.start.checklist import steps
from documents.problems import Refused
from tests.controls.conftest import client_of
from tests.opening.story import open_at_s2
from tests.start.story import OLD_CHARGES, go_live, two_rescissions, url
from tests.story import SHARE, close, day, load, report, run
from treasury.depository.downloads import export

INDEMNITY = "2026-02-10,indemnity,B01,B02,T1,6000.000\n"


def done():
    return {step.key for step in steps() if step.is_done} - {"calendar"}


def test_the_command_says_what_to_run_on_an_empty_database(db):
    printed = run("start")
    assert done() == set()
    for command in ("add_user", "start identity", "load brokers", "load bank_accounts", "start parallel"):
        assert f"bonnefin {command}" in printed


def test_each_step_leads_to_a_page_that_opens(people):
    for user in (people.admin, people.auditor):
        client = client_of(user)
        addresses = [address for _step, address in client.get(url("index")).context["steps"] if address]
        assert {client.get(address).status_code for address in addresses} == {200}
        assert (len(addresses) == len(steps())) == user.is_superuser


def test_a_market_that_only_loads_trades_is_live_from_its_first_close(people):
    operator = client_of(people.operator)
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    link = f'href="{url("start")}"'
    assert link in operator.get(url("index")).text
    close("2026-02-02")
    assert link not in operator.get(url("index")).text
    assert done() == {"users", "brokers", "securities", "rates", "trades", "live"}


def test_with_a_parallel_run_it_is_live_when_that_ends(people):
    run("start", "parallel")
    two_rescissions()
    assert done() & {"parallel", "live"} == {"parallel"}
    go_live(people)
    assert "live" in done()


def test_what_an_opening_workbook_brings_in_stays_the_old_systems(people, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path
    open_at_s2()
    assert done() & {"opening", "live"} == {"opening"}
    with pytest.raises(Refused, match="old system instructed"):
        export("sese.023", None, day("2026-02-06"), None, BytesIO())
    run("start", "parallel")
    close("2026-02-10")
    # The 800 shares still missing are rescinded, at 60% of 12.500 each.
    (old := tmp_path / "old.csv").write_text(OLD_CHARGES.partition("2026-02-10")[0] + INDEMNITY)
    assert "not compared: 1" in run("start", "compare", old)
    assert report("comparison", "outcome kind") == ["matched indemnity"]
