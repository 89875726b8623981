from dataclasses import dataclass
from functools import cache

import pytest

from tests.production.fortnight import CLOSE, CLOSE_WRITES, DAILY, REFERENCE, loads
from tests.production.services import Stack
from tests.production.site import Site


@dataclass
class Prepared:
    """Sites to copy, and what an undisturbed run makes of them."""

    before_trades: Site
    loaded: Site
    undisturbed: dict
    writes_of_close: int


def _site_maker(folders):
    made = []

    def make(engine, like=None):
        made.append(Site(folders.mktemp("site"), engine, like))
        return made[-1]

    yield make
    for site in made:
        site.remove()


@pytest.fixture
def new_site(tmp_path_factory):
    yield from _site_maker(tmp_path_factory)


@pytest.fixture(scope="session")
def lasting_site(tmp_path_factory):
    yield from _site_maker(tmp_path_factory)


@pytest.fixture(scope="session")
def prepare(lasting_site):
    @cache
    def prepared(engine):
        bare = lasting_site(engine)
        bare.run(["migrate"], *loads(bare, REFERENCE))
        loaded = lasting_site(engine, bare)
        loaded.run(*loads(loaded, DAILY))
        calm = lasting_site(engine, loaded)
        counter = calm.wire(CLOSE_WRITES)
        books = calm.books(CLOSE, wire=counter)
        # The comparison is worth something only if the fortnight is eventful.
        assert all(
            word in books["charges"] for word in ("penalty", "damages", "buy_in_difference", "indemnity")
        )
        assert books["market_closedday"] == 10
        return Prepared(bare, loaded, books, counter.passed)

    return prepared


@pytest.fixture(params=["sqlite", "postgresql"])
def engine(request):
    return request.param


@pytest.fixture
def prepared(prepare, engine):
    return prepare(engine)


@pytest.fixture
def site(new_site, prepared, engine):
    """Everything is loaded, and no day is closed."""
    return new_site(engine, prepared.loaded)


@pytest.fixture
def new_stack():
    made = []

    def make(site):
        made.append(Stack(site))
        made[-1].mail.controller.start()
        return made[-1]

    yield make
    for stack in made:
        for process in stack.site.processes:
            process.kill()
        stack.mail.controller.stop()
