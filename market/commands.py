"""What every `bonnefin` command has in common."""

from argparse import ArgumentTypeError
from datetime import date
from typing import Any

from django.core.management.base import BaseCommand, CommandError
from django.db import OperationalError, connection
from django.db.migrations.executor import MigrationExecutor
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

    def progress(self, message: str) -> None:
        if self.stderr.isatty():
            self.stderr.write(message, style_func=str)


def _require_database() -> None:
    executor = MigrationExecutor(connection)
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        raise Refused(_("The database is not up to date. Run “bonnefin migrate” first."))
    require_own_market(Books.objects.first())
