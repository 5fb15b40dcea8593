"""Objects that the second release could pickle, and what a program could read from each.

Run as a script against that release, it writes second_release.zip. The README in tests/reference says how.
"""

import json
import pickle
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import mpr
from mpr.estimator import MPRSurvivalAnalysis

STORED = Path(__file__).parents[1] / "reference" / "stored" / "second_release.zip"
STATISTICS = ("family", "penalty", "criterion", "n", "n_events", "lam", "loglik", "bic", "aic", "reference_time")

VETERAN = {"time": "months", "event": "status", "scale": "trt + celltype + karno + age"}
SMALL = VETERAN | {"scale": "celltype + karno", "shape": "karno"}
SPLINES = VETERAN | {"scale": "celltype + C(trt) * scale(age) + bs(karno, df=4, lower_bound=0)", "shape": "log(karno)"}
HEART = {"time": "stop", "event": "event", "entry": "start", "cluster": "id", "scale": "transplant + age", "shape": "1"}
EYES = {"time": "time", "event": "status", "cluster": "id", "scale": "trt + laser + risk", "shape": "trt"}
INTERVALS = {"time": ("lower", "upper"), "scale": "celltype + karno", "shape": "karno"}

#: Each result's function, data set and arguments.
RESULTS = {
    "lognormal": ("fit", "veteran", SMALL | {"family": "lognormal"}),
    "aft": ("fit", "veteran", SMALL | {"family": "weibull_aft", "reference_time": 3}),
    "splines": ("fit", "veteran", SPLINES),
    "entry": ("fit", "heart", HEART),
    "clusters": ("fit", "diabetic", EYES),
    "intervals": ("fit", "veteran", INTERVALS),
    "counts": ("fit", "veteran", SMALL | {"counts": "copies"}),
    "weights": ("fit", "veteran", SMALL | {"weights": "weight"}),
    "grouped-lasso": ("fit", "veteran", VETERAN | {"penalty": "lasso", "lam": 0.05, "grouped": True, "keep": "trt"}),
    "grouped": ("select", "veteran", VETERAN | {"grouped": True, "reference_time": "median"}),
    "auto": ("select", "veteran", SMALL | {"penalty": "lasso", "criterion": "aic", "family": "auto"}),
    "stepwise": ("stepwise", "veteran", VETERAN | {"keep": "trt", "criterion": "aic"}),
}
RESAMPLED = ("splines", "entry", "intervals", "counts", "weights", "grouped", "auto", "stepwise")
#: Each estimator's parameters, and whether it is given a frame with a factor or an array.
ESTIMATORS = {
    "frame": ({"grouped": True, "reference_time": "median"}, "frame"),
    "formula": ({"scale": "celltype + log(karno)", "shape": "1", "penalty": None, "family": "lognormal"}, "frame"),
    "array": ({"penalty": "lasso", "lam": 0.02}, "array"),
    "pipeline": ({"penalty": "scad", "lam": 0.05}, "array"),
}


def load(name):
    """A bundled cohort. The veterans gain made-up intervals, counts and weights."""
    data = mpr.load(name)
    if name != "veteran":
        return data
    lower = np.floor(data["months"]) + 0.5
    upper = (lower + 1).where(data["status"] == 1)
    return data.assign(lower=lower, upper=upper, copies=1 + data.index % 3, weight=1 + data.index % 4 / 2)


def covariates(form):
    data = load("veteran")
    return data[["celltype", "karno", "age"]] if form == "frame" else data[["trt", "karno", "age"]].to_numpy(float)


def outcome():
    data = load("veteran")
    return np.rec.fromarrays([data["status"] == 1, data["months"]], names=["event", "time"])


def names():
    """Each object's kind and case."""
    yield from (("result", case) for case in RESULTS)
    yield from (("refit", case) for case in ("grouped-lasso", "auto"))
    yield from ((kind, case) for kind in ("bootstrap", "validation") for case in RESAMPLED)
    yield from (("estimator", case) for case in ESTIMATORS)


