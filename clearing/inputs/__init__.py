"""Every kind of input file, in the order that a history is loaded."""

from clearing.inputs.bonds import COUPONS, SECURITIES
from clearing.inputs.calendar import CALENDAR
from clearing.inputs.offers import OFFERS
from clearing.inputs.payments import PAYMENTS
from clearing.inputs.prices import PRICES
from clearing.inputs.rates import RATES
from clearing.inputs.replacements import REPLACEMENTS
from clearing.inputs.sessions import SESSIONS
from clearing.inputs.settlements import SETTLEMENTS
from market.exchange import EXCHANGE
from market.inputs.brokers import BROKERS
from market.inputs.corporate_actions import CORPORATE_ACTIONS
from matching.executed_orders import TRADES_WITH_ORDERS
from matching.intake import TRADES

__all__ = ["DAILY_KINDS", "KINDS", "REFERENCE_KINDS", "REPLACEMENTS", "SETTLEMENTS"]

REFERENCE_KINDS = (
    *([SESSIONS] if EXCHANGE.weeks else []),
    CALENDAR,
    BROKERS,
    SECURITIES,
    COUPONS,
    RATES,
    PRICES,
    CORPORATE_ACTIONS,
)
DAILY_KINDS = (
    TRADES_WITH_ORDERS if EXCHANGE.notices_name_orders else TRADES,
    SETTLEMENTS,
    REPLACEMENTS,
    OFFERS,
    PAYMENTS,
)
KINDS = {kind.name: kind for kind in (*REFERENCE_KINDS, *DAILY_KINDS)}
