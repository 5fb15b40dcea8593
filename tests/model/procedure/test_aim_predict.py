"""What aim="predict" promises: an answer for any row, which no arbitrary coding changes."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mpr
from mpr import DataError, DataWarning

pytestmark = pytest.mark.filterwarnings("ignore:Some rows were predicted with stand-in values")
TIMES = np.array([0.2, 1.0])


def draw(n=300, seed=0):
    """Synthetic: a skewed number with a curved effect, a factor with tied and rare levels, and gaps."""
    rng = np.random.default_rng(seed)
    site = rng.permutation(np.resize(["a", "b", "c"], n)).astype(object)
    site[:2] = "rare"
    data = pd.DataFrame({"marker": rng.lognormal(size=n), "age": rng.integers(40, 80, n) * 1.0, "site": site})
    data["treated"] = rng.integers(2, size=n)
    risk = 0.8 * np.log(data.marker) + (data.age - 60) / 20 + 0.8 * (data.site == "b") - 0.5 * data.treated
    life, end = rng.exponential(np.exp(-risk)), rng.exponential(3, n)
    data.loc[rng.random(n) < 0.15, "marker"] = np.nan
    return data.assign(time=np.minimum(life, end), event=life <= end)


def select(data, **options):
    return mpr.select(data, **{"time": "time", "event": "event", "aim": "predict", "progress": False} | options)


def survival(result, new, times=TIMES):
    return result.predict_survival(new, times)[["estimate", "lower", "upper"]].to_numpy()


@pytest.fixture(scope="module")
def result():
    return select(draw())


@pytest.fixture(scope="module")
def new():
    rows = draw(30, seed=1)
    rows.loc[3, "site"] = "unseen"
    rows.loc[4, ["site", "age"]] = None
    rows.loc[5, "age"] = 500
    return rows


def test_it_keeps_every_row_and_finds_the_curve(result):
    assert (result.n, result.criterion, result.penalty) == (300, "aicc", "lasso")
    assert result.summary().loc[("scale", "bend(marker)[1]"), "selected"]
    assert any("Kept 4" in line and "marker (4" in line for line in result.describe())
    assert any("can bias an explanation" in note for note in result.notes)


def test_any_row_gets_a_prediction_and_one_warning_names_every_stand_in(result, new):
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = survival(pickle.loads(pickle.dumps(result)), new)
    assert ((found > 0) & (found < 1)).all()
    (warning,) = caught
    assert warning.category is DataWarning
    for part in ("'unseen' in row 3", "'site' is missing in row 4", "'age' is missing in row 4", "'age' is far"):
        assert part in str(warning.message)


def test_a_bootstrap_warns_once_too():
    resampled = select(draw().query("site != 'rare'"), family="weibull").bootstrap(3, progress=False)
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = survival(resampled, {"marker": None, "age": 60, "site": "unseen", "treated": 1})
    assert len(caught) == 1
    assert np.isfinite(found).all()


def test_a_far_value_is_taken_as_the_limit_and_an_ordinary_row_is_quiet(result):
    row = {"marker": 1.0, "site": "a", "treated": 0}
    with warnings.catch_warnings(action="error"):
        a_little_beyond = survival(result, row | {"age": 85})
    assert_allclose(survival(result, row | {"age": 1e9}), a_little_beyond)
    assert (survival(result, row | {"age": 70}) > a_little_beyond).all()


RECODINGS = {
    "unit, sign and origin": lambda data: data.eval("marker = 5 - 1000 * marker").eval("age = age / 7 + 2000"),
    "0/1 reversed": lambda data: data.assign(treated=1 - data.treated),
    "0/1 as a factor": lambda data: data.assign(treated=data.treated.map({0: "yes", 1: "no"})),
    "rare reference": lambda data: data.assign(site=data.site.replace({"rare": "0", "a": "z"})),
    "order of columns": lambda data: data[data.columns[::-1]],
}


@pytest.mark.parametrize("recode", RECODINGS.values(), ids=RECODINGS)
def test_no_coding_changes_a_prediction(result, new, recode):
    assert_allclose(survival(select(recode(draw())), recode(new)), survival(result, new), atol=1e-6)


@pytest.mark.parametrize("family", ["auto", "gompertz"])
def test_nor_does_the_unit_of_time_or_the_order_of_the_rows(new, family):
    other = select(draw().eval("time = 365 * time").sample(frac=1, random_state=0), family=family)
    assert_allclose(survival(other, new, 365 * TIMES), survival(select(draw(), family=family), new), atol=1e-6)


@pytest.mark.filterwarnings("ignore:.*The estimates for .site.T.rare.. rest on fewer than four clusters")
def test_counts_and_split_rows_are_the_same_people(result, new):
    data = draw()
    counts = np.arange(300) % 3 + 1
    counted, repeated = select(data.assign(k=counts), counts="k"), select(data.loc[data.index.repeat(counts)])
    assert_allclose(survival(counted, new), survival(repeated, new), atol=1e-6)

    data["id"] = data.index
    halves = [data.assign(start=0.0, time=data.time / 2, event=False), data.assign(start=data.time / 2)]
    split, whole = select(pd.concat(halves), entry="start", cluster="id"), select(data, cluster="id")
    assert_allclose(survival(split, new)[:, 0], survival(whole, new)[:, 0], atol=0.02)


@pytest.mark.filterwarnings("ignore:.*The estimates for .site.T.rare.. rest on fewer than four clusters")
def test_copies_within_a_cluster_are_not_taken_for_evidence(new):
    data = draw().assign(id=np.arange(300))
    data = data.join(pd.DataFrame(np.random.default_rng(0).normal(size=(300, 10))).add_prefix("noise"))
    options = {"family": "weibull", "curves": False}
    once = select(data.drop(columns="id"), **options)
    copied = select(pd.concat([data] * 9), cluster="id", **options)
    assert_allclose(copied.lam[0], once.lam[0], rtol=0.4)  # as independent rows, they would get a third of it


def test_interval_censored_times_give_nearly_the_same_predictions(result, new):
    data = draw()
    bounds = data.assign(lower=data.time.where(~data.event, 0.9 * data.time), upper=(1.1 * data.time).where(data.event))
    bounded = select(bounds.drop(columns=["time", "event"]), time=("lower", "upper"), event=None)
    assert_allclose(survival(bounded, new)[:, 0], survival(result, new)[:, 0], atol=0.08)


def test_a_level_of_one_person_gets_no_extreme_effect():
    data = draw()
    data.loc[:1, ["site", "time", "event"]] = [["a", 1.0, True], ["rare", 1e-4, True]]
    rows = {"marker": 1.0, "age": 60, "treated": 0, "site": ["rare", "b"]}
    rare, common = select(data, family="weibull").predict_hazard(rows, 1)["estimate"]
    assert rare < 3 * common


def test_on_noise_it_does_hardly_worse_than_no_covariates():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.lognormal(size=(1150, 60))).add_prefix("x").assign(time=rng.exponential(size=1150))
    scores = mpr.validate(select(data[:150], event=None), new=data[150:]).summary().loc["loglik"]
    assert (scores["model"] - scores["no_covariates"]) / 1000 > -0.05


@pytest.mark.parametrize(("n", "is_trusted"), [(2000, True), (30, False)])
def test_an_accelerated_family_is_chosen_only_with_enough_events(n, is_trusted):
    rng = np.random.default_rng(0)
    x = rng.normal(size=n)
    result = select({"x": x, "time": np.exp(rng.normal(x))}, event=None)
    assert (result.family == "lognormal") is is_trusted
    assert any("too few events to trust" in line for line in result.describe()) is not is_trusted


def test_an_option_beside_the_aim_wins():
    with pytest.warns(DataWarning, match="Dropped"):
        result = select(draw(), curves=False, incomplete="drop", family="lognormal", penalty="alasso", keep="treated")
    assert (result.family, result.penalty) == ("lognormal", "alasso")
    assert result.n < 300
    assert not result.coef.index.get_level_values("term").str.contains("bend|missing").any()
    assert np.isfinite(survival(result, draw())).all()


def test_the_steady_lambda_repeats_the_fit_and_refuses_what_it_cannot_do(veteran):
    model = {"time": "months", "event": "status", "scale": "trt + karno + age", "reference_time": "median"}
    chosen = mpr.select(veteran, **model, penalty="lasso", criterion="aicc", tuning="steady")
    assert_allclose(mpr.fit(veteran, **model, penalty="lasso", lam=chosen.lam).coef, chosen.coef)
    for options in ({"aim": "explain"}, {"standardize": False}):
        with pytest.raises(DataError, match="steady"):
            mpr.select(veteran, **model, tuning="steady", **options)
