"""The time and memory that `mpr.read_table` takes to read a CSV file, beside those of `pandas.read_csv`.

The files are synthetic. pandas is told each file's delimiter, marks and encoding, which mpr must find out. Memory is
how far a new process's resident size rises at its peak, which only Linux reports in this way.
"""

import re
import sys
from collections.abc import Callable
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.timing import side_by_side
from mpr.files import read_table
from mpr.paper import measured

ROWS = 300_000
EUROPEAN = {"sep": ";", "decimal": ",", "encoding": "cp1252"}


def numbers(rows: int, columns: int, decimals: int = 17) -> pd.DataFrame:
    values = np.random.default_rng(0).normal(size=(rows, columns)).round(decimals)
    return pd.DataFrame(values).add_prefix("x")


def registry(rows: int) -> pd.DataFrame:
    """An ID, dates, codes, words and measurements, some of them blank."""
    rng = np.random.default_rng(0)
    start = np.datetime64("2010-01-01") + rng.integers(0, 3000, rows)
    days = rng.integers(1, 3000, rows)
    return pd.DataFrame(
        {
            "id": [f"P{number:07}" for number in range(rows)],
            "start": start.astype(str),
            "days": days,
            "months": (days / 30.44).round(2),
            "status": rng.integers(0, 2, rows),
            "arm": rng.choice(["placebo", "low dose", "high dose"], rows),
            "site": rng.choice(["Zürich", "Cork", "Leeds, north", "Málaga"], rows),
            "age": rng.integers(18, 95, rows),
            "bmi": np.where(rng.random(rows) < 0.05, np.nan, rng.normal(26, 4, rows).round(1)),
            "grade": rng.choice([1, 1.5, 2, 2.5, 3], rows),
            "platelets": pd.Series(rng.integers(10, 600, rows), dtype="Int64").mask(rng.random(rows) < 0.05),
            "marker": rng.lognormal(size=rows).round(4),
        }
    )


#: How each file's table is made, and the options with which pandas writes and reads it.
FILES: dict[str, tuple[Callable[[], pd.DataFrame], dict[str, Any]]] = {
    "whole numbers": (lambda: (100 * numbers(ROWS, 10)).abs().astype(int), {}),
    "three decimals": (lambda: numbers(ROWS, 10, 3), {}),
    "every digit": (lambda: numbers(ROWS, 10), {}),
    "numbers and text": (lambda: registry(ROWS), {}),
    "the same, from Windows": (lambda: registry(ROWS), {"lineterminator": "\r\n", "encoding": "utf-8-sig"}),
    "the same, decimal commas": (lambda: registry(ROWS), EUROPEAN),
    "long": (lambda: registry(1_000_000), {}),
    "wide": (lambda: numbers(300, 20_000, 3), {}),
}


def peak_megabytes(read: Callable[[], object]) -> float:
    if sys.platform != "linux":
        return np.nan
    with get_context("spawn").Pool(1) as process:
        return process.apply(_rise, (read,))


def _rise(read: Callable[[], object]) -> float:
    def megabytes(field: str) -> float:
        return int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6

    before = megabytes("VmRSS")
    read()
    return megabytes("VmHWM") - before


def measure(name: str, path: Path, rounds: int = 5) -> dict[str, object]:
    make, options = FILES[name]
    table = make()
    table.to_csv(path, index=False, **options)
    for_reading = {key: value for key, value in options.items() if key != "lineterminator"}
    readers = {"mpr": partial(read_table, path), "pandas": partial(pd.read_csv, path, **for_reading)}
    pd.testing.assert_frame_equal(readers["mpr"](), readers["pandas"]())
    return {
        "file": name,
        "rows": len(table),
        "columns": table.shape[1],
        "megabytes": path.stat().st_size / 1e6,
        **{f"{reader}_seconds": seconds for reader, seconds in side_by_side(readers, rounds).items()},
        **{f"{reader}_megabytes": peak_megabytes(read) for reader, read in readers.items()},
    }


def main() -> None:
    with TemporaryDirectory() as folder:
        results = pd.DataFrame([measure(name, Path(folder, "table.csv")) for name in FILES])
    measured.write("reading", results)
    print(results.to_string(index=False))
