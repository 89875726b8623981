import json

import pytest

from tests.program import bonnefin

# Run inside the product, so that the settings are those that the environment really gives.
VISITS = """
import json
from django.test import Client
plain = Client().get("/sign-in/", headers={"Host": "localhost"})
proxied = Client().get("/sign-in/", headers={"Host": "localhost", "X-Forwarded-Proto": "https"})
print(json.dumps([
    {"status": one.status_code, **one.headers, "cookies": one.cookies.output()} for one in (plain, proxied)
]))
"""


def visits(home, **variables):
    done = bonnefin(home, "shell", "-v0", "-c", VISITS, **variables)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_check_deploy_is_clean_in_production_and_only_there(tmp_path):
    check = ("check", "--deploy", "--fail-level", "WARNING")
    assert "no issues (0 silenced)" in bonnefin(tmp_path, *check, BONNEFIN_PRODUCTION="1").stdout
    assert bonnefin(tmp_path, *check).returncode != 0


def test_production_insists_on_https(tmp_path):
    plain, proxied = visits(tmp_path, BONNEFIN_PRODUCTION="1")
    assert (plain["status"], plain["Location"]) == (301, "https://localhost/sign-in/")
    assert proxied["status"] == 200
    assert proxied["Strict-Transport-Security"].startswith("max-age=31536000")
    assert "__Host-csrftoken" in proxied["cookies"] and "Secure" in proxied["cookies"]


def test_a_default_installation_serves_plain_http_and_believes_no_proxy(tmp_path):
    for answer in visits(tmp_path):
        assert answer["status"] == 200
        assert "Strict-Transport-Security" not in answer and "Secure" not in answer["cookies"]
        assert answer["Content-Security-Policy"].startswith("default-src 'self';")
        assert "unsafe" not in answer["Content-Security-Policy"]


@pytest.mark.parametrize(
    "variables",
    [
        {"BONNEFIN_PRODUCTION": "ture"},
        {"BONNEFIN_PRODUCTION": "1", "BONNEFIN_DEBUG": "1"},
        {"BONNEFIN_REQUIRE_TOTP": "staf"},
        {"BONNEFIN_PROXIES": "yes"},
        {"BONNEFIN_API_RATE_BROKER": "0"},
    ],
)
def test_a_slip_in_a_security_setting_stops_the_start(tmp_path, variables):
    done = bonnefin(tmp_path, "check", **variables)
    assert done.returncode != 0
    assert next(iter(variables)) in done.stderr and "Traceback" not in done.stderr


def test_commands_start_without_loading_the_api(tmp_path):
    script = "import sys; print(*sys.modules)"
    loaded = set(bonnefin(tmp_path, "shell", "-v0", "--no-imports", "-c", script).stdout.split())
    assert "portal.tokens.models" in loaded
    assert not loaded & {"rest_framework.serializers", "drf_spectacular", "django_filters", "segno"}
