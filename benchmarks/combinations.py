"""Options in combination on the real cohorts: is any model far worse on held-out rows than one with no covariates?

It ends with the hardest combination that we know, on synthetic data.
"""

import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from tqdm import tqdm

import mpr
from benchmarks import prediction_cohorts
from benchmarks.designs import MODEL, widened
from benchmarks.timing import cores
from mpr.paper import measured

FOLDS = 3
#: Faults of this kind come from small numbers, so a large cohort gives a random sample of this many rows.
MOST_ROWS = 1000
select = partial(mpr.select, reference_time="median", progress=False)
SETTINGS: dict[str, Callable[..., mpr.Result]] = {
    "the paper's method": partial(select, reference_time=1),
    "grouped": partial(select, grouped=True),
    "grouped, curves, refit": lambda data, **model: select(data, **model, grouped=True, curves=True).refit(),
    "LASSO, AIC, any family": partial(select, penalty="lasso", criterion="aic", family="auto"),
    "SCAD, incomplete rows": partial(select, penalty="scad", incomplete="keep"),
    "grouped SCAD, AIC, Gompertz": partial(select, penalty="scad", grouped=True, criterion="aic", family="gompertz"),
    "stepwise, log-normal": partial(mpr.stepwise, family="lognormal"),
    "explain": partial(select, aim="explain"),
    "explain, curves, incomplete rows": partial(select, aim="explain", curves=True, incomplete="keep"),
    "predict": partial(select, aim="predict"),
}


def judged(analysis: Callable[..., mpr.Result], data: pd.DataFrame, **model: object) -> dict[str, object]:
    start = time.process_time()
    try:
        result = analysis(data, **model)
        seconds = time.process_time() - start
        loglik = mpr.validate(result, folds=FOLDS, progress=False).summary().loc["loglik"]
    except (mpr.DataError, mpr.ConvergenceError) as error:
        return {"refusal": str(error)}
    times = result.predict_quantile(result.covariates, [0.1, 0.9], level=None)["estimate"].to_numpy().reshape(-1, 2)
    with np.errstate(invalid="ignore"):  # a cured row has no such times
        narrowest = np.nanmin(times[:, 1] / times[:, 0], initial=np.inf)
    gain = (loglik["model"] - loglik["no_covariates"]) / result.n
    return {"n": result.n, "edf": result.edf, "gain": gain, "narrowest": narrowest, "seconds": seconds}


def wide_bounded_and_split() -> pd.DataFrame:
    """150 people and 300 covariates. Each person has two rows, and an event is known only to within a factor of 2."""
    people = widened(150, 300).rename_axis("person").reset_index()
    time, event = people.pop("time"), people.pop("event") == 1
    lower = time * np.where(event, 0.7, 1)
    first = people.assign(start=0.0, lower=lower / 2, upper=np.nan)
    second = people.assign(start=lower / 2, lower=lower, upper=(1.4 * time).where(event))
    return pd.concat([first, second], ignore_index=True)


def main() -> None:
    rows = []
    with cores(1), warnings.catch_warnings(action="ignore", category=mpr.DataWarning):
        for listed in tqdm(prediction_cohorts.COHORTS, "Cohorts"):
            data = prediction_cohorts.load(listed)
            data = data.sample(min(len(data), MOST_ROWS), random_state=0)
            for settings, analysis in SETTINGS.items():
                rows.append({"cohort": listed.name, "settings": settings} | judged(analysis, data, **MODEL))
        hardest = partial(select, penalty="scad", grouped=True, family="auto")
        found = judged(hardest, wide_bounded_and_split(), time=("lower", "upper"), entry="start", cluster="person")
        rows.append({"cohort": "synthetic", "settings": "grouped SCAD, any family; wide, bounded, split rows"} | found)
    table = pd.DataFrame(rows)
    print(table.sort_values("gain").to_string())
    measured.write("combinations", table, libraries=["scikit-survival", "lifelines"])
