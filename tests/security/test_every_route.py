"""Every URL of the project, by GET and POST, as every kind of visitor, on the demo's books."""

import logging
import re
from decimal import Decimal
from urllib.parse import parse_qsl

import pytest
from django.contrib import admin
from django.db import transaction
from django.http import HttpResponse
from django.urls import path

from bonnefin import urls
from clearing.interventions import business_date
from clearing.ledger import posting
from clearing.models import Repayment
from market.models import Broker
from portal import off_market, scope
from portal.pages.blocks import declarations_of
from tests.api.callers import Caller
from tests.api.described import DESCRIPTION, schema, send  # noqa: F401
from tests.security.english import english_labels
from tests.security.routes import BROKER_TOKENS, BROKERS, ENTRIES, PUBLIC, STAFF, Entry, Owned
from tests.security.walk import ask, routes, signed_in, visitors
from tests.shared_stories import small_demo
from treasury.repayments import raise_repayment

pytestmark = [pytest.mark.django_db, pytest.mark.slow]


class World:
    def __init__(self):
        small_demo()
        self.brokers = list(Broker.objects.order_by("code"))
        if not Repayment.objects.exists():
            with posting(business_date()) as ledger:
                raise_repayment(ledger, Repayment(broker=self.brokers[0], amount=Decimal(1)))

    def owned_row(self, entry):
        """A real row, a broker that may see it, and one that has business of that kind but may not."""
        seen = {broker: set(entry.rows(broker).values_list(entry.key, flat=True)) for broker in self.brokers}
        others = sorted(self.brokers, key=lambda broker: not seen[broker])
        return next(
            (min(seen[owner] - seen[other]), owner, other)
            for other in others
            for owner in self.brokers
            if seen[owner] - seen[other]
        )


# Loading trades makes a temporary table. In a transaction that has made one, SQLite reads the whole schema
# again after each rollback to a savepoint, which doubles the cost of a request. So the demo is built in a
# transaction of its own, and the routes are walked in shares, of which few load a trade.
SHARES = 16


@pytest.fixture(scope="module")
def demo_to_copy(django_db_setup, django_db_blocker):
    with django_db_blocker.unblock(), transaction.atomic():
        small_demo()
        transaction.set_rollback(True)


@pytest.fixture
def world(demo_to_copy, db):
    logging.disable(logging.WARNING)
    yield World()
    logging.disable(logging.NOTSET)


def staff_entry(route):
    """For a route of the admin that has no line of its own.

    Lists and rows must open. Other pages may refuse even an administrator, since history is read-only.
    """
    for model in admin.site._registry:
        if route.pattern.startswith(f"admin/{model._meta.app_label}/{model._meta.model_name}/"):
            key = model._default_manager.values_list("pk", flat=True).first()
            must_open = route.name.endswith("_changelist") or (key and route.name.endswith("_change"))
            if len(route.parameters) <= 1:
                values = dict.fromkeys(route.parameters, key or 1)
                return Entry(STAFF, values=values, served=(200,) if must_open else ())
    return None if route.parameters else Entry(STAFF, served=())


def entry_of(route):
    return ENTRIES.get(route.name) or (staff_entry(route) if route.name.startswith("admin:") else None)


def address_of(route, entry):
    return f"{route.address(entry.values() if callable(entry.values) else entry.values)}?{entry.query}"


def faults_of(route, entry, clients):
    address = address_of(route, entry)
    for method, let_in in (("GET", entry.get), ("POST", entry.get if entry.post is None else entry.post)):
        for name, client in clients.items():
            if name in let_in and not (entry.served if method == "GET" else entry.post):
                continue  # What a form does with a POST is for its own tests.
            answer = ask(client, method, address)
            if name not in let_in:
                sound = answer.is_nothing
            elif method == "GET":
                sound = answer.status in entry.served and (let_in == PUBLIC or not answer.is_refusal)
            else:
                sound = answer.status < 400 or not answer.is_refusal
            if not sound:
                yield f"{route.name}: {method} {address} as {name}: {answer.status} {answer.sent_to}"
            elif english := english_labels(answer.body.decode(errors="replace")):
                yield f"{route.name}: {address} as {name} is in English: {english}"


def walk(world, found):
    clients = visitors(*world.brokers[:2])
    # On the hundreds of staff routes, one broker stands for all.
    fewer = {name: client for name, client in clients.items() if not name.startswith("other broker")}
    for route in found:
        entry = entry_of(route)
        if entry is None:
            yield f"{route.name} has no line in tests/security/routes.py"
        elif isinstance(entry, Owned):
            key, owner, other = world.owned_row(entry)
            who = {"owner's token" if route.name.startswith("api:") else "owner"}
            values = dict.fromkeys(route.parameters, key) | entry.more(key)
            entry = Entry(
                who if entry.get else set(), None if entry.get else who, values, served=entry.served
            )
            yield from faults_of(route, entry, visitors(owner, other))
        else:
            yield from faults_of(route, entry, fewer if entry.get == STAFF else clients)


