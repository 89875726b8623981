import gc
import os
import shutil
import tempfile
from pathlib import Path

import pytest
from django.db import connection
from django.utils import translation
from hypothesis import HealthCheck, settings

from bonnefin.translations.compiling import compile_catalogues
from matching.staging import STAGED
from tests.pace import ShortQueues, follows_the_database, is_slow, uses_the_test_database
from tests.remembering import FOLDER_VARIABLE

compile_catalogues(Path(__file__).parent.parent)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--only-database",
        action="store_true",
        help="for a second run, on PostgreSQL: leave out the tests that DATABASE_URL changes nothing for",
    )


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: left out of `make quick`; tests/pace.py finds most by itself")
    if not hasattr(config, "workerinput"):
        folder = os.environ[FOLDER_VARIABLE] = tempfile.mkdtemp(prefix="bonnefin-stories-")
        config.add_cleanup(lambda: shutil.rmtree(folder))
    gc.set_threshold(50_000, 20, 20)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    return ShortQueues(config, log) if config.getvalue("dist") == "load" else None


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(config, items):
    if config.getoption("only_database"):
        config.hook.pytest_deselected(items=[item for item in items if not follows_the_database(item)])
        items[:] = filter(follows_the_database, items)
    for item in filter(is_slow, items):
        item.add_marker("slow")
    yield
    # So that no worker is left alone with a long test at the end. The test database's order is Django's.
    items.sort(key=lambda item: not item.get_closest_marker("slow") or uses_the_test_database(item))


def pytest_collection_finish():
    """What has been imported stays to the end, so the collector need not go through it again and again."""
    gc.freeze()


@pytest.fixture(scope="session")
def django_db_setup(django_db_setup, django_db_blocker):
    """Made inside a test, the trades' temporary table would be rolled back with it.

    SQLite would then read the schema and compile every statement again, twice a test.
    """
    if connection.vendor == "sqlite":
        columns = ", ".join(f'"{name}" {kind}' for name, kind in STAGED.items())
        with django_db_blocker.unblock(), connection.cursor() as cursor:
            cursor.execute(f"CREATE TEMPORARY TABLE staged_trade ({columns})")


@pytest.fixture
def market(db):
    from tests.shared_stories import open_market

    open_market()


@pytest.fixture(scope="session", autouse=True)
def flushable_history():
    """History refuses the flush that follows a committing test. The flush itself puts the guards back."""
    operations = type(connection.ops)
    flush = operations.execute_sql_flush

    def lift_guards_and_flush(self, statements):
        from tests.tampering import lift_guards

        lift_guards()
        flush(self, statements)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(operations, "execute_sql_flush", lift_guards_and_flush)
        yield


@pytest.fixture(autouse=True)
def default_language():
    """A request leaves its language active, and the next test would inherit it."""
    yield
    translation.deactivate()
