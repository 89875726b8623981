"""Every way in names what it left out, and its doubts."""

import pytest
from django.core.management import CommandError

from bonnefin.models import Upload
from market.models import AuditEntry, Doubt, Price
from tests.console.conftest import signed_in
from tests.console.test_pages import send, url
from tests.story import SHARE, close, day, load, run

pytestmark = pytest.mark.usefixtures("market")

FILES = {
    "trades": "trade_id,trade_date,isin,buyer,seller,quantity,price,Desk\n"
    f"T1,2026-02-02,{SHARE},B01,B02,10,12,north\nT2,2026-02-03,{SHARE},B01,B02,10,12,south\n",
    "brokers": "code,name,Desk\nB09,Nine,north\n",
}
ABSURD_RATE = "published,rate\n2026-02-02,0.0749\n"


def through(door, kind, text, folder):
    (folder / f"{kind}.csv").write_text(text)
    if door == "load":
        return run("load", kind, folder / f"{kind}.csv")
    if door == "watch":
        return run("watch", folder, "--once", "--quiet-for", "0")
    return run("replay", folder, "--through", "2026-02-03")


@pytest.mark.parametrize("door", ["load", "watch", "replay"])
@pytest.mark.parametrize("kind", FILES)
def test_an_unread_column_is_named_once_and_audited(door, kind, tmp_path):
    assert through(door, kind, FILES[kind], tmp_path).count("Columns not read: Desk.") == 1
    assert [entry.after.get("unread_columns") for entry in AuditEntry.objects.all()].count(["Desk"]) == 1


def test_a_load_that_adds_nothing_is_audited_for_what_it_left_out(tmp_path):
    through("load", "brokers", "code,name\nB09,Nine\n", tmp_path)
    assert "0 added" in through("load", "brokers", FILES["brokers"], tmp_path)
    assert AuditEntry.objects.last().after["unread_columns"] == ["Desk"]


def test_replay_names_the_columns_of_a_file_whose_rows_all_come_later(tmp_path):
    assert "trades.csv: Columns not read: Desk." in through(
        "replay", "trades", FILES["trades"].replace("2026-02", "2026-03"), tmp_path
    )


def test_the_drop_folder_leaves_a_note_beside_the_file(tmp_path):
    through("watch", "trades", FILES["trades"], tmp_path)
    assert "Columns not read: Desk." in (tmp_path / "done/trades.csv.notes.txt").read_text()


def test_the_page_names_an_unread_column_before_and_after_loading():
    operator = signed_in("operator")
    assert "Columns not read: Desk." in send(operator, "trades", FILES["trades"].encode()).text
    page = operator.post(url("bonnefin_upload_load", Upload.objects.get().pk), follow=True)
    assert "Columns not read: Desk." in page.text
    assert AuditEntry.objects.get(action="load_upload").after["unread_columns"] == ["Desk"]


@pytest.mark.parametrize(("door", "is_open"), [("load", True), ("watch", True), ("replay", False)])
def test_a_doubt_is_named(door, is_open, tmp_path):
    said, doubt = through(door, "rates", ABSURD_RATE, tmp_path), Doubt.objects.get()
    assert (doubt.sentence in said, doubt.is_open) == (True, is_open)


def test_the_page_shows_doubts_at_the_check_and_links_to_them_once_loaded():
    operator = signed_in("operator")
    page = send(operator, "rates", ABSURD_RATE.encode())
    assert [doubt.value for doubt in page.context["doubts"]] == ["0.0749"]
    assert ("?load=" in page.text, Doubt.objects.count()) == (False, 0)
    page = operator.post(url("bonnefin_upload_load", Upload.objects.get().pk), follow=True)
    assert f"{url('market_doubt_changelist')}?load={Doubt.objects.get().load}" in page.text


def test_dates_that_fit_both_orders_are_checked_against_the_business_date_but_not_in_replay(tmp_path):
    load("trades", f"T1,2026-02-02,{SHARE},B01,B02,10,12")
    close("2026-02-03")
    # The open day is 4 February. Read day first, as is the habit here, this is 2 April.
    text = f"date,isin,price\n02/04/2026,{SHARE},12.5\n"
    with pytest.raises(CommandError, match="--dates"):
        through("load", "prices", text, tmp_path)
    through("replay", "prices", text, tmp_path)
    assert Price.objects.get().date == day("2026-04-02")
