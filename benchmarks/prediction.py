"""Integrated Brier scores of mpr and of Cox models on real cohorts, all in the same five folds.

scikit-survival scores every method, on the held-out predictions of all the folds together.
"""

import warnings

import numpy as np
import pandas as pd
from sksurv.metrics import integrated_brier_score
from sksurv.util import Surv
from tqdm import tqdm

import mpr
from benchmarks import cohorts, cox_peers
from benchmarks.prediction_cohorts import COHORTS, Listed
from mpr.model.resampling import draws
from mpr.paper import measured
from mpr.selection.observations import Observations

FOLDS, SEED = 5, 0
#: Every variant of mpr that was run on these cohorts.
SETTINGS = {
    "paper's method": {},
    "to explain": {"grouped": True, "reference_time": "median"},
    "to predict": {"penalty": "lasso", "criterion": "aic", "family": "auto", "reference_time": "median"},
}


def load(listed: Listed) -> pd.DataFrame:
    """Complete rows, with the columns `time` and `event` and then the covariates."""
    raw = cohorts.load(listed.package, listed.name)
    raw = raw.query(listed.rows) if listed.rows else raw
    name, _, value = listed.event.partition(" == ")
    outcome = pd.DataFrame({"time": raw[listed.time].astype(float), "event": raw[name] == int(value)})
    factors = listed.factors.split()
    data = pd.concat([outcome, raw[listed.numbers.split()].astype(float), raw[factors]], axis=1).dropna()
    data = data[data["time"] > 0].reset_index(drop=True)
    return data.assign(**{name: data[name].astype("category").cat.remove_unused_categories() for name in factors})


def _folds(data: pd.DataFrame) -> np.ndarray:
    """Those that `mpr.validate` draws."""
    observed, fold = Observations(data["time"].to_numpy(), data["event"].to_numpy(float)), np.zeros(len(data), int)
    for number, (_, held) in enumerate(draws.folds(observed, FOLDS, np.random.default_rng(SEED)), 1):
        fold[held.rows] = number
    return fold


def _times(data: pd.DataFrame) -> np.ndarray:
    times = np.linspace(*data.loc[data["event"], "time"].quantile([0.1, 0.9]), 50)
    return times[times < data["time"].max()]


def _score(data: pd.DataFrame, survival: np.ndarray) -> float:
    y = Surv.from_dataframe("event", "time", data)
    return float(integrated_brier_score(y, y, survival, _times(data)))


def peers(data: pd.DataFrame) -> dict[str, float]:
    X = pd.get_dummies(data.drop(columns=["time", "event"]), drop_first=True).to_numpy(float)
    y, fold, times = Surv.from_dataframe("event", "time", data), _folds(data), _times(data)
    survival: dict[str, np.ndarray] = {}
    for held in (fold == number for number in np.unique(fold)):
        for method, curves in cox_peers.survival(X[~held], y[~held], X[held], times).items():
            survival.setdefault(method, np.empty((len(data), len(times))))[held] = curves
    return {method: _score(data, curves) for method, curves in survival.items()}


def ours(data: pd.DataFrame, settings: dict) -> float:
    """NaN if some fold gave no model."""
    model = {"time": "time", "event": "event", "scale": list(data.columns[2:]), **settings}
    try:
        with warnings.catch_warnings(action="ignore", category=mpr.DataWarning):
            predicted = mpr.validate(data, folds=FOLDS, seed=SEED, **model).predictions(_times(data))
    except (mpr.ConvergenceError, mpr.DataError) as error:
        tqdm.write(str(error))
        return np.nan
    assert (predicted.groupby("row")["fold"].first() == _folds(data)).all()
    return _score(data, predicted["survival"].to_numpy().reshape(len(data), -1))


def main() -> None:
    rows = []
    for listed in tqdm(COHORTS, "Cohorts"):
        data = load(listed)
        size = {"n": len(data), "events": data["event"].sum(), "covariates": data.shape[1] - 2}
        scores = peers(data) | {method: ours(data, settings) for method, settings in SETTINGS.items()}
        rows.append({"package": listed.package, "cohort": listed.name} | size | scores)
    table = pd.DataFrame(rows)
    print(table.to_string(index=False))
    measured.write("prediction", table, libraries=["scikit-survival"])
