"""The study's results as one flat table, with a row for each replicate and method. `data/archive` describes it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from mpr.cohort.cohort import COMPONENTS
from mpr.paper.methods import Method
from mpr.paper.simulation.design import TRUTH, Scenario
from mpr.paper.simulation.replicates import Outcomes
from mpr.paper.simulation.study import Results

DIGITS = 8  # significant ones, which keeps the file under 3 MB
KEYS = ["design", "censoring", "n", "penalty", "tuning", "replicate"]
ESTIMATES = [f"{component}_{index}" for component in COMPONENTS for index in range(TRUTH.shape[1])]
ERRORS = [f"se_{name}" for name in ESTIMATES]
LAMBDAS = [f"lambda_{component}" for component in COMPONENTS]
SQUARED = [f"slope_mse_{component}" for component in COMPONENTS]
NUMBERS = ESTIMATES + ERRORS + LAMBDAS + SQUARED


def frame(results: Results) -> pd.DataFrame:
    return pd.concat(
        [rows(*key, outcomes, range(len(outcomes.error))) for key, outcomes in results.items()], ignore_index=True
    )


def rows(scenario: Scenario, method: Method, outcomes: Outcomes, replicates: Sequence[int]) -> pd.DataFrame:
    keys = (scenario.design, scenario.censoring, scenario.n, method.penalty, method.tuning, list(replicates))
    fields = (outcomes.estimate, outcomes.se, outcomes.lam, outcomes.slope_mse)
    numbers = np.hstack([field.reshape(len(replicates), -1) for field in fields])
    return pd.DataFrame(
        dict(zip(KEYS, keys, strict=True))
        | dict(zip(NUMBERS, numbers.T, strict=True))
        | {"seconds": outcomes.seconds.round(5), "failed_fits": outcomes.failed_fits, "error": outcomes.error}
    )


def write(results: Results, path: Path) -> None:
    undated = {"method": "gzip", "mtime": 0}
    frame(results).to_csv(path, index=False, lineterminator="\n", float_format=f"%.{DIGITS}g", compression=undated)


def results(table: pd.DataFrame) -> Results:
    """The inverse of `frame`, but for the refits, which the paper's tables do not use."""
    found = {}
    for (design, censoring, n, penalty, tuning), some in table.groupby(KEYS[:-1], sort=False):
        unknown = np.full((len(some), *TRUTH.shape), np.nan)
        found[Scenario(design, censoring, n), Method(penalty, tuning)] = Outcomes(
            estimate=some[ESTIMATES].to_numpy(float).reshape(unknown.shape),
            se=some[ERRORS].to_numpy(float).reshape(unknown.shape),
            refit_estimate=unknown,
            refit_se=unknown,
            slope_mse=some[SQUARED].to_numpy(float),
            seconds=some["seconds"].to_numpy(float),
            failed_fits=some["failed_fits"].to_numpy(),
            error=some["error"].to_numpy(str),
            lam=some[LAMBDAS].to_numpy(float),
        )
    return found
