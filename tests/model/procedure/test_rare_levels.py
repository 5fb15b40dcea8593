"""A level that cannot bound its own shape shares the others', and no fit has a spike. Data are synthetic, or NCCTG."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import mpr
from mpr.kernel.families import FAMILIES

MODEL = {"time": "t", "event": "d", "reference_time": "median"}
WAYS = {
    "lasso by aic": lambda data, **model: mpr.select(data, **model, penalty="lasso", criterion="aic"),
    "grouped": lambda data, **model: mpr.select(data, **model, grouped=True),
    "scad": lambda data, **model: mpr.select(data, **model, penalty="scad", criterion="aic"),
    "refit": lambda data, **model: mpr.select(data, **model, penalty="lasso", criterion="aic").refit(),
    "explain": lambda data, **model: mpr.select(data, **model, aim="explain", criterion="aic"),
    "stepwise": lambda data, **model: mpr.stepwise(data, **model, criterion="aic"),
    "fit": mpr.fit,
}
every_way = pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)


def draw(seed=0, n=200):
    """Levels a and b have the shapes 1 and 2. The first row alone has the level `rare`, and an event."""
    rng = np.random.default_rng(seed)
    group = rng.choice(["a", "b"], n).astype(object)
    x = rng.normal(size=n)
    life = (rng.exponential(size=n) / np.exp(0.5 * x)) ** np.where(group == "b", 0.5, 1)
    end = rng.exponential(4, n)
    data = pd.DataFrame({"t": np.minimum(life, end), "d": life <= end, "x": x, "group": group})
    data.loc[0, ["t", "d", "group"]] = 0.9, True, "rare"
    return data.assign(flag=(data.group == "rare").astype(int), b=(data.group == "b").astype(int))


def narrowest(result, data):
    """The least ratio, in any row, of the time by which 90% have had the event to that by which 10% have."""
    times = result.predict_quantile(data, [0.1, 0.9], level=None).estimate.to_numpy().reshape(-1, 2)
    return np.nanmin(times[:, 1] / times[:, 0])


@every_way
@pytest.mark.parametrize("terms", ["x + group", "x + b + flag", "x + b + I(flag > 0)"])
def test_one_event_makes_no_spike(way, terms):
    data = draw()
    result = way(data, **MODEL, scale=terms)
    assert narrowest(result, data) > 2
    assert any("others share" in note and ("rare" in note or "flag" in note) for note in result.notes)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("way", ["lasso by aic", "explain", "fit"])
def test_nor_in_any_family(way, family):
    data = draw(1)
    assert narrowest(WAYS[way](data, **MODEL, scale="x + group", family=family), data) > 2


def test_the_fit_is_that_of_a_general_optimiser_with_the_mean_shape():
    data = draw()
    rare, b = data.flag.to_numpy(), data.b.to_numpy()
    b_or_its_mean = np.where(rare, b[1:].mean(), b)

    def cost(theta):
        shape = np.exp(theta[3] + theta[4] * b_or_its_mean)
        H = np.exp(theta[0] + theta[1] * b + theta[2] * rare) * data.t**shape
        return -(data.d * np.log(H * shape / data.t) - H).sum()

    best = optimize.minimize(cost, np.zeros(5))
    result = mpr.fit(data, time="t", event="d", scale="group")
    assert_allclose(result.loglik, -best.fun, atol=1e-6)
    assert_allclose(result.coef.iloc[:5], best.x, atol=1e-3)
    assert result.edf == pytest.approx(5)
    assert np.isnan(result.summary().p_value["shape", "group[T.rare]"])


@pytest.mark.parametrize("way", ["grouped", "explain", "stepwise", "fit"])
@pytest.mark.parametrize("shape", ["group", "group * x"])
def test_the_reference_level_plays_no_part(way, shape):
    data = draw(2)
    curves = []
    for levels in (["a", "b", "rare"], ["rare", "b", "a"], ["b", "rare", "a"]):
        coded = data.assign(group=pd.Categorical(data.group, levels))
        if way == "fit" and shape != "group":  # one row cannot give a slope, which a plain fit refuses
            coded = pd.concat([coded, coded.iloc[[0]].assign(x=2.0, t=0.3, d=False)])
        result = WAYS[way](coded, **MODEL, scale="x + group", shape=shape)
        curves.append(result.predict_survival(data.iloc[:8], [0.5, 1.5], level=None).estimate)
    assert_allclose(curves[1:], [curves[0]] * 2, atol=1e-4)


def test_a_rare_combination_gets_what_its_main_effects_give_it():
    data = draw(3).iloc[1:].assign(c=lambda rows: (rows.x > 0) * (1 - rows.b))
    data.loc[data.index[(data.b == 1) & data.d][0], "c"] = 1
    with_it = mpr.fit(data, **MODEL, scale="b * c")
    assert_allclose(with_it.loglik, mpr.fit(data, **MODEL, scale="b * c", shape="b + c").loglik)
    assert "b = 1 and c = 1" in " ".join(with_it.notes)


@every_way
def test_three_events_close_together_make_no_spike(way):
    data = draw()
    data.loc[:2, ["t", "d", "group"]] = [[0.9, True, "rare"], [0.905, True, "rare"], [0.91, True, "rare"]]
    assert narrowest(way(data, **MODEL, scale="x + group"), data) > 2


@pytest.mark.filterwarnings("ignore::mpr.DataWarning")
@pytest.mark.parametrize("way", ["lasso by aic", "grouped", "refit", "explain", "stepwise"])
@pytest.mark.parametrize("terms", ["outlying", "b + a", "dose"])
def test_nor_does_a_row_that_numbers_single_out(way, terms):
    data = draw()
    data["outlying"] = data.flag + 1e-3 * data.x  # nearly an indicator
    data["a"] = 1 - data.b - data.flag  # dummies whose omitted level is the rare one
    data["dose"] = 3.0 * data.flag + 1.0 * (data.index == data.index[~data.d][0])
    assert narrowest(WAYS[way](data, **MODEL, scale=terms), data) > 1.2


def test_a_narrow_level_with_many_events_keeps_its_shape():
    data = draw().iloc[1:]
    data = data.assign(t=np.where(data.b, data.t**0.05, data.t))
    result = mpr.select(data, **MODEL, scale="b", aim="explain")
    assert result.coef["shape", "b"] > np.log(20)
    assert not any("share" in note for note in result.notes)


def test_the_one_patient_with_ecog_3():
    data = mpr.load("ncctg")
    options = {"penalty": "lasso", "criterion": "aic", "family": "auto", "reference_time": "median"}
    result = mpr.select(data, time="time", event="status", scale="age + sex + C(ph.ecog)", **options)
    early, late = result.predict_survival(data[data["ph.ecog"] == 3], [100, 130]).estimate
    assert early - late < 0.3
    assert "ph.ecog = 3" in repr(result)
    reloaded = pickle.loads(pickle.dumps(result))
    assert repr(reloaded) == repr(result)
    assert reloaded.refit().loglik == result.refit().loglik


def test_a_resample_or_a_fold_that_is_left_with_one_event():
    data = draw(4)
    data.loc[:3, ["t", "d", "group"]] = [[time, True, "rare"] for time in (0.2, 0.6, 1.1, 2.0)]
    result = mpr.select(data, **MODEL, scale="group", penalty="lasso", criterion="aic")
    band = result.bootstrap(40, progress=False).predict_quantile(data.iloc[:1], [0.1, 0.9], level=0.99)
    assert band.upper.iloc[0] < band.upper.iloc[1] / 2
    assert result.bootstrap(40, progress=False).summary().upper["shape", "group[T.rare]"] < np.log(15)
    assert np.isfinite(mpr.validate(result, folds=3).summary().iloc[:, 0]).all()


def test_a_search_among_many_rare_levels_wastes_few_fits():
    data = pd.read_csv(Path(__file__).parents[2] / "cases" / "many_levels.csv")
    result = mpr.select(data, time="days", event="failed", reference_time=1)
    assert result.n_failed < 0.05 * result._estimate.n_tried
