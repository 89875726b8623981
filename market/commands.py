"""What every `bonnefin` command has in common."""

import os
import sys
from argparse import ArgumentTypeError
from datetime import date
from importlib.metadata import version
from importlib.util import find_spec
from pkgutil import iter_modules
from typing import Any

from django.apps import apps
from django.core.management.base import BaseCommand, CommandError
from django.db import OperationalError, connection
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder
from django.utils.translation import gettext as _

from documents.problems import Refused
from market.books import require_own_market
from market.calendar import unknown_year_message
from market.models import Books
from rulebook.calendar import UnknownYear


def iso_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(_("“%(text)s” is not a date such as 2026-02-04") % {"text": text}) from None


class PlainCommand(BaseCommand):
    """Turns what a user can put right into a plain message and a non-zero exit. Subclasses write `run`."""

    requires_system_checks: Any = []
    needs_database = True

    def run(self, **options: Any) -> None:
        raise NotImplementedError

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            if self.needs_database:
                _require_database()
            self.run(**options)
        except Refused as error:
            raise CommandError(str(error)) from error
        except UnknownYear as error:
            raise CommandError(unknown_year_message(error)) from error
        except OperationalError as error:
            raise CommandError(_("The database failed: %(cause)s") % {"cause": error}) from error
        except (
            BrokenPipeError
        ):  # The reader has had enough, as `head` does. Python would flush again at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise SystemExit(1) from None

    def get_version(self) -> str:
        return version("bonnefin")

    def progress(self, message: str) -> None:
        if self.stderr.isatty():
            self.stderr.write(message, style_func=str)


def _require_database() -> None:
    if not _migration_files() <= MigrationRecorder(connection).applied_migrations().keys():
        # Only Django's plan knows whether a file that was never run is needed. It imports them all.
        executor = MigrationExecutor(connection)
        if executor.migration_plan(executor.loader.graph.leaf_nodes()):
            raise Refused(_("The database is not up to date. Run “bonnefin migrate” first."))
    require_own_market(Books.objects.first())


def _migration_files() -> set[tuple[str, str]]:
    files = set()
    for app in apps.get_app_configs():
        package, _explicit = MigrationLoader.migrations_module(app.label)
        if package and (found := find_spec(package)):
            modules = iter_modules(found.submodule_search_locations or [])
            files |= {(app.label, module.name) for module in modules}
    return files
