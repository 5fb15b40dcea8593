"""A default selection, and the first one with nothing compiled, side by side with an earlier release taken from git.

Each round starts a process for each version, with an empty cache. The two take turns on the same synthetic data, so
that a slow spell falls on both. Times are CPU seconds on one core.
"""

import io
import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pandas as pd

from benchmarks.designs import widened
from benchmarks.timing import cores
from mpr.paper import measured

RELEASE = "c69796a"
ROOT = Path(__file__).parents[1]
ROUNDS = 4  # an even number, so that each version goes first as often as the other
#: The data sets of one round, for each size as (n, covariates).
DATA_SETS = {(100, 10): 20, (1000, 10): 20, (100_000, 10): 2, (2000, 200): 2, (300, 5000): 2}
FIRST_SIZE = (1000, 10)
#: Says which package it found, and then times a selection on each file that it is sent.
WORKER = """
import gc, sys, time
import pandas, mpr

print(mpr.__file__, flush=True)
for number, line in enumerate(sys.stdin):
    data = pandas.read_pickle(line.strip())
    start = time.process_time()
    mpr.select(data, time="time", event="event")
    if number == 0:  # clearing up after the compiler is part of its cost, and must not fall on a later selection
        gc.collect()
    print(time.process_time() - start, flush=True)
"""

Task = tuple[str, int, int]  # what is timed, n and covariates


def main() -> None:
    with tempfile.TemporaryDirectory() as name, cores(1):
        folder = Path(name)
        versions = {"release": unpack_release(folder / "release"), "today": ROOT}
        files = write_data(folder)
        rounds = [one_round(versions, files, number) for number in range(ROUNDS)]
    table = summarise(pd.concat(rounds))
    print(table.to_string(index=False))
    measured.write("against_release", table)


def unpack_release(folder: Path) -> Path:
    command = ["git", "archive", "--format=zip", RELEASE, "mpr", "data"]
    archive = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    return folder


def write_data(folder: Path) -> list[tuple[Task, Path]]:
    """The files of a round, in order. The first is the one that waits for the compiler."""
    files = []
    for (n, covariates), count in DATA_SETS.items():
        for replicate in range(count):
            path = folder / f"{n}-{covariates}-{replicate}.pickle"
            widened(n, covariates, replicate).to_pickle(path)
            files.append((("selection", n, covariates), path))
    first = next(path for task, path in files if task[1:] == FIRST_SIZE)
    return [(("first selection", *FIRST_SIZE), first), *files]


def one_round(versions: dict[str, Path], files: list[tuple[Task, Path]], number: int) -> pd.DataFrame:
    """Each version's mean seconds for each task."""
    rows = []
    with ExitStack() as stack:
        workers = {version: stack.enter_context(worker(root)) for version, root in versions.items()}
        for turn, (task, path) in enumerate(files, number):
            order = list(workers) if turn % 2 else list(reversed(workers))
            row = dict(zip(("task", "n", "covariates"), task, strict=True))
            for version in order:
                print(path, file=workers[version].stdin, flush=True)
                row[version] = float(workers[version].stdout.readline())
            rows.append(row)
    return pd.DataFrame(rows).groupby(["task", "n", "covariates"], sort=False).mean()


@contextmanager
def worker(root: Path) -> Iterator[subprocess.Popen]:
    """A process that has imported the package in `root`, and compiled nothing."""
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(root)}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen([sys.executable, "-c", WORKER], cwd=root, env=environment, **pipes) as process:
            found = Path(process.stdout.readline().strip())
            if not found.resolve().is_relative_to(root.resolve()):
                sys.exit(f"The package in {root} could not be imported.")
            yield process


def summarise(rounds: pd.DataFrame) -> pd.DataFrame:
    """Medians over the rounds, and the range of the ratio."""
    by_task = rounds.eval("ratio = today / release").groupby(rounds.index.names, sort=False)
    table = by_task.median().assign(least=by_task["ratio"].min(), greatest=by_task["ratio"].max())
    return table.assign(rounds=ROUNDS, commit=RELEASE).reset_index()
