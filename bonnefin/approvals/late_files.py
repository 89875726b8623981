"""A file of settlement rows or trades that are dated on closed days, as one proposal."""

from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from bonnefin import uploads
from bonnefin.approvals.action import Details
from bonnefin.models import Upload
from clearing.inputs.late_rows import LATE_KINDS, late_kind
from documents.problems import Refused
from market.audit import audit
from market.books import books_locked
from market.intake import Tally
from market.models import Proposal
from market.progress import Stage, reach
from portal.loading import KINDS, MODELS, load_file

RECORD_LATE_FILE = "record_late_file"  # Both the proposal's action and the audit log's.


def arguments_for(upload: Upload) -> dict[str, Any]:
    """They name the file and the way it is read, so that the approver agrees to those and no others."""
    return {"upload": upload.pk, **uploads.terms_of(upload)}


def try_out(upload: Upload, user: User) -> Tally:
    """Its counts and remarks, or BadInput with every fault. Nothing is stored."""
    reach(Stage.BOOKS)
    with books_locked():
        tally = _load(upload, upload.name, user)
        transaction.set_rollback(True)
    return tally


def run(proposal: Proposal, approver: User) -> None:
    upload = Upload.objects.get(pk=proposal.arguments["upload"])
    if any(proposal.arguments[name] != term for name, term in arguments_for(upload).items()):
        raise Refused(_("The file, or the way it is read, has changed since it was proposed."))
    tally = _load(upload, proposal.reason, approver)
    upload.status, upload.loaded_at, upload.loaded_by = Upload.Status.LOADED, timezone.now(), approver
    upload.counts, upload.problems = tally.counts, []
    upload.remarks = "\n".join(tally.remarks).replace("\0", "")  # which PostgreSQL cannot store
    upload.save()
    audit(approver, RECORD_LATE_FILE, upload, reason=proposal.reason)


def _load(upload: Upload, reason: str, user: User) -> Tally:
    if upload.status == Upload.Status.LOADED:
        raise Refused(_("This file has already been loaded."))
    reach(Stage.ROWS)
    path = uploads.original(upload)
    if upload.kind not in LATE_KINDS or KINDS[upload.kind].format_of(path):
        raise Refused(_("Late facts are read from a table of settlement rows, or of trades."))
    # The approver reads its doubts with its effect, so approval confirms them.
    options = uploads.reading_options(upload)
    kind = late_kind(upload.kind, reason)
    return load_file(kind, path, user, name=upload.name, options=options, recognise=False, confirm=True)


def file_details(upload: Upload) -> Details:
    layout = uploads.layout_of(upload)
    return [
        (_("What the file holds"), MODELS[upload.kind]._meta.verbose_name_plural),
        *([(_("Layout"), layout.sentence)] if layout else []),
    ]


def describe(proposal: Proposal) -> Details:
    upload = Upload.objects.get(pk=proposal.arguments["upload"])
    return [*file_details(upload), ("SHA-256", proposal.arguments["sha256"])]
