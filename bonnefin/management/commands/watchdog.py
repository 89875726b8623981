import logging
import signal
import time
from argparse import ArgumentParser
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.db import connection
from django.utils import timezone

from bonnefin.mail.sending import send_due
from bonnefin.operations import pulse
from bonnefin.operations.alerts import alert_if_overdue
from bonnefin.runs import end_abandoned_runs
from documents.problems import Refused
from market.commands import PlainCommand
from market.models import Mail

logger = logging.getLogger(__name__)


class Command(PlainCommand):
    help = "Mails staff when a day is still open past its hour. It needs neither Redis nor a worker."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--once", action="store_true", help="look once; exit non-zero if a day is overdue"
        )

    def run(self, **options: Any) -> None:
        if options["once"]:
            if alert := self.look():
                raise Refused(alert.subject)
            return
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt):
            while True:
                try:
                    self.look()
                    pulse.show_life()
                except Exception:
                    logger.exception("The watchdog could not look at the books")
                connection.close()
                time.sleep(settings.MAIL_TICK_SECONDS)

    def look(self) -> Mail | None:
        end_abandoned_runs()
        alert = alert_if_overdue(timezone.now())
        if alert and alert.due_at:
            send_due(seconds=60)  # The workers that would send it may be what is wrong.
        return alert
