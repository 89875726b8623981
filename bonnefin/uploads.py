"""Keeping a file that staff sent, checking it, and loading it."""

import hashlib
import os
import tempfile
from dataclasses import asdict, astuple
from pathlib import Path
from typing import Any

from django.contrib.auth.models import User
from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from bonnefin.models import Upload
from bonnefin.upload_changes import Marks, changes_since
from bonnefin.upload_rows import FirstRows
from documents.columns import ReadOptions
from documents.layout import Layout
from documents.problems import BadInput, Problem, Refused
from market.audit import audit
from market.books import books_locked
from market.calendar import unknown_year_message
from market.intake import Tally
from market.models import Doubt, Proposal
from market.progress import Stage, reach
from market.proposals import as_stored, proposals_about, propose
from portal.layouts import NamedLayout, layout_for
from portal.loading import KINDS, in_turn, load_file
from rulebook.calendar import UnknownYear

LOAD_UPLOAD = "load_upload"  # Both the audit log's action and the proposal's.
DOUBTS_KEPT = 100
OF_A_DOUBT = ("line", "kind", "subject", "value", "cause_key", "facts")


def keep(file: UploadedFile, kind: str, user: User) -> Upload:
    """Stores the bytes. The row is saved by `check`."""
    digest = hashlib.sha256()
    for chunk in file.chunks():
        digest.update(chunk)
    upload = Upload(
        kind=kind, name=file.name or "", sha256=digest.hexdigest(), size=file.size or 0, sent_by=user
    )
    upload.path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=upload.path.parent, delete=False) as copy:
        copy.writelines(file.chunks())
        copy.flush()
        os.fsync(copy.fileno())
    Path(copy.name).replace(upload.path)
    return upload


def original(upload: Upload) -> Path:
    try:
        with upload.path.open("rb") as file:
            if hashlib.file_digest(file, "sha256").hexdigest() == upload.sha256:
                return upload.path
    except FileNotFoundError:
        pass
    raise Refused(_("The stored copy of this file is missing or has been altered. Upload it again."))


def check(upload: Upload, user: User) -> None:
    """Records what loading would do, and the layout with which it will be read. The books are left alone."""
    reach(Stage.BOOKS)
    in_turn(KINDS[upload.kind], lambda: _check(upload, user))


def _check(upload: Upload, user: User) -> None:
    with books_locked():
        require_undecided(upload)
        try:
            if "layout" not in upload.options:
                set_layout(upload, layout_for(KINDS[upload.kind], original(upload), reading_options(upload)))
        except Refused as error:
            _refuse(upload, [Problem(0, "", "", str(error))], 1)
        else:
            _attempt(upload, user, keep=False)


def load(upload: Upload, user: User, reason: str = "") -> Proposal | None:
    """Checks again, since the books may have moved on, and loads the file whole or not at all.

    A file that cancels or corrects, or carries large costs, is not loaded: it becomes the proposal returned.
    """
    with books_locked():
        require_undecided(upload)
        _attempt(upload, user, keep=True)
        if upload.status != Upload.Status.CHECKED:
            return None
        arguments = {"upload": upload.pk, **terms_of(upload), "changes": upload.counts["changes"]}
        reason = reason.strip() or _("Uploaded file %(file)s") % {"file": upload.name}
        return propose(LOAD_UPLOAD, arguments, upload, reason, user)


def load_approved(proposal: Proposal, approver: User) -> None:
    """Loads the file on the terms that were proposed, provided that it still makes the changes shown."""
    upload = Upload.objects.get(pk=proposal.arguments["upload"])
    if upload.status == Upload.Status.LOADED:
        raise Refused(_("This file has already been loaded."))
    if any(proposal.arguments[name] != term for name, term in terms_of(upload).items()):
        raise Refused(_("The file, or the way it is read, has changed since it was proposed."))
    tally, found = _load(upload, approver)
    if found["changes"].get("mark") != proposal.arguments["changes"]["mark"]:
        raise Refused(
            _("The books have moved: the file no longer makes the changes proposed. Check it again.")
        )
    _record(upload, tally, found, loaded_by=approver)


def terms_of(upload: Upload) -> dict[str, Any]:
    """All that decides what loading does, besides the books."""
    names = ("kind", "sha256", "options", "replace", "through", "off_market")
    return as_stored({name: getattr(upload, name) for name in names})


def set_layout(upload: Upload, layout: Layout | None) -> None:
    """The upload keeps its own copy, so that it is loaded as it was checked. `check` saves it."""
    upload.options = upload.options | {"layout": layout and as_stored(asdict(layout))}


