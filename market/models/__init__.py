from market.models.audit import AuditEntry
from market.models.books import Books, CalendarDay, ClosedDay, RuleParameter, SessionWeek
from market.models.brokers import AccessClosure, Broker, BrokerUser
from market.models.doubts import Doubt, Limit
from market.models.identity import IdentityEntry, Logo
from market.models.mail import Mail
from market.models.parallel import Comparison, ParallelRun
from market.models.proposals import Proposal
from market.models.securities import CorporateAction, Coupon, Price, Rate, Security
from market.models.surveillance import HeadTrader, MarketNotice, Suspension

__all__ = [
    "AccessClosure",
    "AuditEntry",
    "Books",
    "Broker",
    "BrokerUser",
    "CalendarDay",
    "ClosedDay",
    "Comparison",
    "CorporateAction",
    "Coupon",
    "Doubt",
    "HeadTrader",
    "IdentityEntry",
    "Limit",
    "Logo",
    "Mail",
    "MarketNotice",
    "ParallelRun",
    "Price",
    "Proposal",
    "Rate",
    "RuleParameter",
    "Security",
    "SessionWeek",
    "Suspension",
]
