"""Held-out prediction by mpr and by Cox models on real cohorts, all in the same repeated folds.

scikit-survival computes the Brier scores, on the held-out predictions of a repeat's five folds together.
"""

import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd
from sksurv.metrics import integrated_brier_score
from sksurv.util import Surv
from tqdm import tqdm

import mpr
from benchmarks import cox_peers, designs
from benchmarks.prediction_cohorts import COHORTS, HELD_BACK, Listed, load
from mpr.cohort.design.handling import FEWEST_MISSING
from mpr.model.resampling import draws
from mpr.paper import measured
from mpr.selection.observations import Observations

FOLDS = 5
#: A small cohort's score depends more on its folds, so it is split more often.
LARGE = 2500
REPEATS_IF_SMALL = 3
REPEATS_IF_LARGE = 1
#: The rows and covariates of the synthetic data on which a selection is timed.
SIZES = [(1000, 20), (10_000, 20), (300, 2000)]
OUTCOME = ["time", "event"]


class Method(NamedTuple):
    options: dict[str, Any]
    constants: tuple[tuple[str, float], ...] = ()  # to change, for a part of the aim that has no option


AIM: dict[str, Any] = {"aim": "predict"}
METHODS = {
    "aim": Method(AIM),
    "earlier recipe": Method({"penalty": "lasso", "criterion": "aic", "family": "auto", "reference_time": "median"}),
    "paper's method": Method({}),
}
#: The aim with one part changed. These are run only on the first folds of the cohorts that it was shaped on.
VARIANTS = {
    "lambda by the criterion alone": Method(AIM | {"tuning": "separate"}),
    "no curves": Method(AIM | {"curves": False}),
    "Weibull only": Method(AIM | {"family": "weibull"}),
    "constant shape": Method(AIM | {"shape": "1"}),
    "no clipping": Method(AIM, (("mpr.cohort.design.filling.TAIL", 0.0),)),
    "rare values shrunk like others": Method(AIM, (("mpr.model.procedure.wary.EVENTS_TO_TRUST", 0.0),)),
    "bends shrunk like lines": Method(AIM, (("mpr.model.procedure.wary.BEND_PRICE", 1.0),)),
    "no family passed over": Method(AIM, (("mpr.model.procedure.wary.EVENTS_TO_ACCELERATE", 0),)),
}


def complete(data: pd.DataFrame) -> pd.DataFrame:
    data = data.dropna().reset_index(drop=True)
    return data.assign(**{name: data[name].cat.remove_unused_categories() for name in data.select_dtypes("category")})


def _seeds(data: pd.DataFrame) -> range:
    return range(REPEATS_IF_LARGE if len(data) >= LARGE else REPEATS_IF_SMALL)


def _folds(data: pd.DataFrame, seed: int) -> np.ndarray:
    """Each row's fold, as `mpr.validate` draws them."""
    observed = Observations(data["time"].to_numpy(), data["event"].to_numpy(float))
    fold = np.zeros(len(data), int)
    for number, (_, held) in enumerate(draws.folds(observed, FOLDS, np.random.default_rng(seed)), 1):
        fold[held.rows] = number
    return fold


def _held_out(data: pd.DataFrame, seed: int) -> Iterator[np.ndarray]:
    fold = _folds(data, seed)
    return (fold == number for number in np.unique(fold))


def _times(data: pd.DataFrame) -> np.ndarray:
    times = np.linspace(*data.loc[data["event"], "time"].quantile([0.1, 0.9]), 50)
    return times[times < data["time"].max()]


def _brier(data: pd.DataFrame, survival: np.ndarray) -> float:
    if not np.isfinite(survival).all():  # plain Cox overflows where coefficients outnumber events
        return np.nan
    y = Surv.from_dataframe("event", "time", data)
    return float(integrated_brier_score(y, y, survival, _times(data)))


def _model(data: pd.DataFrame) -> dict[str, Any]:
    return {"time": "time", "event": "event", "scale": list(data.columns.drop(OUTCOME))}


