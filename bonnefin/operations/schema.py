"""Building the tables of an empty database in one step, as the last migration leaves them."""

from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.state import StateApps


def build_latest_schema(connection: BaseDatabaseWrapper) -> StateApps:
    """Creates each table once and records every migration as applied, whole or not at all.

    Returns the models that the migrations describe. No migration's Python or SQL is run, so whatever a new
    database needs beside its tables is added on `post_migrate`, as the roles and the triggers are.
    """
    executor = MigrationExecutor(connection)
    loader = executor.loader
    apps = loader.project_state().apps
    with connection.schema_editor() as editor:
        editor.create_model(executor.recorder.Migration)
        for model in apps.get_models():
            if model._meta.app_label in loader.migrated_apps and model._meta.can_migrate(connection):
                editor.create_model(model)
        for migration, _backwards in executor.migration_plan(loader.graph.leaf_nodes(), clean_start=True):
            executor.record_migration(migration)  # type: ignore[arg-type, call-arg]
        executor.check_replacements()
    return apps
