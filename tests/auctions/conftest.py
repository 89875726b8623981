import pytest

from tests.auctions import story
from tests.remembering import remembered

start = remembered(story.start)


@pytest.fixture
def monday(market):
    start()


@pytest.fixture
def week_before(market):
    """The last day to file for Friday 13, which leaves the fewest days to close."""
    start("2026-02-06")
