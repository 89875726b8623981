from bonnefin.approvals.action import Action

GROUP_ACTIONS: dict[str, Action] = {}
