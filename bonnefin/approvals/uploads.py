"""Loading a file that cancels or corrects what is held."""

from bonnefin.approvals.action import Action

UPLOAD_ACTIONS: dict[str, Action] = {}