def layout_of(upload: Upload) -> NamedLayout | None:
    return NamedLayout.from_json(fields) if (fields := upload.options.get("layout")) else None


def reading_options(upload: Upload) -> ReadOptions:
    return ReadOptions(**upload.options | {"layout": layout_of(upload)})


def awaited(upload: Upload) -> Proposal | None:
    return proposals_about(upload).filter(status=Proposal.Status.PENDING).first()


def doubts_of(upload: Upload) -> list[Doubt]:
    """The first doubts that it raised or would raise, to be worded in the reader's language."""
    return [Doubt(**fields) for fields in upload.counts.get("doubted", [])]


def require_undecided(upload: Upload) -> None:
    if upload.pk and Upload.objects.filter(pk=upload.pk, status=Upload.Status.LOADED).exists():
        raise Refused(_("This file has already been loaded."))
    if upload.pk and (proposal := awaited(upload)):
        raise Refused(_("%(proposal)s awaits a second person's approval.") % {"proposal": proposal})


def _attempt(upload: Upload, user: User, *, keep: bool) -> None:
    """Loads the file, and undoes it unless it is to be kept and one person may do all that it did."""
    try:
        with transaction.atomic():
            tally, found = _load(upload, user)
            keep = keep and not found["changes"]
            transaction.set_rollback(not keep)
    except BadInput as error:
        _refuse(upload, error.problems, error.count)
    except (Refused, UnknownYear) as error:
        cause = unknown_year_message(error) if isinstance(error, UnknownYear) else str(error)
        _refuse(upload, [Problem(0, "", "", cause)], 1)
    else:
        _record(upload, tally, found, loaded_by=user if keep else None)


def _load(upload: Upload, user: User) -> tuple[Tally, dict[str, Any]]:
    """The tally, and what else the books show of the load before it is kept or undone."""
    reach(Stage.ROWS)
    kind, path = KINDS[upload.kind], original(upload)
    marks, first_rows = Marks.now(), FirstRows.from_now(kind.name) if kind.format_of(path) else None
    tally = load_file(
        kind,
        path,
        user,
        name=upload.name,
        options=reading_options(upload),
        recognise=False,
        replace=upload.replace,
        through=upload.through,
        off_market=upload.off_market,
    )
    reach(Stage.SUMMARY)
    return tally, {"changes": changes_since(marks, tally), "stored": first_rows and first_rows.stored()}


def _refuse(upload: Upload, problems: list[Problem], count: int) -> None:
    upload.status, upload.counts, upload.remarks = Upload.Status.REFUSED, {"errors": count}, ""
    upload.problems = _storable([astuple(problem) for problem in problems])
    upload.save()


def _record(upload: Upload, tally: Tally, found: dict[str, Any], *, loaded_by: User | None) -> None:
    doubts, layout = tally.doubts, layout_of(upload)
    # The page has its own place for the layout, and for the doubts, which the remarks list indented.
    remarks = [
        remark
        for remark in tally.remarks
        if not (layout and remark == layout.sentence) and not (doubts and remark.startswith(" "))
    ]
    found = found | {
        "doubts": len(doubts),
        "doubted": [{name: getattr(doubt, name) for name in OF_A_DOUBT} for doubt in doubts[:DOUBTS_KEPT]],
        "doubts_load": doubts[0].load if doubts and loaded_by else None,
    }
    upload.status = Upload.Status.LOADED if loaded_by else Upload.Status.CHECKED
    upload.counts, upload.problems = tally.counts | _storable(found), []
    upload.remarks = _storable("\n".join(remarks))
    if loaded_by:
        upload.loaded_at, upload.loaded_by = timezone.now(), loaded_by
        after = {"sha256": upload.sha256, **tally.counts, **_storable(tally.unread.names)}
        audit(loaded_by, LOAD_UPLOAD, upload, after=after | ({"doubts": len(doubts)} if doubts else {}))
    upload.save()


def _storable(part: Any) -> Any:
    """PostgreSQL's JSON refuses a null character, which is just what a faulty cell may hold."""
    if isinstance(part, dict):
        return {_storable(name): _storable(each) for name, each in part.items()}
    if isinstance(part, list | tuple):
        return [_storable(each) for each in part]
    if not isinstance(part, str) or part.isprintable():
        return part
    return "".join(c if c.isprintable() or c.isspace() else ascii(c)[1:-1] for c in part)
