"""Compiles the translations whenever the project is built or installed, editable installs included."""

import runpy
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CompileCatalogues(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        # By path: importing the package would need Django, which the build does not have.
        compiling = runpy.run_path(str(root / "bonnefin" / "translations" / "compiling.py"))
        compiling["compile_catalogues"](root, stale_only=False)
        # Git ignores these files, and so would the wheel.
        build_data["artifacts"].append("*/locale/*/LC_MESSAGES/django.mo")
