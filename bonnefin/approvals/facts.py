"""Correcting a price, a corporate action, a buy-in, an offer or a typed trade."""

from bonnefin.approvals.action import Action

FACT_CORRECTIONS: dict[str, Action] = {}
