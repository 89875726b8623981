"""Everything that takes four eyes. The keys are stored, so they never change."""

from bonnefin.approvals.action import Action

SUPERVISORS = "market.approve_correction"

ACTIONS: dict[str, Action] = {}
