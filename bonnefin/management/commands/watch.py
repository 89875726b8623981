import signal
import time
from argparse import ArgumentParser
from pathlib import Path
from threading import Event
from typing import Any

from django.db import InterfaceError, OperationalError, connection
from django.utils.translation import gettext as _

from bonnefin.management.reading_options import add_layout_flag, add_reading_flags, reading_options
from bonnefin.watching import Watcher
from documents.problems import Refused
from market.commands import PlainCommand

SECONDS_BETWEEN_LOOKS = 1


class Command(PlainCommand):
    help = "Loads the files dropped in a folder, and moves each to done/ or rejected/."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path, metavar="FOLDER")
        parser.add_argument(
            "--quiet-for",
            type=int,
            default=5,
            metavar="SECONDS",
            help="how long a file must stay unchanged to count as complete (default 5)",
        )
        parser.add_argument("--once", action="store_true", help="handle what is there now, then stop")
        add_reading_flags(parser)
        add_layout_flag(parser)

    def run(self, **options: Any) -> None:
        try:
            watcher = Watcher(options["folder"], max(options["quiet_for"], 0), reading_options(options))
            if options["once"]:
                self.once(watcher)
            else:
                self.until_stopped(watcher)
        except OSError as error:
            facts = {"folder": options["folder"], "cause": error.strerror}
            raise Refused(_("%(folder)s cannot be watched: %(cause)s") % facts) from error

    def once(self, watcher: Watcher) -> None:
        rejected = self.look(watcher)
        time.sleep(watcher.quiet_seconds)
        if rejected := rejected + self.look(watcher):
            raise Refused(_("Files rejected: %(count)d.") % {"count": rejected})

    def until_stopped(self, watcher: Watcher) -> None:
        stop = Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_arguments: stop.set())
        while not stop.is_set():
            try:
                self.look(watcher)
            except (OperationalError, InterfaceError) as error:
                self.stderr.write(_("The database failed: %(cause)s") % {"cause": error})
                stop.wait(10)
            connection.close()  # Files may be hours apart, longer than a server keeps an idle connection.
            stop.wait(SECONDS_BETWEEN_LOOKS)

    def look(self, watcher: Watcher) -> int:
        rejected = 0
        for outcome in watcher.look(time.monotonic()):
            stream = self.stdout if outcome.loaded else self.stderr
            # The errors of a rejected file are beside it.
            for line in outcome.text.splitlines()[: None if outcome.loaded else 1]:
                stream.write(f"{outcome.name}: {line.removeprefix(outcome.name + ': ')}")
            stream.flush()
            rejected += not outcome.loaded
        return rejected
