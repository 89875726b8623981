"""docs/environment.md against the variables that the code reads."""

import os
import re
import runpy
from pathlib import Path

import environ

ROOT = Path(__file__).parents[2]
READ = re.compile(
    r"""(?:environ(?:\.get\(|\.setdefault\(|\[)|getenv\(|env\.\w+\(|whole_number\()\s*["']([A-Z_]+)["']"""
)


class Watched(dict):
    def __init__(self, values):
        super().__init__(values)
        self.asked = set()

    def __getitem__(self, name):
        self.asked.add(name)
        return super().__getitem__(name)


def test_the_page_lists_every_variable_and_no_other(monkeypatch):
    # Running the settings finds the names that they put together, which no search of the text would.
    monkeypatch.setattr(environ.Env, "ENVIRON", watched := Watched(os.environ))
    runpy.run_path(str(ROOT / "bonnefin" / "settings.py"))
    read = set(watched.asked)
    for package in (marker.parent for marker in ROOT.glob("*/__init__.py")):
        for source in package.rglob("*.py"):
            read |= set(READ.findall(source.read_text())) if package.name != "tests" else set()
    read |= set(re.findall(r"\$\{(\w+)", (ROOT / "docker-compose.yml").read_text()))
    listed = re.findall(r"^\| `([A-Z_]+)` \|", (ROOT / "docs" / "environment.md").read_text(), re.MULTILINE)
    assert sorted(listed) == sorted(read)
