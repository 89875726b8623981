"""A web server that only this machine can reach."""

from django.core.servers.basehttp import ThreadedWSGIServer, WSGIRequestHandler
from django.utils.translation import gettext as _

from documents.problems import Refused

LOOPBACK = "127.0.0.1"


def listen(port: int) -> ThreadedWSGIServer:
    try:
        return ThreadedWSGIServer((LOOPBACK, port), WSGIRequestHandler)
    except (OSError, OverflowError) as error:
        message = _("Cannot listen on port %(port)d: %(cause)s. Choose another with --port.")
        raise Refused(message % {"port": port, "cause": error}) from error
