"""The file that a command's --output names."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO
from uuid import uuid4

from django.utils.translation import gettext as _

from documents.problems import Refused


@contextmanager
def written_whole(path: Path) -> Iterator[BinaryIO]:
    try:
        with _whole(path) as output:
            yield output
    except OSError as error:
        facts = {"file": path, "cause": error.strerror or error}
        raise Refused(_("Cannot write %(file)s: %(cause)s") % facts) from error


@contextmanager
def _whole(path: Path) -> Iterator[BinaryIO]:
    """Written beside `path` and then renamed, so that nobody ever reads half a file."""
    path = Path(os.path.realpath(path))
    if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
        raise Refused(_("%(file)s exists, and is not a file that can be replaced.") % {"file": path})
    draft = path.with_name(f".{uuid4().hex}.part")
    try:
        with draft.open("xb") as output:
            # Replacing a file must not widen who can read it.
            if path.exists():
                draft.chmod(path.stat().st_mode & 0o777)
            yield output
            output.flush()
            os.fsync(output.fileno())
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()
