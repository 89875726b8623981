import contextlib
import gc
from argparse import ArgumentParser
from collections.abc import Iterator
from typing import Any

from django.conf import settings
from django.core.management import call_command
from django.core.servers.basehttp import ThreadedWSGIServer, WSGIRequestHandler
from django.core.wsgi import get_wsgi_application
from django.utils import timezone
from django.utils.translation import gettext as _

from bonnefin.demo.build import build_demo
from bonnefin.demo.home import discard_demo, has_been_worked_in, holds_demo
from bonnefin.demo.users import BROKERS, new_passwords
from documents.problems import Refused
from market.books import require_own_market
from market.commands import PlainCommand
from market.models import Books

LOOPBACK = "127.0.0.1"


class Command(PlainCommand):
    help = "Builds a sample market in SQLite and serves it on loopback."
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000, metavar="N", help="default: 8000; 0 picks one")
        parser.add_argument("--no-serve", action="store_true", help="build it and stop")
        parser.add_argument(
            "--rebuild", action="store_true", help="start again, even if it has been worked in"
        )

    def run(self, **options: Any) -> None:
        server = None if options["no_serve"] else self.listen(options["port"])
        self.prepare(rebuild=options["rebuild"])
        address = f"http://{LOOPBACK}:{server.server_port}" if server else ""
        self.stdout.write(_("The demo is in %(home)s.") % {"home": settings.HOME})
        self.stdout.write(_("Sign-ins (user, password, address):"))
        for name, password in new_passwords().items():
            self.stdout.write(
                f"  {name:<12}{password}  {address}{'/portal/' if name in BROKERS else '/admin/'}"
            )
        if server:
            server.set_app(get_wsgi_application())
            self.stdout.write(_("Serving on %(address)s/ (Ctrl-C to stop).") % {"address": address})
            self.stdout.flush()
            with server, contextlib.suppress(KeyboardInterrupt):
                server.serve_forever()

    def listen(self, port: int) -> ThreadedWSGIServer:
        try:
            return ThreadedWSGIServer((LOOPBACK, port), WSGIRequestHandler)
        except (OSError, OverflowError) as error:
            message = _("Cannot listen on port %(port)d: %(cause)s. Choose another with --port.")
            raise Refused(message % {"port": port, "cause": error}) from error

    def prepare(self, *, rebuild: bool) -> None:
        if holds_demo():
            if not rebuild and has_been_worked_in():
                require_own_market(Books.objects.first())
                call_command("migrate", verbosity=0)
                self.stdout.write(_("This demo has been worked in, so it is kept. --rebuild starts again."))
                return
            discard_demo()
        self.progress(_("Building six weeks of a sample market, day by day."))
        call_command("migrate", verbosity=0)
        with _seldom_collecting():
            build_demo(timezone.localdate(), progress=self.progress)


@contextlib.contextmanager
def _seldom_collecting() -> Iterator[None]:
    """The build makes millions of short-lived objects, and hardly any cycle for the collector to find."""
    usual = gc.get_threshold()
    gc.set_threshold(50_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
