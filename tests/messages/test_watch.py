import sys

import pytest
from django.core.management import CommandError
from django.db import OperationalError

from bonnefin import watching
from documents.columns import ReadOptions
from tests.messages.samples import capture, status_advice
from tests.story import report, run

pytestmark = pytest.mark.usefixtures("exchange")


def files(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def test_files_are_loaded_in_a_workable_order_and_put_away(tmp_path):
    (tmp_path / "a.xml").write_text(status_advice())
    (tmp_path / "b.log").write_bytes(capture("571=R2 572=R1 487=2", 2000))
    (tmp_path / "c.log").write_bytes(capture(buyer="B9"))
    (tmp_path / "Brokers 2026.csv").write_text("code,name\nB9,Ninth\n")
    (tmp_path / "d.log").write_bytes(capture("571=X 17=T2"))
    (tmp_path / "rates.csv").write_text("published,rate\n2026-02-01,high\n")
    (tmp_path / "notes.txt").write_text("hello")
    (tmp_path / "trades.csv.part").write_text("trade_id")
    with pytest.raises(CommandError, match="rejected: 2"):
        run("watch", tmp_path, "--once", "--quiet-for", "0")
    assert [name for name in files(tmp_path) if not name.startswith("done/")] == [
        "rejected/notes.txt",
        "rejected/notes.txt.errors.txt",
        "rejected/rates.csv",
        "rejected/rates.csv.errors.txt",
        "trades.csv.part",
    ]
    assert "line 2, column rate" in (tmp_path / "rejected/rates.csv.errors.txt").read_text()
    assert sorted(report("trades", "trade_id quantity")) == ["T1 2000", "T2 1000"]


def test_a_file_is_left_until_it_stops_growing_and_never_overwrites_another(tmp_path):
    watcher, log = watching.Watcher(tmp_path, 5, ReadOptions()), tmp_path / "engine.log"
    (tmp_path / "done/engine.log").write_text("yesterday's")
    log.write_bytes(capture()[:50])
    assert list(watcher.look(0)) == []
    log.write_bytes(capture())
    assert list(watcher.look(5)) == list(watcher.look(9)) == []
    assert [outcome.loaded for outcome in watcher.look(10)] == [True]
    assert files(tmp_path) == ["done/engine.2.log", "done/engine.log"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells who is writing")
def test_a_stalled_transfer_is_left_alone(tmp_path):
    watcher = watching.Watcher(tmp_path, 0, ReadOptions())
    with open(tmp_path / "engine.log", "wb", buffering=0) as log:
        log.write(capture())
        assert list(watcher.look(0)) == []
    assert len(list(watcher.look(1))) == 1


def test_a_file_that_grows_during_its_load_or_meets_no_database_stays(tmp_path, monkeypatch):
    watcher, log, load_file = watching.Watcher(tmp_path, 0, ReadOptions()), tmp_path / "a", watching.load_file
    log.write_bytes(capture())

    def grow(*arguments, **options):
        tally = load_file(*arguments, **options)
        log.write_bytes(capture() * 2)
        return tally

    def fail(*arguments, **options):
        raise OperationalError

    monkeypatch.setattr(watching, "load_file", grow)
    assert list(watcher.look(0)) == []
    monkeypatch.setattr(watching, "load_file", fail)
    with pytest.raises(OperationalError):
        list(watcher.look(1))
    assert (files(tmp_path), report("trades", "trade_id")) == (["a"], [])
