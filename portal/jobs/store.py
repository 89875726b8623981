"""A job is a folder in the home. A row would be hidden, undone or kept waiting by the work's transaction."""

import json
import logging
import re
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from django.conf import settings

from market.file_locks import locked
from market.progress import Stage

LONGEST_QUEUED_SECONDS = 5 * 60
KEPT_SECONDS = 60 * 60
# Why a job ended with no answer.
STOPPED, NOT_TAKEN_UP = "stopped", "not_taken_up"

logger = logging.getLogger(__name__)


def root() -> Path:
    return settings.HOME / "jobs"


@dataclass(frozen=True)
class Job:
    """Its notes are `asked`, then `stages` once it has begun, then `outcome`."""

    name: str

    @classmethod
    def named(cls, name: str) -> "Job | None":
        return cls(name) if re.fullmatch(r"[0-9a-f]{32}", name) and cls(name).read("asked") else None

    @property
    def folder(self) -> Path:
        return root() / self.name

    def read(self, note: str) -> Any:
        try:
            return json.loads((self.folder / f"{note}.json").read_bytes())
        except (FileNotFoundError, ValueError):  # A power cut can leave it empty.
            return None

    def write(self, note: str, content: object) -> None:
        draft = self.folder / f"{note}.draft"
        draft.write_text(json.dumps(content))
        draft.replace(self.folder / f"{note}.json")

    def has_begun(self) -> bool:
        return (self.folder / "stages.json").exists()  # Even if a power cut has emptied it.

    def stages(self) -> list[Stage]:
        return [Stage(name) for name in self.read("stages") or [Stage.QUEUED]]

    def reach(self, stage: Stage) -> None:
        """Work that starts again goes back to that stage."""
        before = [name for name in self.read("stages") or [] if name != Stage.STARTED]
        self.write("stages", [*(before[: before.index(stage)] if stage in before else before), stage])

    def finish(self, **outcome: object) -> None:
        self.write("outcome", outcome | {"at": time.time()})
        for upload in self.folder.glob("upload-*"):
            upload.unlink()

    @contextmanager
    def claim(self) -> Iterator[bool]:
        """True for the one process that is to do the work, however often its message is delivered."""
        if self.has_begun():
            yield False
            return
        # A page that looks at the job holds the lock for an instant.
        with locked(self.folder / "lock", patience=5) as held:
            yield held and not self.outcome_when_idle()

    def outcome(self) -> dict[str, Any] | None:
        """None while it waits or runs."""
        if found := self.read("outcome"):
            return found
        with locked(self.folder / "lock", patience=0) as idle:
            return self.outcome_when_idle() if idle else None

    def outcome_when_idle(self) -> dict[str, Any] | None:
        """Under the lock. Ends a job whose process died, or which must no longer start by surprise."""
        if not (asked := self.read("asked")):  # Another process has just cleared it away.
            return {"failure": STOPPED, "at": 0}
        if not self.read("outcome"):
            if self.has_begun():
                self.finish(failure=STOPPED)
            elif time.time() - asked["at"] > LONGEST_QUEUED_SECONDS:
                self.finish(failure=NOT_TAKEN_UP)
        return self.read("outcome")

    def has_expired(self) -> bool:
        outcome = self.outcome()
        return outcome is not None and time.time() - outcome["at"] > KEPT_SECONDS


def remove_expired_jobs() -> None:
    """It comes before the night's close and before each new job, and a bad folder must stop neither."""
    for folder in root().glob("*/"):
        try:
            if time.time() - folder.stat().st_mtime > KEPT_SECONDS:
                job = Job.named(folder.name)
                if job is None or job.has_expired():
                    shutil.rmtree(folder, ignore_errors=True)
        except FileNotFoundError:
            pass  # Another process was quicker.
        except OSError as error:
            logger.warning("A job could not be cleared away: %s", error, extra={"job": folder.name})