@pytest.mark.parametrize("share", range(SHARES))
def test_each_route_serves_those_it_is_for_and_nobody_else(world, share):
    every = list(routes())
    faults = list(walk(world, every[len(every) * share // SHARES : len(every) * (share + 1) // SHARES]))
    assert not faults, "\n".join(faults)


def test_no_line_outlives_its_route():
    assert set(ENTRIES) <= {route.name for route in routes()}


def test_the_walk_catches_a_forgotten_route_and_an_open_one(world, settings):
    class Careless:
        urlpatterns = [
            *urls.urlpatterns,
            path("new/", lambda request: HttpResponse("figures"), name="new"),
            path("careless/", lambda request: HttpResponse("figures"), name="portal-like"),
        ]

    settings.ROOT_URLCONF = Careless
    *_sound, new, careless = routes()
    assert list(walk(world, [new])) == ["new has no line in tests/security/routes.py"]
    faults = list(faults_of(careless, Entry(STAFF), visitors(*world.brokers[:2])))
    assert "portal-like: GET /careless/? as other broker: 200 " in faults


def test_the_walk_catches_labels_left_in_english(settings):
    page = """<html lang="ar"><h1>وسيط <bdi>Atlas Bourse</bdi></h1><label>right_price</label>
        <table><thead><tr><th>ISIN</th><th><a>Case  defaulter</a></th></tr></thead></table>
        <nav id="changelist-filter"><a>B01</a><a>Open</a></nav>"""

    class Untranslated:
        urlpatterns = [*urls.urlpatterns, path("raw/", lambda request: HttpResponse(page), name="raw")]

    settings.ROOT_URLCONF = Untranslated
    *_sound, raw = routes()
    (fault,) = faults_of(raw, Entry(STAFF), {"administrator": signed_in("administrator", is_staff=True)})
    assert fault.endswith("is in English: ['Case  defaulter', 'Open', 'right_price']")


def marks_of(broker):
    """References that only the broker's own business carries."""
    kinds = (scope.cases_of, scope.charges_of, scope.notices_of, scope.contests_of, declarations_of)
    kinds += (off_market.instructions_of, off_market.certificates_of, scope.orders_of, scope.repayments_of)
    return {row.reference for rows in kinds for row in rows(broker)}


def test_no_list_shows_a_broker_the_references_of_others(world):
    marks = {broker: marks_of(broker) for broker in world.brokers}
    everyones = set().union(*marks.values())
    by_business = sorted(world.brokers, key=lambda broker: len(marks[broker]))
    pages = [(route, entry) for route in routes() if isinstance(entry := ENTRIES.get(route.name), Entry)]
    for broker in (by_business[len(by_business) // 2], by_business[-1]):
        clients, shown = visitors(broker, by_business[0]), set()
        for route, entry in pages:
            for name in (
                entry.get & {"owner", "owner's token"} if entry.get <= BROKERS | BROKER_TOKENS else ()
            ):
                page = ask(clients[name], "GET", address_of(route, entry)).body.decode()
                found = everyones.intersection(re.findall(r"[A-Z]+-[0-9]+", page))
                assert not found - marks[broker], f"{route.name} as {broker}"
                shown |= found
        assert shown


def test_staff_with_no_role_see_no_business_on_the_first_page(world):
    clients = visitors(*world.brokers[:2])
    marks = {mark for broker in world.brokers for mark in marks_of(broker)}
    for name, sees in (("administrator", True), ("staff with no role", False)):
        page = clients[name].get("/admin/").text
        assert any(mark in page for mark in marks) == sees


def test_the_demos_answers_match_the_apis_description(world, schema):  # noqa: F811
    busiest = max(world.brokers, key=lambda broker: len(marks_of(broker)))
    for route in routes():
        path = route.address({name: f"{{{name}}}" for name in route.parameters})
        if not (operation := DESCRIPTION["paths"].get(path, {}).get("get")):
            continue
        entry, broker, role = ENTRIES[route.name], busiest, operation["x-roles"][0]
        if isinstance(entry, Owned):
            key, broker, _other = world.owned_row(entry)
            values, query = dict.fromkeys(route.parameters, key) | entry.more(key), {}
        else:
            values, query = entry.values or {}, dict(parse_qsl(entry.query))
        case = schema[path]["GET"].Case(path_parameters=values, query=query)
        assert send(case, Caller(broker.code if role == "broker" else role)).status_code == 200, path
