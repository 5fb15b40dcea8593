"""What a run was made with, so that another can be compared with it."""

import hashlib
import os
import platform
import re
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from mpr import __version__, version
from mpr.model.datasets import data_path
from mpr.paper.running.fingerprint import input_files
from mpr.paper.settings import Settings
from mpr.paper.table import Table

LIBRARIES = ("numba", "numpy", "scipy", "pandas", "formulaic", "matplotlib", "joblib")


def hardware() -> dict[str, Any]:
    details = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    return {
        "processor": name[1] if name else platform.processor() or "unknown",
        "cores": os.cpu_count(),
        "system": f"{platform.system()} {platform.machine()}",
    }


def record(settings: Settings) -> dict[str, dict[str, Any]]:
    """The original lung records appear by their checksum alone."""
    folder = data_path("")
    files = {path.relative_to(folder).as_posix(): path for path in input_files()}
    if settings.lung_data:
        files["the lung records given"] = settings.lung_data.expanduser()
    ours = {"python": platform.python_version(), "mpr-survival": __version__, "commit": version.commit() or "unknown"}
    return {
        "settings": {"seed": settings.seed, "replicates": settings.replicates},
        "versions": ours | {name: metadata.version(name) for name in LIBRARIES},
        "hardware": hardware(),
        "sha256": {name: hashlib.sha256(path.read_bytes()).hexdigest() for name, path in files.items()},
    }


def record_table(settings: Settings | None = None) -> Table:
    parts = record(settings or Settings.from_environment())
    values = pd.concat({part: pd.Series(items, dtype=str) for part, items in parts.items()}, names=["part", "item"])
    return Table.of("record", "This build", values.to_frame("value"), sections=True)
