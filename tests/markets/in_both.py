"""Run with BONNEFIN_MARKET=brvm or algiers."""

import pytest
from django.core.management import CommandError

from documents.problems import BadInput
from market.models import Books
from tests.markets.staff import opened  # noqa: F401
from tests.story import SHARE, load, run


@pytest.mark.usefixtures("opened")
def test_the_books_of_another_market_are_refused():
    Books.objects.update(market="tunis")
    with pytest.raises(CommandError, match="holds the books of “tunis”"):
        run("report", "trades")


@pytest.mark.usefixtures("opened")
def test_there_is_no_off_market_venue():
    load("calendar", "2026-02-02,yes")
    with pytest.raises(BadInput, match="no such venue"):
        load("trades", f"T1,2026-02-02,{SHARE},B01,B02,1,500,off_market")
