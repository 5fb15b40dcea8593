"""How often four kinds of 95% interval cover the true effects, on synthetic data from the paper's design at n = 100."""

import warnings
from contextlib import suppress

import numpy as np
import pandas as pd
from tqdm import tqdm

import mpr
from mpr.cohort.cohort import COMPONENTS
from mpr.paper import measured
from mpr.paper.simulation.design import CENSORING, COVARIATES, TRUTH, Scenario

#: For each level of censoring. With 79 resamples, the second from each end is exactly a 95% limit.
DATA_SETS, RESAMPLES, SEED = 100, 79, 0
TRUE = pd.Series(
    TRUTH[:, 1:].ravel(), pd.MultiIndex.from_product([COMPONENTS, COVARIATES], names=["component", "term"])
)
KINDS = ("sandwich", "refit", "full model", "bootstrap")


def one_data_set(censoring: float, replicate: int) -> pd.DataFrame:
    """A row for each interval and coefficient. A dropped coefficient's Wald interval is the point 0."""
    scenario, outcome = Scenario("written", censoring, 100), {"time": "time", "event": "event"}
    data = scenario.draw(scenario.generator(SEED, replicate))
    best, summaries, failed = mpr.select(data, **outcome), {}, RESAMPLES
    summaries["sandwich"] = best.summary()
    with suppress(mpr.ConvergenceError):
        summaries["refit"] = best.refit().summary()
    with suppress(mpr.ConvergenceError):
        summaries["full model"] = mpr.fit(data, **outcome).summary()
    with suppress(mpr.ConvergenceError):
        boot = best.bootstrap(RESAMPLES, seed=replicate, progress=False)
        summaries["bootstrap"], failed = boot.summary(), boot.n_failed
    rows = []
    for kind in KINDS:
        row = {"censoring": censoring, "replicate": replicate, "interval": kind, "truth": TRUE}
        if kind in summaries:
            lower, upper = (summaries[kind][end].reindex(TRUE.index).fillna(0) for end in ("lower", "upper"))
            row |= {"covered": lower.le(TRUE) & upper.ge(TRUE), "width": upper - lower, "refused": False}
        else:  # no interval covers nothing
            row |= {"covered": False, "width": np.nan, "refused": True}
        rows.append(pd.DataFrame(row | {"failed": failed * (kind == "bootstrap")}).reset_index())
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


def main() -> None:
    tasks = [(censoring, replicate) for censoring in CENSORING for replicate in range(DATA_SETS)]
    with warnings.catch_warnings(action="ignore", category=mpr.DataWarning):
        table = summarise(pd.concat(one_data_set(*task) for task in tqdm(tasks, "Data sets")))
    print(table.to_string(index=False))
    measured.write("bootstrap_coverage", table)
