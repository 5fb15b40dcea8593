"""Calls that the first release could make, and all that a program could read from their results.

Run as a script against that release, it writes release.zip. The README in tests/reference says how.
"""

import json
import pickle
import tempfile
import warnings
import zipfile
from itertools import product
from pathlib import Path

from click.testing import CliRunner

import mpr
from mpr.cli import main

STORED = Path(__file__).parents[1] / "reference" / "stored" / "release.zip"
FAMILIES, PENALTIES = ("weibull", "gompertz", "loglogistic"), ("lasso", "scad", "alasso")
LAMBDAS = {"lasso": (0.03, 0.02), "scad": 0.06, "alasso": (0.005, 0.002)}
STATISTICS = ("family", "penalty", "n", "n_events", "n_dropped", "lam", "loglik", "bic", "edf_scale", "edf_shape")

MONTHS = {"data": "veteran", "time": "months", "event": "status", "scale": "trt + celltype + karno + age"}
DAYS = MONTHS | {"time": "time"}
SPLINES = MONTHS | {"scale": "celltype + C(trt) * scale(age) + bs(karno, df=4)", "shape": "log(karno)"}
RAW = MONTHS | {"scale": ["trt", "karno", "age"], "shape": "1", "standardize": False}
GAPS = {"data": "ncctg", "time": "time / 30.44", "event": "status == 1", "scale": "sex + ph.ecog + wt.loss"}


def calls():
    """Each call's name, its function, and its arguments."""
    for family in FAMILIES:
        model = MONTHS | {"family": family}
        yield f"fit-{family}", "fit", model
        yield f"fit-{family}-days", "fit", DAYS | {"family": family}
        yield f"stepwise-{family}", "stepwise", model
        for penalty in PENALTIES:
            yield f"fit-{family}-{penalty}", "fit", model | {"penalty": penalty, "lam": LAMBDAS[penalty]}
        for penalty, tuning in product(PENALTIES, ("single", "separate")):
            yield f"select-{family}-{penalty}-{tuning}", "select", model | {"penalty": penalty, "tuning": tuning}
    for name, model in {"days": DAYS, "splines": SPLINES, "raw": RAW, "gaps": GAPS}.items():
        yield f"fit-lasso-{name}", "fit", model | {"penalty": "lasso", "lam": 0.02}
        yield f"select-{name}", "select", model
    yield "fit-one-lambda-zero", "fit", MONTHS | {"penalty": "alasso", "lam": (0.005, 0)}
    yield "fit-splines", "fit", SPLINES
    yield "stepwise-splines", "stepwise", SPLINES
    yield "select-every-column", "select", {"data": "lung_standin", "time": "time", "event": "event"}


def make(function, arguments):
    """The result, and some rows to predict for."""
    data = mpr.load(arguments["data"])
    return getattr(mpr, function)(**arguments | {"data": data}), new_rows(data)


def new_rows(data):
    return data.dropna().iloc[[0, 70, 100]]


def describe(result, new, times=(2, 9)):
    summary = result.summary()
    tables = {
        "summary": summary.assign(se=summary["se"].where(summary["selected"])),  # a dropped term's means nothing
        "wald": result.wald(),
        "refit": result.refit().summary(level=0.9),
        "survival": result.predict_survival(new[:2], times),
        "hazard": result.predict_hazard(new[:2], times),
        "cumulative_hazard": result.predict_cumulative_hazard(new[:2], times, level=0.8),
        "quantile": result.predict_quantile(new[:2], [0.25, 0.5]),
        "hazard_ratio": result.hazard_ratio(new[:2], new[2:], times),
    }
    described = {name: table.reset_index().to_dict("list") for name, table in tables.items()}
    return described | {"statistics": {name: getattr(result, name) for name in STATISTICS}}


def printed(command, form):
    """What a command writes to standard output."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "veteran.csv")
        mpr.load("veteran").to_csv(file, index=False)
        model = ["--time", "months", "--event", "status", "--scale", "celltype + karno", "--format", form]
        return CliRunner().invoke(main, [command, str(file), *model], catch_exceptions=False).stdout


def layout(command):
    """The header of a command's CSV, and the keys of its JSON."""
    content = json.loads(printed(command, "json"))
    header = printed(command, "csv").splitlines()[0]
    return {"header": header, "keys": list(content), "coefficient_keys": list(content["coefficients"][0])}


if __name__ == "__main__":
    warnings.simplefilter("ignore", mpr.DataWarning)
    with zipfile.ZipFile(STORED, "x", zipfile.ZIP_DEFLATED) as archive:
        for name, function, arguments in calls():
            result, new = make(function, arguments)
            archive.writestr(f"{name}.json", json.dumps(describe(result, new)))
            archive.writestr(f"{name}.pickle", pickle.dumps(result))
        archive.writestr("layouts.json", json.dumps({name: layout(name) for name in ("fit", "select", "stepwise")}))
