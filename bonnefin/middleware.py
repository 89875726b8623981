"""What stands between the network and every view."""

from contextlib import suppress
from ipaddress import ip_address
from typing import Any

from django.conf import settings
from django.http import HttpRequest, HttpResponseBase
from django.utils.deprecation import MiddlewareMixin
from django.views.generic import RedirectView

POLICY = "; ".join(
    [
        "default-src 'self'",
        "img-src 'self' data:",
        "object-src 'none'",
        "base-uri 'none'",
        "form-action 'self'",
        "frame-ancestors 'none'",
    ]
)
READS = ("GET", "HEAD", "OPTIONS")


class ClientAddressMiddleware(MiddlewareMixin):
    """Behind proxies, puts the client's address in REMOTE_ADDR, where the lock-out reads it."""

    def process_request(self, request: HttpRequest) -> None:
        # Each proxy appends its caller. Whatever stands further left, the client wrote itself.
        hops = request.headers.get("X-Forwarded-For", "").split(",")
        if 0 < settings.PROXIES <= len(hops):
            with suppress(ValueError):
                request.META["REMOTE_ADDR"] = _address(hops[-settings.PROXIES].strip())


def _address(hop: str) -> str:
    """Some proxies add the port: 192.0.2.1:4711, [2001:db8::1]:4711."""
    if hop.startswith("[") or hop.count(":") == 1:
        hop = hop[1:].partition("]")[0] if hop.startswith("[") else hop.partition(":")[0]
    return str(ip_address(hop.partition("%")[0]))


class ContentPolicyMiddleware(MiddlewareMixin):
    def process_response(self, request: HttpRequest, response: HttpResponseBase) -> HttpResponseBase:
        # A browser's PDF viewer is a plug-in, and Django's debug pages are styled inline.
        is_debug_page = settings.DEBUG and response.status_code >= 400
        if response.get("Content-Type") != "application/pdf" and not is_debug_page:
            response.headers.setdefault("Content-Security-Policy", POLICY)
        return response


class MisdirectedWriteMiddleware(MiddlewareMixin):
    """Fails a write that would be sent on to another address: with a final slash, over HTTPS, or renamed.

    A client follows such a redirect with a GET, and takes its 200 for success though nothing was stored.
    """

    def process_response(self, request: HttpRequest, response: HttpResponseBase) -> HttpResponseBase:
        if request.method in READS or not _only_readdresses(request, response):
            return response
        from bonnefin.errors import misdirected  # It imports the API.

        refusal = misdirected(request, response["Location"])
        refusal["Content-Security-Policy"] = POLICY
        return refusal


def _only_readdresses(request: HttpRequest, response: HttpResponseBase) -> bool:
    """Any other 302 comes from a view that has dealt with the form, or asks to sign in."""
    view: Any = request.resolver_match and request.resolver_match.func
    is_old_address = issubclass(getattr(view, "view_class", object), RedirectView)
    return response.status_code == 301 or (response.status_code == 302 and is_old_address)
