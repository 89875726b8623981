"""Everything that takes four eyes. The keys are stored, so they never change."""

from bonnefin.approvals.action import Action
from bonnefin.approvals.cancellations import CANCELLATIONS

SUPERVISORS = "market.approve_correction"

ACTIONS: dict[str, Action] = {
    **CANCELLATIONS,
}
