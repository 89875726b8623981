"""From a day's files to all that its replay needs."""

from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

from django.utils.translation import gettext as _

from documents.columns import ReadOptions
from documents.problems import Refused
from market.exchange import EXCHANGE
from matching.book.orders import Instruction
from matching.book.rules import Day, Season, TradingRules
from matching.replaying.facts import facts_of, read_listings
from matching.replaying.order_file import read_instructions


class Prepared(NamedTuple):
    """The arguments of `replay`, in its order."""

    rules: TradingRules
    day: Day
    rows: list[Instruction]


def prepare(
    orders: Path,
    options: ReadOptions,
    *,
    on: date | None = None,
    carried: Path | None = None,
    listings: Path | None = None,
    season: Season | None = None,
    seed: int = 0,
    delay: timedelta = timedelta(),
) -> Prepared:
    """Reads the files, and takes the facts and the rules of their day. Raises `Refused`."""
    if not EXCHANGE.trading.groups:
        raise Refused(_("This market's rules describe no order book."))
    on, rows = read_instructions(orders, options, on)
    if on is None:
        raise Refused(_("%(file)s has no row that gives the day. Use --date.") % {"file": orders})
    if carried:
        rows += read_instructions(carried, ReadOptions(), on)[1]
    rules = EXCHANGE.trading_on(on)
    stated = read_listings(listings, ReadOptions(), rules) if listings else {}
    isins = {row.isin for row in rows}
    return Prepared(rules, facts_of(on, isins, stated, season=season, seed=seed, delay=delay), rows)
