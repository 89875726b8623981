import pytest

from bonnefin.tasks import announce_statements, announce_statements_to
from market.models import Mail
from portal.statements.ready import ready_months
from tests.portal.helpers import broker
from tests.story import HEADERS, SHARE, close, load, run

pytestmark = pytest.mark.usefixtures("market")


def mail(to=""):
    return Mail.objects.filter(key__startswith="statements:", to__startswith=to).order_by("pk")


def test_each_broker_is_told_once_of_all_that_closed_since_it_last_heard():
    load("brokers", "B01,Broker 1,b01@broker.example,en", replace=True)
    load("trades", f"T1,2026-02-23,{SHARE},B01,B02,1,10")
    announce_statements()
    assert not mail()

    close("2026-02-24")
    announce_statements()
    announce_statements()
    announce_statements_to(broker("B01").pk)
    assert mail().count() == 5
    assert "Tuesday 24 February 2026" in mail("b01").get().subject
    assert "mardi 24 février 2026" in mail("b02").get().subject
    assert ready_months() == []

    # The month ends on a Saturday, so Friday's close completes it.
    close("2026-02-27")
    announce_statements()
    assert mail().count() == 10
    assert "- each trading day from 2026-02-25 to 2026-02-27\n- February 2026\n" in mail("b01").last().body
    close("2026-03-02")
    announce_statements()
    assert "February" not in mail("b01").last().body


def test_a_replay_tells_nobody(tmp_path):
    (tmp_path / "trades.csv").write_text(f"{HEADERS['trades']}\nT1,2026-02-02,{SHARE},B01,B02,1,10,,\n")
    run("replay", tmp_path, "--through", "2026-02-10")
    announce_statements()
    assert not mail()
    close("2026-02-11")
    announce_statements()
    assert mail().count() == 5


def test_with_no_workers_the_close_command_tells_them(django_capture_on_commit_callbacks):
    load("trades", f"T1,2026-02-02,{SHARE},B01,B02,1,10")
    with django_capture_on_commit_callbacks(execute=True):
        run("close_day", "2026-02-02")
    assert mail().count() == 5


def test_a_month_that_ends_on_a_holiday_is_not_final_while_the_holiday_can_move():
    load("calendar", "2026-03-31,no,A lunar feast")
    load("trades", f"T1,2026-03-27,{SHARE},B01,B02,1,10")
    close("2026-03-30")
    assert ready_months() == []
    close("2026-04-01")
    assert [str(month.last) for month in ready_months()] == ["2026-03-31"]
