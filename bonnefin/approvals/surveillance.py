from bonnefin.approvals.action import Action

SURVEILLANCE: dict[str, Action] = {}
