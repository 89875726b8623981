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
from market.applicable import TAKES_CANCELLATION_REQUESTS
from market.exchange import EXCHANGE
from market.inputs.brokers import BROKERS
from market.inputs.corporate_actions import CORPORATE_ACTIONS
from market.intake import InputKind
from matching.executed_orders import TRADES_WITH_ORDERS
from matching.intake import TRADES
from matching.phases import TRADES_WITH_PHASES

__all__ = ["DAILY_KINDS", "KINDS", "REFERENCE_KINDS", "REPLACEMENTS", "SETTLEMENTS"]


def _trades() -> InputKind:
    """With the further columns that this market's rules have a use for."""
    if EXCHANGE.notices_name_orders:
        return TRADES_WITH_ORDERS
    return TRADES_WITH_PHASES if TAKES_CANCELLATION_REQUESTS else TRADES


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
    _trades(),
    SETTLEMENTS,
    REPLACEMENTS,
    OFFERS,
    PAYMENTS,
)
KINDS = {kind.name: kind for kind in (*REFERENCE_KINDS, *DAILY_KINDS)}
