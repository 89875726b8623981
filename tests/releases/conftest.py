from functools import cache
from pathlib import Path

import pytest
from django.contrib.contenttypes.models import ContentType
from django.db import connection

from bonnefin.operations.restore import restore_backup
from tests.production.conftest import engine, lasting_site, new_site  # noqa: F401
from tests.remembering import remembered

RELEASE = Path(__file__).with_name("d8f3127")


@pytest.fixture(scope="session")
def upgraded_site(lasting_site):  # noqa: F811
    """By engine, a site to copy. `restore` built the release's tables, filled them, and migrated them."""

    @cache
    def upgrade(engine):  # noqa: F811
        site = lasting_site(engine)
        site.backup = site.folder / "upgraded.zip"
        site.run(["restore", RELEASE / "backup.zip"], ["backup", site.backup])
        return site

    return upgrade


@pytest.fixture
def upgraded(db, upgraded_site):
    """The test's own database holds the release's books, upgraded. README.md says what is in them."""

    @remembered
    def restore():
        restore_backup(upgraded_site(connection.vendor).backup)

    # The backup has ids of its own for these.
    ContentType.objects.clear_cache()
    restore()
    yield
    ContentType.objects.clear_cache()
