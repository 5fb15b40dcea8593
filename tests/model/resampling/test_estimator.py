"""The estimator, inside scikit-learn's tools and scikit-survival's scorers."""

import inspect
import pickle
import pickletools
import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv import metrics
from sksurv.util import Surv

import mpr
from mpr.estimator import MPRSurvivalAnalysis


@pytest.fixture(scope="module")
def X(trial):
    return trial[["x", "z", "noise"]]


@pytest.fixture(scope="module")
def y(trial):
    return Surv.from_arrays(trial["event"] == 1, trial["time"], "dead", "days")


def test_its_defaults_are_selects():
    defaults = {name: given.default for name, given in inspect.signature(mpr.select).parameters.items()}
    assert MPRSurvivalAnalysis().get_params().items() <= (defaults | {"lam": None}).items()


@pytest.mark.parametrize("convert", [lambda frame: frame, pl.from_pandas])
def test_a_frame_gives_what_select_gives(trial, y, convert):
    options = {"grouped": True, "reference_time": "median", "keep": "noise"}
    frame = convert(trial.drop(columns=["time", "event"]))
    model, best = MPRSurvivalAnalysis(**options).fit(frame, y), mpr.select(trial, time="time", event="event", **options)
    assert model.coef_.equals(best.coef)
    assert list(model.feature_names_in_) == ["x", "z", "noise", "group"]
    times = model.unique_times_
    for name in ("survival", "cumulative_hazard"):
        expected = getattr(best, f"predict_{name}")(trial, times)["estimate"].to_numpy().reshape(len(trial), -1)
        predict = getattr(model, f"predict_{name}_function")
        assert predict(frame, return_array=True) == pytest.approx(expected)
        curve = predict(frame)[3]
        assert (curve.x == times).all()
        assert [*curve.y, curve(times[5]), *curve(times[:2])] == pytest.approx(
            expected[3, [*range(len(times)), 5, 0, 1]]
        )
    assert np.exp(model.predict(frame)) == pytest.approx(
        best.predict_cumulative_hazard(trial, model.risk_time_)["estimate"]
    )


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_the_score_is_scikit_survivals_concordance(X, y, family):
    model = MPRSurvivalAnalysis(family=family).fit(X.to_numpy(), y)
    expected = metrics.concordance_index_censored(y["dead"], y["days"], model.predict(X.to_numpy()))[0]
    assert model.score(X.to_numpy(), y) == pytest.approx(expected)
    assert expected > 0.6
    assert pickle.loads(pickle.dumps(model)).score(X.to_numpy(), y) == pytest.approx(expected)


def test_covariates_may_have_the_outcomes_names_and_rows_may_have_weights(trial, X, y):
    weights = np.exp(trial["noise"])
    model = MPRSurvivalAnalysis(penalty=None).fit(X.set_axis(["time", "event", "weights"], axis=1), y, weights)
    expected = mpr.fit(trial.assign(w=weights), time="time", event="event", scale=list(X), weights="w")
    assert model.coef_.to_numpy() == pytest.approx(expected.coef)


def test_a_grid_search_over_a_pipeline(X, y):
    pipeline = make_pipeline(StandardScaler(), MPRSurvivalAnalysis(penalty="lasso"))
    search = GridSearchCV(pipeline, {"mprsurvivalanalysis__lam": [5.0, 0.01]}, cv=3, error_score="raise").fit(X, y)
    assert search.cv_results_["mean_test_score"][0] == 0.5
    assert search.best_params_ == {"mprsurvivalanalysis__lam": 0.01}


@pytest.mark.parametrize(
    "wrap",
    [
        lambda model: metrics.as_concordance_index_ipcw_scorer(model, tau=1.0),
        lambda model: metrics.as_cumulative_dynamic_auc_scorer(model, [0.3, 1.0]),
        lambda model: metrics.as_integrated_brier_score_scorer(model, [0.3, 0.6, 1.0]),
    ],
)
def test_scikit_survivals_scorers_prefer_the_true_covariate(X, y, wrap):
    capped = Surv.from_arrays(y["dead"] & (y["days"] < 1.5), np.minimum(y["days"], 1.5 + y["days"] / 1e3))
    grid = {"estimator__scale": ["noise", "x"]}
    search = GridSearchCV(wrap(MPRSurvivalAnalysis(penalty=None)), grid, cv=2, error_score="raise")
    assert search.fit(X, capped).best_params_ == {"estimator__scale": "x"}


