"""Loading a file that cancels or corrects what is held."""

from datetime import date

from django.utils.translation import gettext_lazy as _

from bonnefin.approvals.action import Action, Details
from bonnefin.uploads import LOAD_UPLOAD, load_approved
from market.models import Proposal
from portal.layouts import NamedLayout
from portal.loading import MODELS


def _describe(proposal: Proposal) -> Details:
    given = proposal.arguments
    layout = given["options"].get("layout")
    return [
        (_("What the file holds"), MODELS[given["kind"]]._meta.verbose_name_plural),
        ("SHA-256", given["sha256"]),
        (_("Layout"), layout and NamedLayout.from_json(layout).sentence),
        (_("Complete through"), given["through"] and date.fromisoformat(given["through"])),
    ]


UPLOAD_ACTIONS: dict[str, Action] = {
    LOAD_UPLOAD: Action(
        _("Load a file that changes the books"),
        "market.approve_correction",
        load_approved,
        _describe,
        reads_a_file=True,
    )
}