def make(kind, case):
    if kind == "estimator":
        parameters, form = ESTIMATORS[case]
        estimator = MPRSurvivalAnalysis(**parameters)
        if case == "pipeline":
            estimator = make_pipeline(StandardScaler(), estimator)
        return estimator.fit(covariates(form), outcome())
    function, data, arguments = RESULTS[case]
    result = getattr(mpr, function)(load(data), **arguments)
    if kind == "refit":
        return result.refit()
    if kind == "bootstrap":
        return result.bootstrap(8, seed=1, jobs=1)
    if kind == "validation":
        return mpr.validate(result, folds=3, seed=1, jobs=1)
    return result


def describe(kind, case, thing):
    """Each value that can be read, under a name that says where it was found."""
    read = {"bootstrap": _of_bootstrap, "validation": _of_validation, "estimator": _of_estimator}.get(kind, _of_result)
    values = {}
    for part, found in read(case, thing).items():
        table = pd.DataFrame(found if np.ndim(found) else [found])
        for column, by_row in table.to_dict().items():
            values |= {f"{part} {column} {row}": value for row, value in by_row.items()}
    return values


def _predictions(case, thing):
    new, times = load(RESULTS[case][1]).iloc[[0, 70, 100]].reset_index(drop=True), (2, 9)
    return {
        "survival": thing.predict_survival(new[:2], times),
        "conditional": thing.predict_survival(new[:2], times, given=1),
        "hazard": thing.predict_hazard(new[:2], times),
        "quantile": thing.predict_quantile(new[:2], 0.25),
        "mean": thing.predict_mean(new[:2], 9),
        "hazard_ratio": thing.hazard_ratio(new[:2], new[2:], times),
    }


def _of_result(case, result):
    summary = result.summary()
    tables = {"summary": summary[summary["selected"]], "selected": summary["selected"], "wald": result.wald()}
    return tables | _predictions(case, result) | {name: getattr(result, name) for name in STATISTICS}


def _of_bootstrap(case, boot):
    members = ("coef", "families", "n_resamples", "n_failed", "n_incomplete")
    return {"summary": boot.summary()} | _predictions(case, boot) | {name: getattr(boot, name) for name in members}


def _of_validation(case, validation):
    found = {"folds": validation.folds, "loglik": validation.loglik}
    found["survival"] = validation.predictions([3])[["row", "fold", "survival"]][:10]
    if case != "entry":  # whose concordance ranked rows by the hazard from before they were watched, which was wrong
        found["summary"] = validation.summary()
    if validation.brier is not None:
        found |= {"brier": validation.brier[::10], "calibration": validation.calibration(groups=2)}
    return found


def _of_estimator(case, estimator):
    X = covariates(ESTIMATORS[case][1])
    found = {"risk": estimator.predict(X[:5]), "score": estimator.score(X, outcome())}
    if case == "pipeline":
        estimator, X = estimator[-1], estimator[0].transform(X)
    return found | {
        "survival": estimator.predict_survival_function(X[:2], return_array=True)[:, ::20],
        "cumulative_hazard": [curve(3) for curve in estimator.predict_cumulative_hazard_function(X[:2])],
        "coef": estimator.coef_,
        "bic": estimator.result_.bic,
        "risk_time": estimator.risk_time_,
    }


def lives(kind, case):
    """What was read from an object, and its pickle at each stage of its life at which the release could save it."""
    thing = make(kind, case)
    pickles = {"new": pickle.dumps(thing)}
    values = describe(kind, case, thing)
    reloaded = pickle.loads(pickles["new"])
    describe(kind, case, reloaded)
    for stage, later in {"used": thing, "reloaded-and-used": reloaded}.items():
        try:
            content = pickle.dumps(later)
        except (TypeError, ValueError, AttributeError, pickle.PicklingError):  # it has come to hold compiled code
            continue
        if content not in pickles.values():
            pickles[stage] = content
    return values, pickles


if __name__ == "__main__":
    warnings.simplefilter("ignore", mpr.DataWarning)
    with zipfile.ZipFile(STORED, "x", zipfile.ZIP_DEFLATED) as archive:
        for kind, case in names():
            values, pickles = lives(kind, case)
            archive.writestr(f"{kind}/{case}/values.json", json.dumps(values))
            for stage, content in pickles.items():
                archive.writestr(f"{kind}/{case}/{stage}.pickle", content)
