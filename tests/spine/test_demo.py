import re
import subprocess
from datetime import date
from urllib.request import urlopen

import pytest
from django.db.models import Count

from bonnefin.verification import faults
from clearing.models import Case
from market.models import Broker
from matching.models import Trade
from tests.program import COMMAND, bonnefin, environment
from tests.shared_stories import small_demo
from tests.story import run


# An ordinary Friday, and a Sunday whose six weeks hold two holidays.
@pytest.mark.parametrize("today", [date(2026, 3, 6), date(2026, 6, 7)])
def test_the_demo_has_a_case_at_every_stage_of_every_ladder(db, today):
    days = small_demo(today)

    stages = {" ".join(row) for row in Case.objects.values_list("venue", "side", "stage")}
    assert stages >= {
        *(f"central securities {s}" for s in ("formal_notice", "buy_in_announced", "rescinded", "resolved")),
        *(f"central cash {s}" for s in ("formal_notice", "fund_substituted", "liquidation", "resolved")),
        *(
            f"off_market securities {s}"
            for s in ("suspended", "formal_notice", "buy_in_authorised", "rescinded")
        ),
        *(f"off_market cash {s}" for s in ("suspended", "formal_notice", "access_closed", "resolved")),
        "block securities notified",
    }
    assert (Broker.objects.count(), Trade.objects.values("trade_date").annotate(Count("id")).count()) == (
        20,
        30,
    )
    assert f"{days[-1]} closed" in run("close_day", today)
    assert list(faults()) == []


def test_commands_refuse_plainly_and_the_demo_leaves_real_data_alone(tmp_path):
    brokers = tmp_path / "brokers.csv"
    brokers.write_text("code,name\nREAL,Real broker\n")
    unmigrated = bonnefin(tmp_path, "load", "brokers", brokers)
    assert (unmigrated.returncode, unmigrated.stdout) == (1, "")
    assert "bonnefin migrate" in unmigrated.stderr
    bonnefin(tmp_path, "migrate")
    assert bonnefin(tmp_path, "load", "brokers", brokers).stderr == ""

    before = (tmp_path / "bonnefin.sqlite3").read_bytes()
    refused = bonnefin(tmp_path, "demo", "--no-serve", "--rebuild")
    assert refused.returncode == 1
    assert "real data" in refused.stderr
    assert "Traceback" not in refused.stderr
    assert (tmp_path / "bonnefin.sqlite3").read_bytes() == before


def test_a_demo_that_has_been_worked_in_is_kept_and_served(tmp_path):
    # A database named by the shell is not the demo's to use: this one would land in the home if it were.
    elsewhere = tmp_path / "real.sqlite3"
    assert bonnefin(tmp_path, "demo", "--no-serve", DATABASE_URL=f"sqlite:///{elsewhere}").returncode == 0
    assert not elsewhere.exists()
    brokers = tmp_path / "brokers.csv"
    brokers.write_text("code,name\nREAL,Real broker\n")
    bonnefin(tmp_path, "load", "brokers", brokers)

    command = [*COMMAND, "demo", "--port", "0"]
    with subprocess.Popen(command, env=environment(tmp_path), stdout=subprocess.PIPE, text=True) as server:
        try:
            address = next(
                found[1] for line in server.stdout if (found := re.match(r"Serving on (\S+)", line))
            )
            with urlopen(address + "admin/") as page:
                assert b'name="password"' in page.read()
        finally:
            server.terminate()
    assert "1 already held" in bonnefin(tmp_path, "load", "brokers", brokers).stdout
