"""Costs, damages and expenses typed above the limit."""

from bonnefin.approvals.action import Action

LARGE_AMOUNTS: dict[str, Action] = {}
