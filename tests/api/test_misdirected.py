"""A write to an address that is nearly right fails. It is never redirected into a GET that answers 200."""

import re

import pytest

from matching.models import Trade
from portal.api.trades import EXAMPLE
from tests.api.callers import Caller
from tests.security.walk import routes, signed_in


def test_a_trade_posted_without_the_slash_is_refused_with_the_right_address(market):
    engine = Caller("engine")
    answer = engine.client.post("/api/v1/trades?dry_run=false", EXAMPLE, "application/json", follow=True)
    assert (answer.status_code, answer.redirect_chain) == (404, [])
    assert answer.json()["error"]["message"] == "Nothing was stored. Send it to /api/v1/trades/?dry_run=false"
    assert not Trade.objects.exists()
    assert engine.client.get("/api/v1/status", follow=True).status_code == 200


def test_no_route_redirects_a_write_that_lacks_its_slash(market):
    client = signed_in("administrator", is_staff=True, is_superuser=True)
    addresses = {route.address(dict.fromkeys(route.parameters, 1)) for route in routes()}
    # The console's lists all go the same way, so one stands for them.
    addresses = {each for each in addresses if not re.match(r"/admin/\w+/\w+/", each) or "/broker/" in each}
    for address in sorted(each[:-1] for each in addresses if each.endswith("/") and each != "/"):
        for method in ("POST", "PUT", "PATCH", "DELETE") if address.startswith("/api/") else ["POST"]:
            assert client.generic(method, address).status_code == 404, (method, address)


@pytest.mark.parametrize("address", ["/admin/market/broker/1/", "/admin/market/broker/add"])
def test_the_console_says_that_a_misdirected_form_was_not_stored(market, address):
    answer = signed_in("administrator", is_staff=True, is_superuser=True).post(address, {"name": "New"})
    assert answer.status_code == 404 and "Nothing was stored" in answer.text


@pytest.mark.parametrize("address", ["/api/v1/trades/", "/portal/blocks/declare/"])
def test_a_write_over_plain_http_is_not_redirected_to_https(market, settings, address):
    settings.SECURE_SSL_REDIRECT = True
    answer = Caller("engine").client.post(address, EXAMPLE, "application/json")
    assert answer.status_code == 404 and f"https://testserver{address}" in answer.text