def peers(data: pd.DataFrame, seed: int, with_lasso: bool = True) -> dict[str, float]:
    """Each Cox model's Brier score. A missing number gets the training rows' median, and, as in mpr, an indicator."""
    covariates = pd.get_dummies(data.drop(columns=OUTCOME), drop_first=True).astype(float)
    gaps = covariates.isna().loc[:, covariates.isna().sum() >= FEWEST_MISSING].T.drop_duplicates().T
    y = Surv.from_dataframe("event", "time", data)
    times = _times(data)
    survival: dict[str, np.ndarray] = {}
    for held in _held_out(data, seed):
        X = np.hstack([covariates.fillna(covariates[~held].median()), gaps])
        for method, curves in cox_peers.survival(X[~held], y[~held], X[held], times, with_lasso).items():
            survival.setdefault(method, np.empty((len(data), len(times))))[held] = curves
    return {method: _brier(data, curves) for method, curves in survival.items()}


def ours(data: pd.DataFrame, method: Method, seed: int) -> dict[str, float]:
    """The Brier score, and the held-out log-likelihood less that with no covariates. Neither, if a fold had no fit."""
    with ExitStack() as changes:
        for name, value in method.constants:
            changes.enter_context(patch(name, value))
        try:
            validation = mpr.validate(data, folds=FOLDS, seed=seed, progress=False, **_model(data), **method.options)
        except (mpr.ConvergenceError, mpr.DataError) as error:
            tqdm.write(str(error))
            return {"brier": np.nan, "loglik_gain": np.nan}
    predicted = validation.predictions(_times(data))
    assert (predicted.groupby("row")["fold"].first() == _folds(data, seed)).all()
    model, no_covariates = validation._logliks  # its summary would work out every other measure too
    survival = predicted["survival"].to_numpy().reshape(len(data), -1)
    return {"brier": _brier(data, survival), "loglik_gain": model - no_covariates}


def compare(listed: Listed) -> Iterator[dict[str, Any]]:
    """On the complete rows, which every method can use."""
    data = complete(load(listed))
    held_back = listed in HELD_BACK
    size = {"n": len(data), "events": data["event"].sum(), "covariates": data.shape[1] - len(OUTCOME)}
    cohort = {"package": listed.package, "cohort": listed.name, "held_back": held_back} | size
    for seed in _seeds(data):
        for name, brier in peers(data, seed).items():
            yield cohort | {"method": name, "seed": seed, "brier": brier}
        for name, method in (METHODS if held_back or seed > 0 else METHODS | VARIANTS).items():
            yield cohort | {"method": name, "seed": seed} | ours(data, method, seed)


def on_every_row(data: pd.DataFrame, incomplete: str, seed: int) -> float:
    """The aim's Brier score on all the rows, whether it learns from the incomplete ones or drops them."""
    times = _times(data)
    survival = np.empty((len(data), len(times)))
    for held in _held_out(data, seed):
        result = mpr.select(data[~held], **_model(data), **AIM, incomplete=incomplete, progress=False)
        predicted = result.predict_survival(data[held], times, level=None)
        survival[held] = predicted["estimate"].to_numpy().reshape(-1, len(times))
    return _brier(data, survival)


def compare_incomplete(listed: Listed) -> Iterator[dict[str, Any]]:
    """On all the rows of a cohort in which at least a twentieth are incomplete."""
    data = load(listed)
    incomplete = int(data.isna().any(axis=1).sum())
    if incomplete < len(data) / 20:
        return
    for seed in _seeds(data):
        scores = {choice: on_every_row(data, choice, seed) for choice in ("keep", "drop")}
        scores |= peers(data, seed, with_lasso=False)
        yield {"cohort": listed.name, "n": len(data), "incomplete": incomplete, "seed": seed} | scores


def seconds(n: int, covariates: int) -> float:
    """The median processor time of a selection, over five synthetic data sets."""
    taken = []
    for replicate in range(5):
        data = designs.widened(n, covariates, replicate)
        start = time.process_time()
        mpr.select(data, **designs.MODEL, **AIM, progress=False)
        taken.append(time.process_time() - start)
    return float(np.median(taken))


def main() -> None:
    warnings.simplefilter("ignore", mpr.DataWarning)
    scores = [row for listed in tqdm(COHORTS + HELD_BACK, "Cohorts") for row in compare(listed)]
    measured.write("prediction", pd.DataFrame(scores), libraries=["scikit-survival"])

    scores = [row for listed in tqdm(COHORTS, "Incomplete cohorts") for row in compare_incomplete(listed)]
    measured.write("prediction", pd.DataFrame(scores), part="incomplete", libraries=["scikit-survival"])

    speeds = [{"n": n, "covariates": covariates, "seconds": seconds(n, covariates)} for n, covariates in SIZES]
    measured.write("prediction", pd.DataFrame(speeds), part="speed")
