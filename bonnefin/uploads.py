"""Keeping a file that staff sent, checking it, and loading it."""

import hashlib
import os
import tempfile
from dataclasses import astuple
from pathlib import Path

from django.contrib.auth.models import User
from django.core.files.uploadedfile import UploadedFile
from django.utils import timezone
from django.utils.translation import gettext as _

from bonnefin.models import Upload
from documents.columns import ReadOptions
from documents.problems import BadInput, Refused
from market.audit import audit
from market.books import books_locked
from market.calendar import unknown_year_message
from portal.loading import KINDS, load_file
from rulebook.calendar import UnknownYear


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
    """Records what loading would do. The books are left as they are."""
    _read(upload, user, dry_run=True)


def load(upload: Upload, user: User) -> None:
    """Checks again, since the books may have moved on, and loads the file whole or not at all."""
    _read(upload, user, dry_run=False)


def _read(upload: Upload, user: User, *, dry_run: bool) -> None:
    with books_locked():
        if upload.pk and Upload.objects.filter(pk=upload.pk, status=Upload.Status.LOADED).exists():
            raise Refused(_("This file has already been loaded."))
        try:
            tally = load_file(
                KINDS[upload.kind],
                original(upload),
                user,
                name=upload.name,
                options=ReadOptions(**upload.options),
                replace=upload.replace,
                through=upload.through,
                off_market=upload.off_market,
                dry_run=dry_run,
            )
        except BadInput as error:
            upload.status, upload.counts, upload.remarks = Upload.Status.REFUSED, {"errors": error.count}, ""
            upload.problems = [[_storable(part) for part in astuple(problem)] for problem in error.problems]
        except (Refused, UnknownYear) as error:
            cause = unknown_year_message(error) if isinstance(error, UnknownYear) else str(error)
            upload.status, upload.counts, upload.remarks = Upload.Status.REFUSED, {"errors": 1}, ""
            upload.problems = [(0, "", "", cause, False)]
        else:
            upload.status = Upload.Status.CHECKED if dry_run else Upload.Status.LOADED
            upload.counts, upload.remarks, upload.problems = tally.counts, "\n".join(tally.remarks), []
            if not dry_run:
                upload.loaded_at, upload.loaded_by = timezone.now(), user
                audit(user, "load_upload", upload, after={"sha256": upload.sha256, **tally.counts})
        upload.save()


def _storable(part: object) -> object:
    """PostgreSQL's JSON refuses a null character, which is just what a faulty cell may hold."""
    if not isinstance(part, str) or part.isprintable():
        return part
    return "".join(c if c.isprintable() or c.isspace() else ascii(c)[1:-1] for c in part)
