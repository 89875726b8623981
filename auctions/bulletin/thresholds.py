"""A security's reservation thresholds of the day, as the order book works them out (8.4.1, 8.5)."""

from decimal import Decimal
from fractions import Fraction
from typing import Any

from auctions.bulletin.sources import Sources
from market.exchange import EXCHANGE
from market.models import Security
from matching.book.rules import Line, Listing
from matching.book.thresholds import Band, thresholds_of
from matching.prices import as_price
from rulebook.version import EQUITY_KINDS

UP, DOWN = "up", "down"
NONE = dict.fromkeys(("low_threshold", "high_threshold", "reserved"))


def thresholds(security: Security, line: dict[str, Any], sources: Sources) -> dict[str, Any]:
    """For a line of the quotations. None where the rules set none, or the stored facts do not settle them."""
    reference, day = line["reference"], sources.day
    # An attribution right's depend on the day it was detached, which is not stored.
    if not reference or security.line == Line.ATTRIBUTION_RIGHT:
        return NONE
    listing = Listing(
        security.isin,
        reference,
        line["group"],
        is_equity=security.kind in EQUITY_KINDS,
        in_percent=security.in_percent,
        nominal=line["nominal"],
        line=Line(security.line) if security.line else None,
        new_listing=sources.first_quotations.get(security.pk) == day,
    )
    if not (found := thresholds_of(listing, EXCHANGE.trading_on(day), day)):
        return NONE
    prices = (line["low"], line["high"], line["close"])
    if any(price and not found.maximum.holds(price) for price in prices):
        return NONE  # the exchange must have set others
    return {
        "low_threshold": as_price(Fraction(found.opening.low)),
        "high_threshold": as_price(Fraction(found.opening.high)),
        "reserved": _reserved(line["indicative"], reference, found.opening, found.maximum),
    }


def _reserved(indicative: Decimal | None, reference: Decimal, opening: Band, widest: Band) -> str | None:
    """8.3.2: a security left reserved has its threshold as its indicative price."""
    if indicative is None or indicative == reference or not widest.holds(indicative):
        return None
    return UP if indicative >= opening.high else DOWN if indicative <= opening.low else None
