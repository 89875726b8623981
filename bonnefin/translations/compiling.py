"""Turns .po files into the .mo files that Django reads. The build runs this with nothing but Babel."""

import os
from pathlib import Path


def compile_catalogues(root: Path, *, stale_only: bool = True) -> None:
    for source in sorted(root.glob("*/locale/*/LC_MESSAGES/django.po")):
        target = source.with_suffix(".mo")
        if stale_only and target.exists() and target.stat().st_mtime_ns > source.stat().st_mtime_ns:
            continue
        from babel.messages.mofile import write_mo
        from babel.messages.pofile import read_po

        # Renamed into place, so that another process never reads half a file.
        partial = target.with_name(f"{os.getpid()}.mo")
        with source.open("rb") as text, partial.open("wb") as compiled:
            write_mo(compiled, read_po(text))
        partial.replace(target)
