"""The articles under which an exchange suspends a security and watches over its brokers' access."""

from dataclasses import dataclass

from rulebook.figures import NO_ARTICLE


@dataclass(frozen=True)
class SurveillanceRules:
    """A duty whose article is empty is not in the market's text."""

    suspension_article: str = NO_ARTICLE
    # The one that bars a block or a prearranged trade meanwhile.
    no_trade_article: str = NO_ARTICLE
    always_bars_orders: bool = False
    # The regulator is told at once of a suspension that the exchange decides by itself.
    tells_regulator: bool = False
    resumption_article: str = ""
    protective_closure_article: str = ""
    head_trader_article: str = ""


# The three texts of Tunis agree on all of this, down to the numbers.
_BY_MARKET = {
    "tunis": SurveillanceRules(
        "4.3.1",
        "4.3.1.1",
        tells_regulator=True,
        resumption_article="4.3.1.2",
        protective_closure_article="2.2.3",
        head_trader_article="2.3.2",
    ),
    "brvm": SurveillanceRules("2511", "2511", always_bars_orders=True),
    "algiers": SurveillanceRules(no_trade_article="30 bis 1"),
}


def surveillance_of(market: str) -> SurveillanceRules:
    return _BY_MARKET.get(market, SurveillanceRules())
