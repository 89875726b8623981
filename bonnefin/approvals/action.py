"""What a line of the table of actions holds."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

from django.contrib.auth.models import User
from django.utils.functional import Promise

from documents import formats
from market.exchange import CURRENCY
from market.models import Proposal

SUPERVISORS = "market.approve_correction"
Details = Sequence[tuple[str | Promise, object]]


def money(amount: Decimal | str) -> str:
    return formats.money(Decimal(amount), CURRENCY.code, CURRENCY.places)


@dataclass(frozen=True)
class Action:
    """Its functions get the proposal, whose dates and decimals are text, and run with the books locked.

    `run` also gets the approver, and raises Refused if the proposal no longer holds. It is rehearsed and
    rolled back to show its effect, so it must change nothing outside the database.
    """

    label: str | Promise
    approvers: str  # a permission
    run: Callable[[Proposal, User], object]
    # Labels and values for the approver to read. Without it, the arguments are shown as they are.
    describe: Callable[[Proposal], Details] | None = None
    # Called when it is rejected or withdrawn; the proposal's status says which.
    dropped: Callable[[Proposal, User], object] | None = None
    # What should give the approver pause, shown while it waits.
    warnings: Callable[[Proposal], Iterable[str]] | None = None
    # It takes as long as its file is big, so the console rehearses and decides it as a job.
    reads_a_file: bool = False
