"""First contact with real data: no MLE, times of 0, and the faults that public cohorts showed. Data are synthetic."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import mpr
from mpr import ConvergenceError, DataError, DataWarning
from mpr.errors import collected_warnings

MODEL = {"time": "t", "event": "d"}
every_penalty = pytest.mark.parametrize("penalty", ["lasso", "scad", "alasso"])


def draw(seed=0, n=200):
    rng = np.random.default_rng(seed)
    x, group = rng.normal(size=n), rng.choice(list("abc"), n, p=[0.5, 0.42, 0.08])
    life, end = rng.exponential(np.exp(-x)), rng.exponential(3, n)
    return pd.DataFrame({"t": np.minimum(life, end), "d": life <= end, "x": x, "group": group})


def eventless():
    return draw().eval("d = d and group != 'c'")


@every_penalty
@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.parametrize("shape", ["1", None])
def test_a_level_with_no_events_has_a_finite_penalised_fit(penalty, grouped, shape):
    with collected_warnings() as said:
        best = mpr.select(eventless(), **MODEL, shape=shape, penalty=penalty, grouped=grouped)
    most_failed = best.n_failed > best._estimate.n_tried / 2
    assert any("did not converge" in message for message in said) == most_failed
    assert penalty == "scad" or not most_failed
    assert best.coef["scale", "x"] > 0.5
    assert best.coef.abs().max() < 10
    assert "no unpenalised fit to start from" in repr(best)


def test_the_lasso_with_no_mle_is_a_general_optimisers():
    data = eventless()
    columns = np.column_stack([data.x, data.group == "b", data.group == "c"]).astype(float)

    def cost(theta):
        H = np.exp(theta[0] + columns @ theta[1:4]) * data.t ** np.exp(theta[4])
        loglik = (data.d * (np.log(H / data.t) + theta[4]) - H).sum()
        return len(data) * 0.02 * np.hypot(theta[1:4] * columns.std(axis=0, ddof=1), 1e-4).sum() - loglik

    expected = optimize.minimize(cost, np.zeros(5), method="BFGS").x
    assert_allclose(mpr.fit(data, **MODEL, shape="1", penalty="lasso", lam=0.02).coef, expected, atol=5e-3)


def test_what_has_no_maximum_is_refused_or_passed_over():
    with pytest.raises(DataError, match=r"no events at level 'c'.*Merge.*penalised"):
        mpr.fit(eventless(), **MODEL)
    best = mpr.fit(eventless(), **MODEL, shape="1", penalty="lasso", lam=0.02)
    with pytest.raises((DataError, ConvergenceError), match="group"):
        best.refit()
    with pytest.warns(mpr.DataWarning, match="no events where 'group = c'"):
        stepwise = mpr.stepwise(eventless(), **MODEL)
    assert [term for _, term in stepwise.coef.loc[lambda c: c != 0].index].count("x") == 1
    assert not stepwise.coef["scale", "group[T.c]"]


@every_penalty
@pytest.mark.parametrize("noise", [0, 40])
def test_collinear_columns(penalty, noise):
    data = draw(1).drop(columns="group").assign(y=np.random.default_rng(2).normal(size=200)).eval("z = x + y")
    data = data.join(pd.DataFrame(np.random.default_rng(3).normal(size=(200, noise))).add_prefix("noise"))
    coef = mpr.select(data, **MODEL, penalty=penalty).coef["scale"]
    assert coef["x"] + coef["z"] == pytest.approx(1, abs=0.4)


def test_times_of_zero_are_counted_and_treated_alike_in_any_unit():
    data = draw(4).assign(t=lambda rows: (rows.t * 20).round())
    fits = []
    for unit in (1, 365.25):
        with pytest.warns(DataWarning, match=f"has {(data.t == 0).sum()} times of 0"):
            fits.append(mpr.select(data.assign(t=data.t / unit), **MODEL, reference_time="median"))
    assert fits[0].n == len(data)
    assert_allclose(fits[0].coef, fits[1].coef, atol=1e-6)


@pytest.mark.parametrize("family", ["weibull", "loglogistic"])
@pytest.mark.filterwarnings("ignore:.*did not converge")
def test_no_seed_and_no_unit_does_worse_than_the_empty_model(family):
    data = draw(5, n=60).assign(x=np.random.default_rng(6).normal(size=60), t=lambda rows: rows.t * 1e9)
    model = MODEL | {"family": family, "reference_time": 1}
    empty = mpr.fit(data, **model, scale="1")
    assert max(mpr.select(data, **model, seed=seed).bic for seed in range(6)) <= empty.bic + 1e-6


def test_one_event_among_four_times_has_survregs_fit():
    fit = mpr.fit({"t": [40, 55, 61, 90], "d": [0, 1, 0, 0]}, **MODEL)
    shape = np.exp(fit.coef["shape", "Intercept"])
    assert shape == pytest.approx(3.17, abs=0.005)
    assert np.exp(-fit.coef["scale", "Intercept"] / shape) == pytest.approx(103.9, abs=0.05)


def test_a_proper_maximum_is_found_beside_a_slope_that_rises_for_ever():
    """Level a has one event, so its shape can grow without limit. With this seed, Newton's method alone goes there."""
    rng = np.random.default_rng(29)
    data = pd.DataFrame(rng.random((150, 10)) < 0.4).add_prefix("x")
    data["level"] = np.repeat(list("abcd"), [9, 18, 11, 112])
    life, end = 40 * rng.lognormal(0, 1.5, 150), rng.uniform(5, 50, 150)
    d = (life <= end) & (data.level != "a").to_numpy()
    t = np.where(d, life, end)
    t[0], d[0] = np.median(t[:9]), True
    fit = mpr.fit(data.assign(t=t, d=d), **MODEL, family="loglogistic", reference_time=1)
    X = np.column_stack([np.ones(150), pd.get_dummies(data, drop_first=True)]).astype(float)

    def cost(theta):
        log_odds = X @ theta[:14] + np.exp(X @ theta[14:]) * np.log(t)
        return ((1 + d) * np.logaddexp(0, log_odds) - d * (log_odds + X @ theta[14:] - np.log(t))).sum()

    nearby = optimize.minimize(cost, fit.coef + 0.01, method="BFGS")
    assert -nearby.fun == pytest.approx(fit.loglik, abs=1e-4)


@every_penalty
@pytest.mark.parametrize("grouped", [False, True])
def test_more_coefficients_than_events(penalty, grouped):
    data = draw(7, n=120).join(pd.DataFrame(np.random.default_rng(8).normal(size=(120, 300))).add_prefix("noise"))
    best = mpr.select(data, **MODEL, penalty=penalty, grouped=grouped)
    assert best.criterion == "ebic"
    assert best.coef["scale", "x"] > 0.3
    assert (best.coef != 0).sum() <= 6
    assert np.isfinite(best.predict_survival({"x": [0.0]} | dict(data.iloc[:1, 3:].items()), [1])["upper"]).all()
