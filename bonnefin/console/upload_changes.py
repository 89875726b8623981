"""What an uploaded file would cancel or correct, laid out for its sender and for the approver."""

from typing import Any

from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from bonnefin.console import stored_values
from bonnefin.upload_changes import REMOVED, REWRITTEN
from bonnefin.uploads import LOAD_UPLOAD
from market.labels import Labels
from market.models import Proposal

WHAT: Labels = {
    "cancelled": pgettext_lazy("upload", "Cancellation"),
    "corrected": pgettext_lazy("upload", "Correction"),
    "removed": pgettext_lazy("upload", "Withdrawal"),
    "costs": _("Costs and excess price"),
}


def changes_laid_out(changes: dict[str, Any] | None) -> dict[str, Any]:
    """For console/upload_changes.html."""
    if not changes:
        return {}
    rows = [
        (
            WHAT[row["what"]],
            row["subject"],
            stored_values.compared(row["before"], row["after"], stored_values.model_of(row["model"])),
        )
        for row in changes["rows"]
    ]
    return {"rows": rows, "more": changes["count"] - len(rows)}


def proposed_changes(proposal: Proposal) -> dict[str, Any]:
    return changes_laid_out(proposal.arguments["changes"]) if proposal.action == LOAD_UPLOAD else {}


def without_repeats(proposal: Proposal, effect: dict[str, Any]) -> dict[str, Any]:
    """The effect of loading a file, less what its table of changes and its counts already say."""
    if proposal.action != LOAD_UPLOAD:
        return effect
    shown = (*REWRITTEN, *REMOVED, "cancel_trades", f"load_{proposal.arguments['kind']}")
    return effect | {"changes": [row for row in effect["changes"] if row["action"] not in shown]}
