"""The kept results of the named benchmarks. Each is a CSV file whose first lines say how it was made."""

import platform
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from mpr.paper.record import hardware

_PACKAGE = Path(__file__).parents[1]
#: Inside the package once installed, and beside it in a checkout.
FOLDER = _PACKAGE / "measurements" if (_PACKAGE / "measurements").is_dir() else _PACKAGE.parent / "benchmarks/results"
LIBRARIES = ("mpr-survival", "numba", "numpy", "scipy", "pandas")
ORIGIN = ("command", "machine", "versions")


def write(benchmark: str, frame: pd.DataFrame, *, part: str = "", libraries: Iterable[str] = ()) -> None:
    """Keep the frame's columns, but not its index, under the name BENCHMARK, or BENCHMARK_PART if there are several.

    `libraries` names the peers whose versions matter too.
    """
    versions = [f"{name} {version(name)}" for name in (*LIBRARIES, *libraries)]
    origin = (
        f"python3 noxfile.py -s bench -- {benchmark}",
        "{processor}, {cores} cores, {system}".format(**hardware()),
        ", ".join([f"Python {platform.python_version()}", *versions]),
    )
    heading = "".join(f"# {key}: {text}\n" for key, text in zip(ORIGIN, origin, strict=True))
    table = frame.to_csv(index=False, lineterminator="\n", float_format="%.6g")
    name = f"{benchmark}_{part}" if part else benchmark
    (FOLDER / f"{name}.csv").write_text(heading + table, "utf-8", newline="\n")


def read(name: str) -> pd.DataFrame:
    """What a benchmark kept under this name."""
    return pd.read_csv(FOLDER / f"{name}.csv", skiprows=len(ORIGIN), keep_default_na=False, na_values=[""])


def origin(name: str) -> str:
    """A sentence on how it was measured, for the foot of a table or a figure."""
    lines = (FOLDER / f"{name}.csv").read_text("utf-8").splitlines()[: len(ORIGIN)]
    command, machine, versions = (line.partition(": ")[2] for line in lines)
    return f"Measured by “{command}” on {machine}, with {versions}."
