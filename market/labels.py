"""The rulebook's terms as users read them."""

from typing import Any

from django.utils.functional import lazy
from django.utils.translation import get_language, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from market.exchange import EXCHANGE
from rulebook.buy_in import Rejection
from rulebook.terms import (
    ChargeKind,
    DayCount,
    Ending,
    PriceKind,
    Quote,
    Recipient,
    Roll,
    SecurityKind,
    Side,
    StepName,
    Venue,
)
from rulebook.titles import TITLES, Titles

Labels = dict[str, Any]


def choices(labels: Labels) -> list[tuple[str, Any]]:
    """With plain values, so that migrations do not import the rulebook."""
    return [(str(value), label) for value, label in labels.items()]


def _naming_the_regulator(by_role: object, by_name: object = "%(regulator)s") -> str:
    initials = TITLES.get(EXCHANGE.code, Titles()).regulator_initials
    # Migrations are written with no language active, and must be the same in every market.
    return str(by_name) % {"regulator": initials} if initials and get_language() else str(by_role)


# A label that says CMF, CREPMF or COSOB, where the market's regulator is known by its initials.
naming_the_regulator = lazy(_naming_the_regulator, str)

VENUES: Labels = {
    Venue.CENTRAL: _("Central market"),
    Venue.BLOCK: _("Block"),
    Venue.OFF_MARKET: _("Off-market"),
}
SIDES: Labels = {Side.SECURITIES: _("Securities fail"), Side.CASH: _("Cash fail")}
SECURITY_KINDS: Labels = {
    SecurityKind.EQUITY: _("Share"),
    SecurityKind.RIGHT: pgettext_lazy("security", "Right"),
    SecurityKind.DEBT: _("Debt security"),
    SecurityKind.SUKUK: _("Sukuk"),
    SecurityKind.FUND: _("Fund unit"),
}
PRICE_KINDS: Labels = {
    PriceKind.TRADED: pgettext_lazy("price", "Traded"),
    PriceKind.INDICATIVE: pgettext_lazy("price", "Indicative"),
}
DAY_COUNTS: Labels = {DayCount.ACTUAL: _("The days in the year"), DayCount.FIXED: _("365 days")}
ROLLS: Labels = {Roll.NONE: _("Stays on its date"), Roll.FOLLOWING: _("Moves to the next trading day")}
QUOTES: Labels = {Quote.UNIT: _("Per unit"), Quote.PERCENT: _("In percent")}
STEPS: Labels = {
    StepName.FORMAL_NOTICE: _("Formal notice"),
    StepName.SUMMONS: _("Summons"),
    StepName.BUY_IN_ANNOUNCED: _("Buy-in announced"),
    StepName.RESCINDED: _("Rescinded"),
    StepName.RESOLVED: _("Resolved"),
    StepName.ACCESS_CLOSED: _("Access closed"),
    StepName.ACCESS_CLOSED_UNPAID: _("Access closed for unpaid charges"),
    StepName.FUND_SUBSTITUTED: _("Fund substituted"),
    StepName.LIQUIDATION: _("Liquidation"),
    StepName.SUSPENDED: _("Suspended"),
    StepName.DEFAULT_REPORT: _("Default report"),
    StepName.BUY_IN_AUTHORISED: _("Buy-in authorised"),
    StepName.RESALE_AUTHORISED: _("Resale authorised"),
    StepName.CANCELLED: _("Cancelled"),
    StepName.NOTIFIED: _("Notified"),
    StepName.CORRECTED: _("Corrected"),
    StepName.WITHDRAWN: _("Withdrawn"),
}
CHARGE_KINDS: Labels = {
    ChargeKind.PENALTY: _("Penalty"),
    ChargeKind.CORPORATE_ACTION: _("Corporate-action claim"),
    ChargeKind.BUY_IN_DIFFERENCE: _("Buy-in difference"),
    ChargeKind.BUY_IN_COSTS: _("Buy-in costs"),
    ChargeKind.DAMAGES: _("Damages"),
    ChargeKind.INDEMNITY: _("Indemnity"),
}
ENDINGS: Labels = {
    Ending.WITHDRAWN: _("Reported in error"),
    Ending.SETTLED: _("Settled late"),
    Ending.REPLACED: _("Replaced by the buyer"),
    Ending.BOUGHT_IN: _("Bought in"),
    Ending.FUND_PAID: _("Paid by the fund"),
    Ending.CANCELLED: _("Cancelled for default"),
    Ending.RESCINDED: _("Rescinded"),
}
RECIPIENTS: Labels = {
    Recipient.DEFAULTER: _("Defaulter"),
    Recipient.COUNTERPARTY: _("Counterparty"),
    Recipient.REGULATOR: naming_the_regulator(_("Regulator")),
    Recipient.DEPOSITORY: _("Depository"),
    Recipient.ASSOCIATION: _("Brokers' association"),
    Recipient.BULLETIN: _("Bulletin"),
    Recipient.BROKER: _("Broker"),
}
REJECTIONS: Labels = {
    Rejection.NO_BUY_IN: _("No buy-in of this security that day"),
    Rejection.WRONG_PRICE: _("Not at the announced price"),
    Rejection.DEFAULTER: _("The broker is a defaulter in this buy-in"),
    Rejection.NOT_NEEDED: _("Nothing was left to buy"),
    Rejection.NO_PRICE: _("The security had no price that day"),
    Rejection.ABOVE_MARKET: _("Above the price of the session"),
    # These two are found after the buy-in, by a correction.
    "in_error": _("Entered in error"),
    "not_delivered": _("Not delivered"),
}
