"""Logging and timing each request."""

import logging
import secrets
from collections.abc import Callable
from time import perf_counter

from django.http import HttpRequest, HttpResponseBase
from prometheus_client import Counter, Histogram

from bonnefin.operations.logs import request_id
from bonnefin.operations.probes import PROBES

logger = logging.getLogger(__name__)

Handler = Callable[[HttpRequest], HttpResponseBase]

# Labels take a bounded set of values, whatever a client sends.
METHODS = {"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"}
REQUESTS = Counter("bonnefin_http_requests", "Requests answered.", ["route", "method", "status"])
SECONDS = Histogram(
    "bonnefin_http_request_seconds",
    "Time until the answer begins.",
    ["route"],
    buckets=(0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60),
)


def record_requests(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponseBase:
        if request.path in PROBES:
            return get_response(request)
        began, outer = perf_counter(), request_id.set(secrets.token_hex(8))
        try:
            response = get_response(request)
            response["X-Request-ID"] = request_id.get()
            _record(request, response.status_code, perf_counter() - began)
            return response
        finally:
            request_id.reset(outer)

    return middleware


def _record(request: HttpRequest, status: int, seconds: float) -> None:
    match = request.resolver_match
    route = match.view_name if match else "other"
    method = request.method if request.method in METHODS else "other"
    REQUESTS.labels(route, method, status).inc()
    SECONDS.labels(route).observe(seconds)
    # Only a user already looked up: asking for one takes the database, which may be what failed.
    user = vars(request).get("_cached_user")
    facts = {
        "method": method,
        "route": route,
        # A link to reset a password is as good as the password, and one with no route may be such a link.
        "path": request.path if match and "token" not in match.kwargs else None,
        "status": status,
        "seconds": round(seconds, 3),
        "client": request.META.get("REMOTE_ADDR"),
        "user": getattr(user, "username", None) or None,
    }
    logger.info("Request", extra=facts)
