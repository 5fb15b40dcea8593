"""A hook of the build backend. It writes the commit into each wheel and sdist, which have no repository to ask."""

import runpy
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class StampCommit(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.folder = tempfile.TemporaryDirectory()
        if version == "editable":  # it runs from the checkout, whose commit moves on
            return
        source = runpy.run_path(str(Path(self.root, "mpr/version.py")))
        stamp = Path(self.folder.name, "commit.txt")
        stamp.write_text(f"{source['commit']() or 'unknown'}\n", "utf-8")
        build_data["force_include"][str(stamp)] = source["STAMP"]

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.folder.cleanup()
