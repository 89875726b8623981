"""A drop folder: each file is loaded once it is complete, then moved to done/ or rejected/."""

import logging
import re
import signal
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from pathlib import Path
from stat import S_ISREG

from django.db import InterfaceError, OperationalError, transaction
from django.utils.translation import gettext as _

from documents.columns import ReadOptions
from documents.problems import SHOWN, BadInput, Refused
from market.audit import audit
from market.books import books_locked
from market.calendar import unknown_year_message
from market.intake import InputKind, Tally
from portal.layouts import NamedLayout, named, only_for, recognised
from portal.loading import KINDS, in_turn, load_file
from rulebook.calendar import UnknownYear
from treasury.lines.loading import BANK_STATEMENTS
from treasury.statements.messages import holds_statement

DONE, REJECTED = "done", "rejected"
# What browsers, transfer clients and office programs call a file that they are still working on.
UNFINISHED = re.compile(r"^[.~]|\.(part|partial|filepart|tmp|crdownload)$|^(thumbs\.db|desktop\.ini)$", re.I)
# Leaves room for a counter and the report's ending within a file system's 255 bytes.
LONGEST_STEM = 50

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    name: str
    loaded: bool
    text: str


class Watcher:
    def __init__(self, folder: Path, quiet_seconds: float, options: ReadOptions) -> None:
        self.folder, self.quiet_seconds, self.options = folder, quiet_seconds, options
        self.unchanged_since: dict[Path, tuple[tuple[int, int], float]] = {}
        for name in (DONE, REJECTED):
            (folder / name).mkdir(exist_ok=True)

    def look(self, now: float) -> Iterator[Outcome]:
        """Handles every complete file. If the database is away, they stay for the next look."""
        complete = [(self._place_in_line(path), path) for path in self._complete(now)]
        for kind in (*KINDS.values(), None):
            yield from self._handle([path for its_kind, path in complete if its_kind is kind])

    def _place_in_line(self, path: Path) -> InputKind | None:
        try:
            return self._kind(path)
        except (OperationalError, InterfaceError):
            raise
        except Exception:  # It goes last, where its load meets the same error and rejects it.
            return None

    def _kind(self, path: Path) -> InputKind | None:
        """A file that says its kind neither by content nor by name has that of its layout."""
        if kind := kind_of(path):
            return kind
        layout = self.options.layout or recognised(list(KINDS.values()), path, self.options)
        return KINDS.get(layout.kind) if isinstance(layout, NamedLayout) else None

    def _options(self, kind: InputKind) -> ReadOptions:
        """A watcher runs for months, so a layout that it was given by name is fetched for each file."""
        options = only_for(kind, self.options)
        if isinstance(options.layout, NamedLayout):
            return replace(options, layout=named(options.layout.name))
        return options

    def _handle(self, paths: list[Path]) -> Iterator[Outcome]:
        refused: list[tuple[Path, Outcome | None]] = []
        progress = False
        for path in paths:
            outcome = self._load(path)
            if outcome and outcome.loaded:
                progress = progress or bool(refused)
                yield self._put_away(path, outcome)
            elif outcome:
                refused.append((path, outcome))
        # A cancellation or a delivery may have been dropped just before the file that it depends on.
        for path, outcome in refused:
            if outcome := self._load(path) if progress else outcome:
                yield self._put_away(path, outcome)

    def _complete(self, now: float) -> list[Path]:
        seen = {}
        for path in self.folder.iterdir():
            if not UNFINISHED.search(path.name) and (state := _state(path)):
                before = self.unchanged_since.get(path)
                seen[path] = before if before and before[0] == state else (state, now)
        self.unchanged_since = seen
        quiet = [path for path, (_state, since) in seen.items() if now - since >= self.quiet_seconds]
        ready = [path for path in quiet if not _open_for_writing(path)]
        return sorted(ready, key=lambda path: (seen[path][0][0], path.name))

    def _load(self, path: Path) -> Outcome | None:
        """None if the file changed or went away meanwhile."""
        name = path.name.encode(errors="replace").decode()
        try:
            if (kind := self._kind(path)) is None:
                raise Refused(
                    _("The file's name must start with its kind: %(kinds)s.") % {"kinds": ", ".join(KINDS)}
                )
            if (tally := in_turn(kind, partial(self._load_unless_changed, kind, path, name))) is None:
                return None
            return Outcome(name, True, "\n".join([f"{kind.name}: {tally}.", *tally.remarks]))
        except BadInput as error:
            heading = str(error).partition("\n")[0]
            text = "\n".join([heading, *map(str, error.problems)]) if error.count > SHOWN else str(error)
        except Refused as error:
            text = str(error)
        except UnknownYear as error:
            text = unknown_year_message(error)
        except (OperationalError, InterfaceError):
            raise
        except Exception:
            # Left in place, this file would stop every later one.
            logger.exception("Loading %s failed", name)
            text = _("An unexpected error stopped the load. Nothing was stored. The log has the details.")
        return None if self._changed(path) else Outcome(name, False, text)

    def _load_unless_changed(self, kind: InputKind, path: Path, name: str) -> Tally | None:
        with books_locked():
            tally = load_file(kind, path, name=name, options=self._options(kind))
            if self._changed(path):
                transaction.set_rollback(True)
                return None
        return tally

    def _changed(self, path: Path) -> bool:
        return _state(path) != self.unchanged_since[path][0]

    def _put_away(self, path: Path, outcome: Outcome) -> Outcome:
        target = _free_name(self.folder / (DONE if outcome.loaded else REJECTED), path)
        if not outcome.loaded:
            audit(None, "reject_file", outcome.name, reason="\n".join(outcome.text.splitlines()[:SHOWN]))
            target.with_name(f"{target.name}.errors.txt").write_text(outcome.text + "\n", encoding="utf-8")
        elif "\n" in outcome.text:
            target.with_name(f"{target.name}.notes.txt").write_text(outcome.text + "\n", encoding="utf-8")
        with suppress(FileNotFoundError):  # Another watcher was quicker; loading twice is harmless.
            path.rename(target)
        return outcome


def kind_of(path: Path) -> InputKind | None:
    """FIX, ISO 20022 and MT940 are known by their content, and a table by how its name starts."""
    readers = [kind for kind in KINDS.values() if kind.format_of(path)]
    # Both the depository's kind and the bank's take any ISO 20022 message, so as to say what it is not.
    if BANK_STATEMENTS in readers and holds_statement(path):
        return BANK_STATEMENTS
    by_content = next(iter(readers), None)
    name = re.sub(r"[- ]", "_", path.name.lower())
    return by_content or next((kind for kind in KINDS.values() if name.startswith(kind.name)), None)


def _state(path: Path) -> tuple[int, int] | None:
    """When a plain file last changed, and its size. A link could lead out of the folder, so it has none."""
    with suppress(FileNotFoundError):
        if S_ISREG((status := path.lstat()).st_mode):
            return status.st_mtime_ns, status.st_size
    return None


def _open_for_writing(path: Path) -> bool:
    """Linux refuses a read lease on a file that is open for writing. It answers only the file's owner."""
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        with open(path, "rb") as file:
            # A writer that comes during the lease raises a signal: choose one that is ignored.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _free_name(folder: Path, path: Path) -> Path:
    short = len(path.name.encode(errors="replace")) < 200
    stem, suffix = (path.stem, path.suffix) if short else (path.name[:LONGEST_STEM], "")
    names = (f"{stem}.{number}{suffix}" if number > 1 else stem + suffix for number in count(1))
    return next(folder / name for name in names if not (folder / name).exists())
