"""How often the intervals of the unpenalised rivals cover each true effect, on the paper's own synthetic data sets."""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from tqdm import tqdm

import mpr
from mpr.paper import measured
from mpr.paper.beyond import intervals, scores
from mpr.paper.beyond.rivals import SCENARIOS
from mpr.paper.methods import ORACLE, STEPWISE
from mpr.paper.settings import PAPER_REPLICATES
from mpr.paper.simulation import metrics, replicates
from mpr.paper.simulation.design import TRUTH, Scenario

SEED = 0
Fit = Callable[[pd.DataFrame], mpr.Result]
#: The true coefficients are those of the scale at time 1.
METHODS: dict[str, Fit] = {
    STEPWISE.title: lambda data: replicates.apply(STEPWISE, data, "weibull", SEED),
    intervals.EXPLAIN: lambda data: mpr.select(
        data, time="time", event="event", aim="explain", reference_time=1, progress=False
    ),
    ORACLE.title: lambda data: replicates.apply(ORACLE, data, "weibull", SEED),
}


def covered(result: mpr.Result) -> np.ndarray:
    """For each true effect, whether its interval holds it."""
    labels = [(component, f"x{index}") for component, index in intervals.EFFECTS]
    estimate, se = np.zeros((2, 1, *TRUTH.shape))
    estimate[0, scores.TRUE_EFFECTS], se[0, scores.TRUE_EFFECTS] = result.coef[labels], result.se[labels]
    return metrics.covers(estimate, se)[0, scores.TRUE_EFFECTS]


def one_scenario(scenario: Scenario) -> pd.DataFrame:
    """A data set with no fit is counted, and left out, as it is for the paper's methods."""
    found: dict[str, list[np.ndarray]] = {title: [] for title in METHODS}
    for replicate in range(PAPER_REPLICATES):
        data = scenario.draw(scenario.generator(SEED, replicate))
        for title, fit in METHODS.items():
            try:
                found[title].append(covered(fit(data)))
            except (mpr.ConvergenceError, mpr.DataError) as error:
                tqdm.write(f"{title}: {error}")
    return pd.concat(
        intervals.rows(scenario, title, False, np.array(each), PAPER_REPLICATES) for title, each in found.items()
    )


def main() -> None:
    with warnings.catch_warnings(action="ignore", category=mpr.DataWarning):
        table = pd.concat(map(one_scenario, tqdm(SCENARIOS, "Scenarios")))
    print(table.groupby(["method", "n"])["coverage"].mean().unstack().to_string())
    measured.write(intervals.RIVALS, table)
