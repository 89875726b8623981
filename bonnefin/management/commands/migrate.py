from argparse import ArgumentParser
from typing import Any

from django.core.checks import Tags
from django.core.management import CommandError
from django.core.management.commands import migrate
from django.core.management.sql import emit_post_migrate_signal
from django.db import connections
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.utils import translation
from django.utils.translation import gettext as _

from bonnefin.models import Seal
from bonnefin.operations.schema import build_latest_schema
from bonnefin.seals.sealing import seal_old_days
from documents.problems import Refused
from market.models import ClosedDay

# Each asks for something other than a whole new database.
PARTICULAR = ("app_label", "check_unapplied", "fake", "fake_initial", "one_by_one", "plan", "prune")


class Command(migrate.Command):
    help = "Creates or upgrades the database."
    # The other checks import every page and the API, which takes longer than building the tables.
    requires_system_checks = [Tags.database, Tags.models]

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)  # type: ignore[arg-type]
        parser.add_argument(
            "--one-by-one", action="store_true", help="run every migration, even on an empty database"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        connection = connections[options["database"]]
        if any(options[name] for name in PARTICULAR) or connection.introspection.table_names():
            super().handle(*args, **options)
            if not (options["plan"] or options["check_unapplied"] or options["prune"]):
                self._seal_old_days(connection)
            return
        loader = MigrationLoader(None)
        if loader.detect_conflicts():
            super().handle(*args, **options)  # It names them.
            return
        self.verbosity = options["verbosity"]
        with translation.override(None):  # The names of permissions are stored untranslated.
            apps = build_latest_schema(connection)
            if options["run_syncdb"]:
                self.sync_apps(connection, loader.unmigrated_apps)
            emit_post_migrate_signal(
                self.verbosity,
                options["interactive"],
                connection.alias,
                stdout=self.stdout,
                apps=apps,
                plan=[],
            )
        if self.verbosity:
            self.stdout.write(_("The database is ready."))

    def _seal_old_days(self, connection: Any) -> None:
        """Not a migration's work: a seal reads the tables of every package, as the last one leaves them."""
        tables = {Seal._meta.db_table, ClosedDay._meta.db_table}
        if not tables <= set(connection.introspection.table_names()):
            return
        if Seal.objects.exists() or not ClosedDay.objects.exists():
            return
        executor = MigrationExecutor(connection)
        if executor.migration_plan(executor.loader.graph.leaf_nodes()):
            return
        try:
            seal = seal_old_days()
        except Refused as error:
            raise CommandError(str(error)) from error
        if seal and self.verbosity:
            self.stdout.write(_("The days already closed are now sealed: %(seal)s") % {"seal": seal.code})