@pytest.mark.parametrize(
    "options",
    [
        {"aim": "explain"},
        {"aim": "predict"},
        {"aim": "predict", "family": "weibull", "penalty": "alasso", "curves": False},
        {"curves": True, "incomplete": "keep"},
    ],
)
@pytest.mark.filterwarnings("ignore::mpr.DataWarning")
def test_an_aim_is_repeated_whole_and_an_option_beside_it_wins(trial, X, y, options):
    holed = X.assign(z=X["z"].mask((X.index % 9 == 0) & (options != {"aim": "explain"}))).set_axis(
        ["x0", "x1", "x2"], axis=1
    )
    expected = mpr.select(holed.join(trial[["time", "event"]]), time="time", event="event", **options)
    model = pickle.loads(pickle.dumps(clone(MPRSurvivalAnalysis(**options)))).fit(holed.to_numpy(), y)
    assert model.result_._procedure == expected._procedure
    assert model.coef_.equals(expected.coef)
    assert model.score(holed.to_numpy(), y) > 0.6


def test_importances_are_the_spread_of_what_each_feature_adds(trial, y):
    frame = trial[["noise", "group", "x", "z"]]
    model = MPRSurvivalAnalysis(scale="x + group", shape="x + z", penalty=None, reference_time="median").fit(frame, y)
    scale, shape = model.coef_["scale"], model.coef_["shape"]
    by_level = frame["group"].map({"a": 0, "b": scale["group[T.b]"], "c": scale["group[T.c]"]})
    spread = frame[["x", "z"]].std(ddof=0)
    expected = [0, by_level.std(ddof=0), np.hypot(scale["x"], shape["x"]) * spread["x"], abs(shape["z"]) * spread["z"]]
    assert model.feature_importances_ == pytest.approx(expected)
    gompertz = clone(model).set_params(family="gompertz")
    in_days = Surv.from_arrays(y["dead"], 365 * y["days"])
    assert clone(gompertz).fit(frame.assign(x=50 - 9 * frame["x"]), in_days).feature_importances_ == pytest.approx(
        gompertz.fit(frame, y).feature_importances_, rel=1e-5
    )
    assert not hasattr(clone(model), "feature_importances_")


def test_scikit_learns_selectors_find_the_true_features(X, y):
    how = {"importance_getter": "feature_importances_"}
    for selector in (
        SelectFromModel(MPRSurvivalAnalysis(aim="explain"), threshold=1e-9, **how),
        RFE(MPRSurvivalAnalysis(penalty=None), n_features_to_select=2, **how),
    ):
        assert selector.fit(X, y).get_feature_names_out().tolist() == ["x", "z"]
        assert selector.transform(X).shape == (len(X), 2)


def test_a_pickle_after_every_use_names_no_other_library(trial, y):
    frame = trial.drop(columns=["time", "event"])
    model = MPRSurvivalAnalysis(scale=frame.columns, seed=np.int64(1), reference_time="median").fit(frame, y)

    def use(model):
        curves = [*model.predict_survival_function(frame[:1]), *model.predict_cumulative_hazard_function(frame[:1])]
        values = [pickle.loads(pickle.dumps(curve)).y for curve in curves]
        return np.hstack(
            [*values, model.predict(frame), model.score(frame, y), model.coef_, model.feature_importances_]
        )

    before, content = use(model), pickle.dumps(model, protocol=3)
    named = {name for code, name, _ in pickletools.genops(content) if code.name == "GLOBAL"}
    assert named == {"mpr.estimator MPRSurvivalAnalysis", "mpr.model.result _restore"}
    assert use(pickle.loads(content)) == pytest.approx(before)
    with pytest.raises(mpr.DataError, match="newer version"):
        clone(model).__setstate__(model.__getstate__() | {"version": 99})


def test_misuse_is_refused(X, y):
    model = MPRSurvivalAnalysis().fit(X, y)
    with pytest.raises(NotFittedError):
        clone(model).predict(X)
    with pytest.raises(ValueError, match="feature names"):
        model.predict(X[["z", "x", "noise"]])
    for outcome, words in ((y["days"], "structured"), (y[["days", "dead"]], "structured"), (y[:5], "160 rows")):
        with pytest.raises(mpr.DataError, match=words):
            clone(model).fit(X, outcome)
    for idle in ({"criterion": "aic"}, {"aim": "predict"}, {"curves": True}, {"tuning": "single"}):
        with pytest.raises(mpr.DataError, match=f"nothing is tuned. Leave out '{next(iter(idle))}'"):
            MPRSurvivalAnalysis(lam=0.1, **idle).fit(X, y)


def test_the_rest_of_mpr_does_not_import_scikit_learn():
    code = "import sys; from mpr import *; assert 'sklearn' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
