"""Finding every route of the project, and asking it for something as each kind of visitor."""

import re
from dataclasses import dataclass
from urllib.parse import urlsplit

from django.contrib.auth.models import User
from django.db import connection, transaction
from django.test import Client
from django.urls import URLResolver, get_resolver

from market.models import BrokerUser
from tests.api.callers import Caller

PARAMETER = re.compile(r"\(\?P<(\w+)>(?:[^()]|\([^()]*\))*\)|<(?:\w+:)?(\w+)>")
WRITES = ("INSERT", "UPDATE", "DELETE")


@dataclass(frozen=True)
class Route:
    name: str
    pattern: str
    view: object

    @property
    def parameters(self):
        return [old or new for old, new in PARAMETER.findall(self.pattern)]

    def address(self, values):
        filled = PARAMETER.sub(lambda found: str(values[found[1] or found[2]]), self.pattern)
        return "/" + re.sub(r"[\\^$]", "", filled)


def routes(patterns=None, prefix="", namespace=""):
    """A route with no name goes by its pattern."""
    for each in get_resolver().url_patterns if patterns is None else patterns:
        pattern = prefix + str(each.pattern)
        if isinstance(each, URLResolver):
            yield from routes(
                each.url_patterns, pattern, namespace + (f"{each.namespace}:" if each.namespace else "")
            )
        else:
            yield Route(namespace + (each.name or pattern), pattern, each.callback)


@dataclass
class Answer:
    status: int
    sent_to: str
    body: bytes
    wrote: bool

    @property
    def is_refusal(self):
        return self.status in (401, 403, 404, 405) or self.sent_to in ("/sign-in/", "/admin/login/")

    @property
    def is_nothing(self):
        """The admin also sends people to its first page or a row's page, each walked in its own turn."""
        sent_on = re.fullmatch(r"/admin/(.+/change/)?", self.sent_to) and not self.body
        return bool(self.is_refusal or sent_on) and not self.wrote


def ask(client, method, address):
    """Whatever it changes is undone. The client skips CSRF checks, so that they cannot hide an open view.

    It asks for Arabic, in which a label left in English shows.
    """
    statements = []

    def note(execute, sql, *rest):
        statements.append(sql)
        return execute(sql, *rest)

    cookies = {name: morsel.value for name, morsel in client.cookies.items()}
    with transaction.atomic(), connection.execute_wrapper(note):
        sent = "{}" if method == "POST" else ""
        response = client.generic(method, address, sent, "application/json", HTTP_ACCEPT_LANGUAGE="ar")
        body = b"".join(response.streaming_content) if response.streaming else response.content
        transaction.set_rollback(True)
    client.cookies.clear()
    client.cookies.load(cookies)
    wrote = any(sql.lstrip().startswith(WRITES) for sql in statements)
    return Answer(response.status_code, urlsplit(response.get("Location", "")).path, body, wrote)


def signed_in(name, broker=None, **flags):
    user, client = User.objects.create_user(f"{name}-{User.objects.count()}", **flags), Client()
    if broker:
        BrokerUser.objects.create(user=user, broker=broker)
    client.force_login(user)
    return client


def visitors(owner, other):
    return {
        "anonymous": Client(),
        "owner": signed_in("owner", owner),
        "other broker": signed_in("other", other),
        "staff with no role": signed_in("clerk", is_staff=True),
        "administrator": signed_in("administrator", is_staff=True, is_superuser=True),
        "owner's token": Caller(owner.code).client,
        "other broker's token": Caller(other.code).client,
        "engine": Caller("engine").client,
        "depository": Caller("depository").client,
    }
