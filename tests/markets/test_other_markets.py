"""The market is fixed when Django starts, so the tests of each other market run in a process of their own."""

import os
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("market", ["brvm", "algiers"])
def test_market(market):
    environment = os.environ | {"BONNEFIN_MARKET": market}
    if url := environment.get("DATABASE_URL"):
        parts = urlsplit(url)
        environment["DATABASE_URL"] = url.replace(
            parts.netloc + parts.path, f"{parts.netloc}{parts.path}_{market}"
        )
    files = [f"tests/markets/in_{market}.py", "tests/markets/in_both.py", "tests/markets/opening_in_both.py"]
    files += ["tests/book/in_brvm.py"] if market == "brvm" else []
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-p",
        "no:cacheprovider",
        "-p",
        "no:schemathesis",
        *files,
    ]
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
