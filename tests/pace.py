"""Finding the tests that a run may leave out, and sharing the work between processes."""

import inspect
import subprocess
from functools import cache

from xdist.scheduler import LoadScheduling

from bonnefin.demo.build import build_demo

SLOW_FIXTURES = {"browser", "lasting_site", "new_site"}
# Any other test's process is started without DATABASE_URL.
WITH_DATABASES_OF_THEIR_OWN = {"markets", "production", "releases"}


class ShortQueues(LoadScheduling):
    """Gives a worker more tests only when it is about to run out.

    After quick tests xdist lets a worker queue hundreds, and one could be left with every browser journey.
    """

    def check_schedule(self, node, duration=0):
        if len(self.node2pending[node]) < 2 or not self.pending:
            super().check_schedule(node, duration)


def uses_the_test_database(item):
    fixtures = {"db", "django_db_setup", "live_server", "transactional_db"}
    return bool(item.get_closest_marker("django_db") or fixtures.intersection(item.fixturenames))


def follows_the_database(item):
    """False if it would do the very same with DATABASE_URL set and without."""
    if uses_the_test_database(item):
        return True
    if engine := getattr(item, "callspec", None) and item.callspec.params.get("engine"):
        return engine != "sqlite"
    return "new_site" in item.fixturenames or item.path.parent.name in WITH_DATABASES_OF_THEIR_OWN


def is_slow(item):
    """True if it is marked so, or if it or a fixture starts a process or builds the demo."""
    if item.get_closest_marker("slow") or SLOW_FIXTURES.intersection(item.fixturenames):
        return True
    fixtures = [found[-1].func for found in item._fixtureinfo.name2fixturedefs.values()]
    return any(map(_is_slow_function, (item.function, *fixtures)))


@cache
def _is_slow_function(function):
    return _leads_to_slow(function, set())


def _leads_to_slow(value, seen):
    if value is subprocess or value is build_demo:
        return True
    if not inspect.isfunction(value) or value in seen or not value.__module__.startswith("tests."):
        return False
    seen.add(value)
    function = inspect.unwrap(value)
    return any(_leads_to_slow(function.__globals__.get(name), seen) for name in _names(function.__code__))


def _names(code):
    yield from code.co_names
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _names(inner)
