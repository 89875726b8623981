import contextlib
from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.core.wsgi import get_wsgi_application
from django.db import connection
from django.utils.translation import gettext as _

from bonnefin.operations.loopback import LOOPBACK, listen
from documents.problems import Refused
from market.commands import PlainCommand


class Command(PlainCommand):
    help = "Serves this installation on loopback, for people on this machine."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000, metavar="N", help="default: 8000; 0 picks one")

    def run(self, **options: Any) -> None:
        if settings.PRODUCTION:
            raise Refused(
                _("BONNEFIN_PRODUCTION asks for HTTPS, which this command does not serve. Use gunicorn.")
            )
        # BONNEFIN_HOSTS may name the public host alone.
        settings.ALLOWED_HOSTS = [*settings.ALLOWED_HOSTS, LOOPBACK, "localhost"]
        with listen(options["port"]) as server, contextlib.suppress(KeyboardInterrupt):
            server.set_app(get_wsgi_application())
            if not User.objects.filter(is_active=True, is_staff=True).exists():
                self.stdout.write(
                    _("No member of staff can sign in yet. Run “bonnefin add_user NAME --role supervisor”.")
                )
            connection.close()  # Each request has its own.
            address = f"http://{LOOPBACK}:{server.server_port}"
            self.stdout.write(_("Serving on %(address)s/ (Ctrl-C to stop).") % {"address": address})
            self.stdout.flush()
            server.serve_forever()
