"""The exchange that this installation serves."""

from django.conf import settings

from rulebook.exchanges import EXCHANGES

EXCHANGE = EXCHANGES[settings.MARKET_CODE]
CURRENCY = EXCHANGE.currency
