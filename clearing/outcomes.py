"""What became of a trade."""

from datetime import date

from django.utils.translation import gettext_lazy as _

from market import labels
from rulebook.terms import Ending

PENDING, SETTLED, FAILING, CANCELLED = "pending", "settled", "failing", "cancelled"

STATUSES: labels.Labels = {
    PENDING: _("Pending"),
    SETTLED: _("Settled"),
    FAILING: _("Failing"),
    CANCELLED: _("Cancelled"),
    **{ending: label for ending, label in labels.ENDINGS.items() if ending != Ending.WITHDRAWN},
}


def trade_status(
    settlement_date: date, cancelled_on: date | None, missing: int | None, outcome: str | None, closed: date
) -> str:
    """A key of STATUSES. `missing` and `outcome` are those of the trade's Fail, or None if it has none."""
    if cancelled_on:
        return CANCELLED
    if settlement_date > closed:
        return PENDING
    if missing:
        return FAILING
    return outcome if outcome and outcome != Ending.WITHDRAWN else SETTLED
