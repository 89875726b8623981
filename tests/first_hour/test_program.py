"""The program as a new user meets it."""

import http.cookiejar
import re
import signal
import socket
import subprocess
import tomllib
import urllib.parse
import urllib.request
from pathlib import Path

import pytest
from django.core.management import CommandError, get_commands
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder

from bonnefin.program import Program
from tests.program import COMMAND, bonnefin, environment
from tests.story import run

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PASSWORD = "olive trees by the sea"


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    assert bonnefin(home, "migrate").returncode == 0
    return home


def test_the_version_is_the_products_and_makes_no_home(tmp_path):
    assert bonnefin(tmp_path / "home", "--version").stdout == f"{PROJECT['project']['version']}\n"
    assert not (tmp_path / "home").exists()


def test_help_describes_the_products_commands_then_names_all_the_rest():
    ours, theirs = Program(["bonnefin"]).main_help_text().split("From Django and other libraries:")
    described, named = re.findall(r"^  (\w+) +[A-Z]", ours, re.MULTILINE), re.findall(r"\w+", theirs)
    assert described[0] == "migrate" and {"load", "close_day", "token", "serve"} <= set(described)
    assert {"shell", "createsuperuser"} <= set(named)
    assert sorted(described + named) == sorted(get_commands())
    assert Program(["bonnefin"]).main_help_text(commands_only=True).split() == sorted(get_commands())


def test_a_new_user_reaches_a_signed_in_page(home):
    variables = environment(home, BONNEFIN_HOSTS="backoffice.exchange.example")
    adding = [*COMMAND, "add_user", "first", "--role", "supervisor"]
    subprocess.run(adding, env=variables, input=PASSWORD, text=True, check=True)
    serving = [*COMMAND, "serve", "--port", "0"]
    with subprocess.Popen(serving, env=variables, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+/", server.stdout.readline())[0]
            cookies = urllib.request.HTTPCookieProcessor(http.cookiejar.CookieJar())
            browser = urllib.request.build_opener(cookies, urllib.request.ProxyHandler({}))
            form = browser.open(address)
            token = re.search(r'name="csrfmiddlewaretoken" value="(\w+)"', form.read().decode())[1]
            fields = {"username": "first", "password": PASSWORD, "csrfmiddlewaretoken": token}
            assert browser.open(form.url, urllib.parse.urlencode(fields).encode()).url == f"{address}admin/"
            assert browser.open(f"{address}admin/clearing/case/").status == 200
            assert browser.open(f"{address}static/bonnefin/bonnefin.css").status == 200
        finally:
            server.terminate()
    assert server.returncode == -signal.SIGTERM


def test_serve_refuses_a_busy_port_and_production(db, settings):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(CommandError, match="Cannot listen"):
        run("serve", "--port", str(taken.getsockname()[1]))
    settings.PRODUCTION = True
    with pytest.raises(CommandError, match="gunicorn"):
        run("serve")


def test_a_command_imports_no_page_and_no_heavy_library(home):
    done = bonnefin(home, "report", "cases", PYTHONVERBOSE="1")
    imported = set(re.findall(r"^import '([\w.]+)'", done.stderr, re.MULTILINE))
    assert done.returncode == 0 and "bonnefin.reports" in imported
    slow = {"bonnefin.console.admin", "bonnefin.urls", "market.migrations.0001_initial"}
    slow |= {"celery", "kombu", "rest_framework.views", "fpdf", "openpyxl", "pandas", "holidays"}
    assert imported & slow == set()


def test_lists_that_waited_are_there_when_a_command_needs_an_address(home):
    code = (
        "import django; from bonnefin.console.apps import ConsoleConfig; ConsoleConfig.lists_wait = True\n"
        "django.setup(); from django.urls import reverse\n"
        "print(reverse('admin:clearing_case_changelist'), reverse('admin:tokens_token_changelist'))"
    )
    variables = environment(home, DJANGO_SETTINGS_MODULE="bonnefin.settings")
    done = subprocess.run([COMMAND[0], "-c", code], env=variables, cwd=ROOT, capture_output=True, text=True)
    assert done.stdout == "/admin/clearing/case/ /admin/tokens/token/\n", done.stderr


def test_a_migration_that_was_not_run_stops_a_command(db):
    run("report", "cases")
    MigrationRecorder(connection).migration_qs.filter(app="sessions").delete()
    with pytest.raises(CommandError, match="not up to date"):
        run("report", "cases")


def test_every_package_of_the_wheel_is_marked_as_typed():
    packages = PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    assert [package for package in packages if not (ROOT / package / "py.typed").exists()] == []
