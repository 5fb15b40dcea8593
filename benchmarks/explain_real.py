"""`aim="explain"` beside stepwise selection on real cohorts, with one criterion for both, and what it costs."""

import time
import warnings
from collections.abc import Callable
from functools import partial

import pandas as pd
from tqdm import tqdm

import mpr
from benchmarks import cohorts
from benchmarks.real_data_sets import DATA_SETS
from benchmarks.timing import cores
from mpr.paper import measured

CRITERIA = ("bic", "abic")


def timed(analysis: Callable[[], mpr.Result]) -> tuple[mpr.Result, float]:
    start = time.process_time()
    return analysis(), time.process_time() - start


def compare(data: pd.DataFrame, times: str | tuple[str, str], event: str | None) -> dict[str, float]:
    select = partial(mpr.select, data, time=times, event=event, progress=False)
    default, default_seconds = timed(select)
    row = {"n": default.n, "coefficients": len(default.coef), "default_seconds": default_seconds}
    for criterion in CRITERIA:
        explained, row["explain_seconds"] = timed(partial(select, aim="explain", criterion=criterion))
        stepwise = mpr.stepwise(data, time=times, event=event, reference_time="median", criterion=criterion)
        row[f"{criterion}_behind"] = round(getattr(explained, criterion) - getattr(stepwise, criterion), 3) + 0.0
    return row


def main() -> None:
    listed = [(package, name, *outcome) for package, sets in DATA_SETS.items() for name, outcome in sets.items()]
    rows = []
    with cores(1), warnings.catch_warnings(action="ignore", category=mpr.DataWarning):
        compare(mpr.load("veteran"), "months", "status")  # keeps imports out of the times
        for package, name, times, event in tqdm(listed, "Data sets"):
            try:
                row: dict = compare(cohorts.load(package, name), times, event)
            except (mpr.DataError, mpr.ConvergenceError) as error:
                row = {"refusal": str(error)}
            rows.append({"package": package, "name": name} | row)
    table = pd.DataFrame(rows)
    print(table.to_string())
    measured.write("explain_real", table)
