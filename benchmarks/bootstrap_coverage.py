"""How often 95% intervals cover the true effects, on synthetic data from the paper's design at n = 100.

One part is for the paper's method, and one for ``aim="explain"``. They draw the same data sets and the same resamples.
"""

import warnings
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pandas as pd
from tqdm import tqdm

import mpr
from mpr.cohort.cohort import COMPONENTS
from mpr.model.resampling.bootstrap import Bootstrap
from mpr.paper import measured
from mpr.paper.simulation.design import CENSORING, COVARIATES, TRUTH, Scenario

#: For each level of censoring. With 79 resamples, the second from each end is exactly a 95% limit.
DATA_SETS, RESAMPLES, SEED = 100, 79, 0
DATA_SETS_TO_EXPLAIN = 60  # the first of them, since that search is slower
TRUE = pd.Series(
    TRUTH[:, 1:].ravel(), pd.MultiIndex.from_product([COMPONENTS, COVARIATES], names=["component", "term"])
)
OUTCOME = {"time": "time", "event": "event"}
#: What gives each kind of interval, or None where that failed.
Fits = dict[str, mpr.Result | Bootstrap | None]


def papers_method(data: pd.DataFrame, seed: int) -> Fits:
    best = mpr.select(data, **OUTCOME)
    return {
        "sandwich": best,
        "refit": _attempt(best.refit),
        "full model": _attempt(lambda: mpr.fit(data, **OUTCOME)),
        "bootstrap": _attempt(lambda: best.bootstrap(RESAMPLES, seed=seed, progress=False)),
    }


def to_explain(data: pd.DataFrame, seed: int) -> Fits:
    """The true coefficients are those of the scale at time 1."""
    best = mpr.select(data, **OUTCOME, aim="explain", reference_time=1, progress=False)
    return {
        "explain": best,
        "explain, bootstrap": _attempt(lambda: best.bootstrap(RESAMPLES, seed=seed, progress=False)),
    }


def _attempt(make: Callable[[], mpr.Result | Bootstrap]) -> mpr.Result | Bootstrap | None:
    with suppress(mpr.ConvergenceError):
        return make()
    return None


def one_data_set(analyse: Callable[[pd.DataFrame, int], Fits], censoring: float, replicate: int) -> pd.DataFrame:
    """A row for each interval and coefficient. A dropped coefficient's Wald interval is the point 0."""
    scenario = Scenario("written", censoring, 100)
    rows = []
    for kind, fit in analyse(scenario.draw(scenario.generator(SEED, replicate)), replicate).items():
        row = {"censoring": censoring, "replicate": replicate, "interval": kind, "truth": TRUE}
        if fit is None:  # no interval covers nothing
            failed = RESAMPLES if kind.endswith("bootstrap") else 0
            row |= {"covered": False, "width": np.nan, "refused": True}
        else:
            failed = fit.n_failed if isinstance(fit, Bootstrap) else 0
            lower, upper = (fit.summary()[end].reindex(TRUE.index).fillna(0) for end in ("lower", "upper"))
            row |= {"covered": lower.le(TRUE) & upper.ge(TRUE), "width": upper - lower, "refused": False}
        rows.append(pd.DataFrame(row | {"failed": failed}).reset_index())
    return pd.concat(rows)


def summarise(each: pd.DataFrame) -> pd.DataFrame:
    """Each true effect, their mean, and the mean of the zeros. Monte Carlo errors are taken across the data sets."""
    effects, zeros = each[each["truth"] != 0], each[each["truth"] == 0]
    means = [
        effects.assign(component="both", term="effects", truth=np.nan),
        zeros.assign(component="both", term="zeros"),
    ]
    keys = ["censoring", "interval", "component", "term"]
    by_data_set = pd.concat([effects, *means]).groupby([*keys, "replicate"], sort=False).mean()
    table = by_data_set.groupby(keys, sort=False).agg(
        truth=("truth", "first"),
        coverage=("covered", "mean"),
        error=("covered", "sem"),
        width=("width", "mean"),
        median_width=("width", "median"),
        data_sets=("covered", "size"),
        refused=("refused", "sum"),
        failed_resamples=("failed", "sum"),
    )
    return table.assign(resamples=RESAMPLES).reset_index()


def measure(analyse: Callable[[pd.DataFrame, int], Fits], data_sets: int, part: str = "") -> None:
    tasks = [(censoring, replicate) for censoring in CENSORING for replicate in range(data_sets)]
    with warnings.catch_warnings(action="ignore", category=mpr.DataWarning):
        table = summarise(pd.concat(one_data_set(analyse, *task) for task in tqdm(tasks, "Data sets")))
    print(table.to_string(index=False))
    measured.write("bootstrap_coverage", table, part=part)


def main() -> None:
    measure(papers_method, DATA_SETS)
    measure(to_explain, DATA_SETS_TO_EXPLAIN, "explain")
