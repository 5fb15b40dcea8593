"""Whatever is returned can be pickled, as plain data, after each of its members has been used."""

import pickle
import pickletools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mpr
from mpr.model.resampling import stored

MODEL = {"time": "time", "event": "event", "scale": "bs(x, df=3) + group", "shape": "z", "reference_time": "median"}
NEW = pd.DataFrame({"x": [0.5, -1.0], "z": [0.0, 1.0], "group": ["a", "c"]})
ARGUMENTS = {
    "predict_survival": (NEW, 1),
    "predict_hazard": (NEW, 1),
    "predict_cumulative_hazard": (NEW, 1),
    "predict_quantile": (NEW,),
    "predict_mean": (NEW, 2),
    "hazard_ratio": (NEW, NEW[:1], 1),
    "compare": ("group", 1),
    "simulate": (NEW,),
    "scan": ([0.01],),
    "bootstrap": (2,),
    "predictions": (1,),
}


def use(thing):
    """What each public member gives, as text."""
    found = {"repr": repr(thing), "html": thing._repr_html_()}
    for name in dir(thing):
        if not name.startswith("_"):
            member = getattr(thing, name)
            found[name] = str(member(*ARGUMENTS.get(name, ())) if callable(member) else member)
    return found


def named(content):
    return {name for code, name, _ in pickletools.genops(content) if code.name == "GLOBAL"}


@pytest.fixture(scope="module")
def result(trial):
    data = trial.assign(id=np.arange(len(trial)) // 2, k=1 + trial.index % 2)
    return mpr.select(data, **MODEL, cluster="id", counts="k", tuning="single")


MAKERS = {
    "result": lambda result, trial: result,
    "bootstrap": lambda result, trial: result.bootstrap(4),
    "cross-validation": lambda result, trial: mpr.validate(result, folds=2),
    "new cohort": lambda result, trial: mpr.validate(
        result, new=trial.eval("time = time * 1.2"), cluster=None, counts=None
    ),
}


@pytest.mark.filterwarnings("ignore::mpr.DataWarning")
@pytest.mark.parametrize("kind", MAKERS)
def test_it_is_saved_whole_after_every_use_and_names_no_class(result, trial, kind):
    thing = MAKERS[kind](result, trial)
    before = use(thing)
    content = pickle.dumps(thing, protocol=3)
    assert all(name.startswith("mpr.model.") and name.endswith(" _restore") for name in named(content))
    reloaded = pickle.loads(content)
    assert use(reloaded) == before
    assert named(pickle.dumps(reloaded, protocol=3)) == named(content)


@pytest.mark.filterwarnings("ignore::mpr.DataWarning")
@pytest.mark.parametrize("kind", ["bootstrap", "cross-validation"])
def test_a_newer_format_is_refused(result, trial, kind):
    restore, (state,) = MAKERS[kind](result, trial).__reduce__()
    with pytest.raises(mpr.DataError, match="newer version"):
        restore(state | {"version": state["version"] + 1})


def read(things):
    """Some numbers from each of a bootstrap, two validations and an estimator, all of the veteran data."""
    rows = mpr.load("veteran")[["celltype", "karno"]][::50]
    boot, *validations, estimator = things
    tables = [boot.coef, boot.predict_survival(rows, 3), *(each.summary() for each in validations)]
    return np.hstack([*(table.to_numpy().ravel() for table in tables), estimator.predict(rows)]).tolist()


def test_pickles_of_the_current_format_are_stored_and_open():
    """Each file holds the objects and what `read` gave when it was written. Never write one again."""
    files = sorted((Path(__file__).parents[2] / "reference" / "stored").glob("resampling_v*.pickle"))
    assert f"resampling_v{stored.VERSION}" in [file.stem for file in files]
    for file in files:
        things, expected = pickle.loads(file.read_bytes())
        assert read(things) == pytest.approx(expected, rel=1e-6, nan_ok=True)
