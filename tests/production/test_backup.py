"""Backup, restore and the move between databases, on the demo."""

import json
import re
import shutil
import sqlite3
import subprocess
from zipfile import ZipFile

import psycopg
import pytest
from django.apps import apps

from tests.production.fortnight import CLOSE, load

BUILD = r"""
from django.contrib.auth.models import Permission, User
from django.core.files.uploadedfile import SimpleUploadedFile
from bonnefin import uploads
from tests.shared_stories import small_demo

small_demo()
operator = User.objects.get(username="operator")
operator.set_password("a long pass phrase")
operator.first_name = 'ليلى "\\N"\t\n'
operator.save()
# Ids that a new database would not give, and a last id whose row is gone.
old = Permission.objects.get(codename="approve_correction")
old.delete()
old.pk = 9000
old.save()
operator.user_permissions.add(old)
User.objects.create(id=500, username="gone").delete()
uploads.check(uploads.keep(SimpleUploadedFile("r.csv", b"published,rate\n"), "rates", operator), operator)
"""
STILL_WORKS = """
from django.contrib.auth.models import User
from django.test import Client
from bonnefin import uploads
from bonnefin.models import Upload

operator = User.objects.get(username="operator")
assert operator.check_password("a long pass phrase")
assert operator.has_perms(["bonnefin.add_closerun", "market.approve_correction"])
assert not User.objects.get(username="auditor").has_perm("bonnefin.add_closerun")
assert uploads.original(Upload.objects.get(name="r.csv")).read_bytes() == b"published,rate\\n"
assert User.objects.create(username="new").pk > 500
client = Client(headers={{"host": "localhost", "authorization": "Bearer {token}"}})
assert client.get("/api/v1/status/").status_code == 200
"""
TONIGHT = ["close_day", "2026-03-06"]


@pytest.fixture(scope="module")
def demo(lasting_site):
    site = lasting_site("sqlite")
    site.backup = site.folder / "demo.zip"
    *_, token, _summary, site.reports = site.run(
        ["migrate"],
        ["shell", "--command", BUILD],
        ["migrate"],
        ["token", "issue", "engine", "engine"],
        ["backup", site.backup],
        ["reports"],
    )
    site.token = token.strip()
    return site


def rows_of(backup):
    """Whatever the order of the columns, or of the keys in a JSON value."""

    def parsed(value):
        return (
            json.loads(value) if isinstance(value, str) and value[:2] in ('{"', "[[", '["', "[{") else value
        )

    with ZipFile(backup) as archive:
        return {
            name: [
                dict(zip(table["columns"], map(parsed, json.loads(line)), strict=True))
                for line in archive.read(f"tables/{name}.jsonl").splitlines()
            ]
            for name, table in json.loads(archive.read("manifest.json"))["tables"].items()
        }


def refusal(site, *command):
    process = site.start(*command)
    assert process.wait() == 1 and "Traceback" not in process.output, process.output
    return process.output


def test_every_column_is_of_a_type_that_a_backup_can_hold():
    """The demo leaves some tables empty, so a new type could otherwise go unseen until a real backup."""
    fields = (field for model in apps.get_models() for field in model._meta.concrete_fields)
    held = "Integer|Auto|Key|OneToOne|Char|Text|Boolean|Date|Time|JSON|IPAddress|Binary"
    assert [field for field in fields if not re.search(held, field.get_internal_type())] == []


def test_the_demo_is_restored_whole_and_work_goes_on(demo, new_site, engine):
    site = new_site(engine)
    again = site.folder / "again.zip"
    *_, reports, _checks = site.run(
        ["restore", demo.backup],
        ["backup", again],
        ["verify"],
        ["reports"],
        ["shell", "--command", STILL_WORKS.format(token=demo.token)],
    )
    assert reports == demo.reports and reports["charges"].count("\n") > 20
    assert rows_of(again) == rows_of(demo.backup)
    assert again.stat().st_mode & 0o777 == 0o600
    for rewrite in ("UPDATE clearing_charge SET amount = 1", "DELETE FROM market_auditentry"):
        with pytest.raises((sqlite3.IntegrityError, psycopg.IntegrityError), match="append-only"):
            site.sql(rewrite)
    assert site.books(TONIGHT) == new_site("sqlite", demo).books(TONIGHT)
    assert "already holds data" in refusal(site, "restore", demo.backup)
    assert "already exists" in refusal(site, "backup", again)


def test_a_backup_taken_during_a_close_holds_whole_days(site, new_site, prepared):
    wire, backup = site.wire('INSERT INTO "market_closedday"', 6), site.folder / "night.zip"
    wire.tripped(site.start(*CLOSE, wire=wire))
    assert "Last closed day: 2025-02-07" in site.run(["backup", backup])[0]
    restored = new_site("sqlite")
    assert restored.books(["migrate"], ["restore", backup], CLOSE) == prepared.undisturbed


def test_a_bad_backup_stores_nothing(demo, new_site):
    site = new_site("sqlite")

    def altered(member, change):
        path = site.folder / "altered.zip"
        with ZipFile(demo.backup) as source, ZipFile(path, "w") as copy:
            for name in source.namelist():
                copy.writestr(name, change(source.read(name)) if name == member else source.read(name))
        return refusal(site, "restore", path)

    assert "is not a backup" in refusal(site, "restore", load(site, "rates")[2])
    assert "BONNEFIN_MARKET" in altered("manifest.json", lambda text: text.replace(b'"tunis"', b'"brvm"'))
    assert "later release" in altered(
        "manifest.json", lambda text: text.replace(b"0001_initial", b"0999_next")
    )
    assert "clearing_transfer" in altered(
        "tables/clearing_transfer.jsonl", lambda rows: rows.split(b"\n", 1)[1]
    )
    assert site.count("matching_trade") == site.count("auth_user") == 0
    assert not (site.home / "files").exists()
    assert site.run(["restore", demo.backup], ["reports"])[1] == demo.reports


def test_a_backup_of_an_earlier_release_is_brought_up_to_date(demo, new_site, engine):
    old, site = new_site("sqlite", demo), new_site(engine)
    backup = old.folder / "old.zip"
    write = f"from bonnefin.operations.backup import Path, write_backup; write_backup(Path(r'{backup}'))"
    old.run(["migrate", "admin", "zero"], ["shell", "--command", write])
    assert site.run(["restore", backup], ["verify"], ["reports"])[-1] == demo.reports
    assert site.count("django_admin_log") == 0
    with pytest.raises((sqlite3.IntegrityError, psycopg.IntegrityError), match="append-only"):
        site.sql("DELETE FROM clearing_step")


@pytest.mark.skipif(not shutil.which("pg_dump"), reason="pg_dump is not installed")
@pytest.mark.parametrize("engine", ["postgresql"])
def test_postgresql_own_dump_does_as_well(site, new_site, prepared, engine):
    site.run(["close_day", "2025-02-10"])
    restored, dump = new_site(engine), site.folder / "dump"
    subprocess.run(
        ["pg_dump", "--format=custom", f"--file={dump}", site.variables["DATABASE_URL"]], check=True
    )
    into = f"--dbname={restored.variables['DATABASE_URL']}"
    subprocess.run(["pg_restore", "--single-transaction", into, dump], check=True)
    assert restored.books(CLOSE) == prepared.undisturbed
    with pytest.raises(psycopg.IntegrityError, match="append-only"):
        restored.sql("DELETE FROM clearing_step")
