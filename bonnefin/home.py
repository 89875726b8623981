"""The folder that holds an installation's SQLite file, secret key and stored files."""

import os
import secrets
import tempfile
from pathlib import Path


def open_home(folder: str) -> Path:
    home = Path(folder).expanduser().absolute()
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    return home


def secret_key(home: Path) -> str:
    """The installation's own key, made on first use."""
    path = home / "secret_key"
    if not path.exists():
        # Linking a finished file means that processes starting together all read the same whole key.
        with tempfile.NamedTemporaryFile("w", dir=home) as draft:
            draft.write(secrets.token_urlsafe(50))
            draft.flush()
            try:
                os.link(draft.name, path)
            except FileExistsError:
                return path.read_text().strip()
    return path.read_text().strip()
