"""What a load balancer and Prometheus ask. They call by any host name, over plain HTTP, with no session."""

import logging
import os
from collections.abc import Callable
from functools import cache

from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.db import Error, connection
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.urls import path
from django.utils.crypto import constant_time_compare
from prometheus_client import CONTENT_TYPE_LATEST

from bonnefin.operations.metrics import exposition
from documents.problems import Refused
from market.books import require_own_market
from market.models import Books

logger = logging.getLogger(__name__)

Handler = Callable[[HttpRequest], HttpResponseBase]


def health(request: HttpRequest) -> HttpResponse:
    """The process answers. Restarting it would not mend the database, so that is not asked."""
    return _answer("ok")


def ready(request: HttpRequest) -> HttpResponse:
    """Redis is not asked: trades must still be taken while it is away."""
    try:
        cause = _why_not_ready()
    except (Error, Refused) as error:
        cause = str(error)
    if cause:
        logger.warning("Not ready: %s", cause)
    return _answer("not ready", 503) if cause else _answer("ok")


def metrics(request: HttpRequest) -> HttpResponse:
    given = request.headers.get("Authorization", "")
    if settings.METRICS_TOKEN and constant_time_compare(given, f"Bearer {settings.METRICS_TOKEN}"):
        return HttpResponse(exposition(), CONTENT_TYPE_LATEST, headers={"Cache-Control": "no-store"})
    refusal = _answer("a token is needed", 401)
    refusal["WWW-Authenticate"] = "Bearer"
    return refusal


def _why_not_ready() -> str:
    if not _migrations() <= MigrationRecorder(connection).applied_migrations().keys():
        return "the database is not migrated"
    require_own_market(Books.objects.first())
    return "" if os.access(settings.HOME, os.W_OK) else "BONNEFIN_HOME cannot be written to"


@cache
def _migrations() -> set[tuple[str, str]]:
    return set(MigrationLoader(None).graph.leaf_nodes())


def _answer(text: str, status: int = 200) -> HttpResponse:
    return HttpResponse(f"{text}\n", "text/plain", status, headers={"Cache-Control": "no-store"})


PROBES = {f"/{view.__name__}/": view for view in (health, ready, metrics)}
urlpatterns = [path(url[1:], login_not_required(view), name=view.__name__) for url, view in PROBES.items()]


def answer_probes(get_response: Handler) -> Handler:
    """Ahead of the middleware that checks the host's name or reads a session."""
    return lambda request: PROBES.get(request.path, get_response)(request)
